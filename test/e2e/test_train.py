"""The commands train, predict and list: their flags, output, files and exit statuses."""

import bz2
import gzip
import lzma
import os
import pty
import resource
import signal
import subprocess

import numpy as np
import pytest
from libsvm import generate, read_data, read_model, result_of

REQUIRED = {"outcome", "method", "f", "gradient_norm", "iterations", "f_evals", "g_evals"}
REQUIRED |= {"products", "factorizations", "read_seconds", "solve_seconds"}
FILE_LIMIT = 8192  # less than a model of 1000 columns, and enough for LLVM's OpenMP to start


@pytest.fixture(autouse=True)
def data(build, tmp_path, monkeypatch):
    """Each test runs in a folder that holds only the file "data"."""
    monkeypatch.chdir(tmp_path)
    return generate(build, tmp_path / "data")


def write_rows(path, labels, rows):
    with path.open("w") as file:
        for label, row in zip(labels, rows, strict=True):
            print(label, *(f"{j}:{value:.6g}" for j, value in enumerate(row, 1)), file=file)


def test_the_result_is_true_of_the_model(hvopt, data, tmp_path):
    done = hvopt("train", "data", "model", "-c", 2, "--gtol=1e-3", "--json")
    result = result_of(done)
    assert done.stderr == ""
    assert result.keys() >= REQUIRED
    matrix, y = read_data(data)
    w = read_model(tmp_path / "model")[1][:, 0]
    l2, margin = 1 / (2 * len(y)), y * (matrix @ w)
    assert result["f"] == pytest.approx(np.logaddexp(0, -margin).mean() + l2 / 2 * w @ w, 1e-13)
    gradient = l2 * w - matrix.T @ (y / (1 + np.exp(margin))) / len(y)
    assert result["gradient_norm"] == pytest.approx(np.linalg.norm(gradient), 1e-8)
    score = result_of(hvopt("predict", "data", "model", "--json"))
    assert score["correct"] == (margin > 0).sum()
    assert score["log_loss"] == pytest.approx(np.logaddexp(0, -margin).mean())


@pytest.mark.parametrize("name", ["assemble", "recycle", "scale", "quasi_newton"])
def test_an_option_that_training_ignores_gives_a_warning(hvopt, name):
    flags = ["train", "data", "-o", f"{name}=off", "-o", "seed=1"]
    assert hvopt(*flags).stderr == f"hvopt: the option '{name}' has no effect in training\n"
    assert hvopt(*flags, "--method", "auto").stderr == hvopt(*flags).stderr
    assert hvopt(*flags, "-q").stderr == ""


def test_a_model_of_one_seed_predicts_another(hvopt, build, tmp_path):
    hvopt("train", "data", "model")
    other = generate(build, tmp_path / "other", seed=2)
    assert other.read_text() != (tmp_path / "data").read_text()
    assert result_of(hvopt("predict", other, "model", "--json"))["accuracy"] > 0.8


def test_weighted_ridge_regression_has_its_closed_form(hvopt, data, tmp_path):
    matrix, y = read_data(data)
    weights = np.arange(len(y)) % 4
    np.savetxt("weights", weights)
    hvopt("train", "data", "model", "--loss", "squared", "-c", 3, "-W", "weights", "--gtol", 1e-11)
    normal = 3 * matrix.T * weights
    expected = np.linalg.solve(normal @ matrix + np.eye(len(normal)), normal @ y)
    np.testing.assert_allclose(read_model(tmp_path / "model")[1][:, 0], expected, atol=1e-7)
    score = result_of(hvopt("predict", "data", "model", "--json"))
    assert score["mean_squared_error"] == pytest.approx(np.mean((matrix @ expected - y) ** 2))
    assert score["squared_correlation"] == pytest.approx(
        np.corrcoef(matrix @ expected, y)[0, 1] ** 2
    )


def test_balanced_classes_cancel_the_intercept(hvopt, tmp_path):
    hvopt("train", "-", "model", "--intercept", "--balanced", input="1\n1\n1\n-1\n")
    assert read_model(tmp_path / "model")[1].item() == pytest.approx(0, abs=1e-5)


def test_newton_steps_go_on_when_classes_meet_different_tolerances(hvopt, tmp_path):
    """-e lets the large classes rest above --gtol, which lets the small ones rest above -e."""
    random = np.random.default_rng(0)
    labels = np.repeat(range(8), [80, 60, 40, 2, 2, 1, 1, 1])
    rows = random.normal(1, 1, (len(labels), 20)) + random.normal(0, 0.3, (8, 20))[labels]
    write_rows(tmp_path / "uneven", labels, rows * 1.2 ** np.arange(20))
    for tolerance in 1e-2, 1e-3, 1e-4:
        done = hvopt("train", "uneven", "-e", tolerance, "--gtol", tolerance, "--json")
        assert result_of(done)["gradient_steps"] == 0


def test_newton_steps_go_on_when_the_square_of_the_gradient_underflows(hvopt, tmp_path):
    (tmp_path / "separable").write_text("1 1:1 2:3\n-1 1:-1 2:1\n1 1:2 2:-1\n")
    result = result_of(hvopt("train", "separable", "--l2", 0, "--gtol", 1e-200, "--json"))
    assert result["gradient_steps"] == 0


def test_a_class_takes_no_longer_among_others_than_alone(hvopt, build, tmp_path):
    matrix, labels = read_data(generate(build, tmp_path / "six", columns=900, classes=6))
    rows = matrix * np.random.default_rng(0).lognormal(1, 1, (len(labels), 1))

    def products(labels):
        write_rows(tmp_path / "counts", labels, rows)
        return result_of(hvopt("train", "counts", "-s", 2, "--json"))["products"]

    alone = [products(1 * (labels == label)) for label in set(labels)]
    assert products(labels) <= 2 * max(alone)


@pytest.mark.parametrize("seed", [3, 13, 16])
def test_steps_do_not_zigzag_between_kinks(hvopt, tmp_path, seed):
    """Fewer steps than there are rows to come into play."""
    random = np.random.default_rng(seed)
    rows = random.normal(size=(30, 40))
    write_rows(tmp_path / "tube", rows @ random.normal(size=40), rows)
    line = "train tube -s 11 -p 3 -c 1000 --intercept -e 1e-4 --json"
    assert result_of(hvopt(*line.split()))["g_evals"] <= 30


def test_rounding_is_named_as_the_limit_of_an_exact_fit(hvopt, tmp_path):
    random = np.random.default_rng(0)
    rows = random.normal(size=(80, 2))
    write_rows(tmp_path / "exact", rows @ random.normal(size=2), 1e6 * rows)
    line = "train exact --loss squared --l2 0 --gtol 0 --json"
    assert result_of(hvopt(*line.split(), status=1))["outcome"] == "precision_limit"


def test_softmax_keeps_the_digits_of_rows_that_fit_well(hvopt, tmp_path):
    """At margins (w, -w) the loss is log(1 + exp(-2 w)), and each weight's slope is about -f."""
    (tmp_path / "apart").write_text("1 1:1\n2 1:-1\n")
    line = "train apart model --loss softmax --l2 0 --gtol 1e-30 --json"
    result = result_of(hvopt(*line.split()))
    first, second = read_model(tmp_path / "model")[1][0]
    assert result["f"] == pytest.approx(np.exp(second - first), rel=1e-10, abs=0)
    assert result["gradient_norm"] == pytest.approx(2**0.5 * result["f"], rel=1e-10, abs=0)


def test_quiet_runs_print_and_write_nothing(hvopt):
    done = hvopt("train", "-q", "data")
    assert (done.stdout, done.stderr, os.listdir()) == ("", "", ["data"])


def test_a_terminal_shows_progress_that_the_help_explains(hvopt, build):
    screen, terminal = pty.openpty()
    subprocess.run([build / "hvopt", "train", "data"], stderr=terminal, check=True, timeout=60)
    lines = os.read(screen, 1 << 16).decode().splitlines()
    os.close(screen)
    os.close(terminal)
    assert lines[0].startswith("read 300 rows")
    assert "no model was written" in lines[-1]
    explained = hvopt("train", "--help").stdout
    assert len(lines[1].split()) == len(lines[3].split())
    assert all(f"\n  {column} " in explained for column in lines[1].split())


def test_a_limit_gives_status_1_and_a_model_that_says_so(hvopt, tmp_path):
    done = hvopt("train", "data", "model", "-o", "max_iterations=1", "--json", "-q", status=1)
    assert result_of(done)["outcome"] == "iteration_limit"
    assert "iteration_limit" in done.stderr
    assert "\noutcome iteration_limit\n" in (tmp_path / "model").read_text()


def test_ctrl_c_keeps_the_old_model_and_saves_the_point_reached(hvopt, build, tmp_path):
    (tmp_path / "model").write_text("old")
    crawl = ["--method", "hsodm", "-o", "step_rule=radius", "-o", "radius=1e-7"]
    crawl += ["-o", "max_iterations=inf", "--progress", "--json"]
    with subprocess.Popen(
        [build / "hvopt", "train", "data", "model", *crawl],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as running:
        next(line for line in running.stderr if line.split()[0] == "3")
        running.send_signal(signal.SIGINT)
        done = subprocess.CompletedProcess([], 0, *running.communicate(timeout=60))
    stopped = result_of(done)
    assert (running.returncode, stopped["outcome"]) == (1, "stopped")
    assert "--warm-start model.partial" in done.stderr
    assert (tmp_path / "model").read_text() == "old"
    resume = ["train", "data", "--warm-start", "model.partial", "--json"]
    start = result_of(hvopt(*resume, "-o", "max_iterations=0", status=1))
    assert start["f"] == pytest.approx(stopped["f"], abs=1e-14)
    assert start["f"] < np.log(2) - 1e-10
    assert result_of(hvopt(*resume))["outcome"] == "converged"


def test_a_search_fits_the_model_with_its_best_c(hvopt, tmp_path):
    found = result_of(hvopt("train", "data", "found", "-C", "--json"))["validation"]
    assert found["accuracy"] == max(point["accuracy"] for point in found["path"])
    hvopt("train", "data", "fitted", "-c", found["c"])
    assert (tmp_path / "found").read_text() == (tmp_path / "fitted").read_text()


def test_a_search_for_regression_fits_with_its_best_c_and_p(hvopt, tmp_path):
    rows = "".join(f"{k + k % 3} 1:{k}\n" for k in range(12))
    flags = ["-s", 11, "-e", 1e-9, "--json"]
    done = hvopt("train", "-", "found", "-C", "-v", 2, *flags, input=rows)
    found = result_of(done)["validation"]
    best = min(found["path"], key=lambda point: point["mean_squared_error"])
    assert best.items() <= found.items()
    hvopt("train", "-", "fitted", "-c", best["c"], "-p", best["p"], *flags, input=rows)
    assert (tmp_path / "found").read_text() == (tmp_path / "fitted").read_text()


def test_cross_validation_writes_no_model_and_follows_the_seed(hvopt):
    done = hvopt("train", "data", "model", "-v", 3, "--json")
    assert result_of(done).keys() >= REQUIRED
    assert result_of(done)["loss"] == "logistic"
    assert "writes no model" in done.stderr
    assert os.listdir() == ["data"]
    other = result_of(hvopt("train", "data", "-v", 3, "-o", "seed=5", "--json"))
    assert other["validation"]["log_loss"] != result_of(done)["validation"]["log_loss"]
    hvopt("train", "data", "-v", 3, "-o", "max_iterations=1", status=1)


@pytest.mark.parametrize("model", ["missing/model", ".", ""])
def test_an_unwritable_model_is_found_before_the_data_is_read(hvopt, model):
    assert hvopt("train", "no-data", model, status=2).stderr.startswith(f"{model}: cannot write")


def test_a_failed_write_leaves_the_old_model(hvopt, build, tmp_path):
    generate(build, tmp_path / "data", columns=1000)

    def limit_files():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (FILE_LIMIT, FILE_LIMIT))

    (tmp_path / "model").write_text("old")
    done = hvopt("train", "data", "model", status=2, preexec_fn=limit_files)
    assert done.stderr.startswith("model: cannot write: File too large")
    assert (tmp_path / "model").read_text() == "old"
    assert sorted(os.listdir()) == ["data", "model"]


def test_a_kill_while_writing_leaves_the_old_model(hvopt, build, tmp_path):
    generate(build, tmp_path / "data", columns=1000)

    def die_at_the_limit():
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_FSIZE, (FILE_LIMIT, FILE_LIMIT))

    (tmp_path / "model").write_text("old")
    hvopt("train", "data", "model", status=-signal.SIGXFSZ, preexec_fn=die_at_the_limit)
    assert (tmp_path / "model").read_text() == "old"


def test_a_full_device_is_an_error(hvopt):
    hvopt("train", "data", "model")
    for line in ["train data /dev/full", "predict data model /dev/full"]:
        assert "/dev/full: cannot write: No space left" in hvopt(*line.split(), status=2).stderr


def test_links_permissions_and_pipes_survive_writing(hvopt, tmp_path):
    (tmp_path / "link").symlink_to("model")
    hvopt("train", "data", "link")
    (tmp_path / "model").chmod(0o600)
    hvopt("train", "data", "link", "-c", 5)
    assert (tmp_path / "link").is_symlink()
    assert (tmp_path / "model").stat().st_mode & 0o777 == 0o600
    piped = hvopt("train", "data", "/dev/stdout", "-c", 5).stdout
    assert piped == (tmp_path / "model").read_text()
    (tmp_path / "log").write_text("earlier\n")
    with open("log", "a") as log:
        hvopt("train", "data", "/dev/stdout", "-c", 5, "-q", capture_output=False, stdout=log)
    assert (tmp_path / "log").read_text() == "earlier\n" + piped


def test_predictions_sent_to_standard_output_keep_a_log(hvopt, tmp_path):
    hvopt("train", "data", "model")
    scores = hvopt("predict", "data", "model", "out").stdout
    earlier = "2026-01-31 12:00:00 began\n"
    (tmp_path / "log").write_text(earlier)
    with open("log", "a") as log:
        hvopt("predict", "data", "model", "/dev/stdout", capture_output=False, stdout=log)
    assert (tmp_path / "log").read_text() == earlier + (tmp_path / "out").read_text() + scores


@pytest.mark.parametrize(
    "line",
    [
        "train data ./data",
        "train data copy",
        "train data part",
        "predict data model data",
        "predict data model model",
        "predict data model copy",
        "predict data model other",
        "solve WOODS --size 4 --output model",
    ],
)
def test_inputs_are_never_overwritten(hvopt, data, tmp_path, line):
    for name in ["copy", "part.partial"]:
        (tmp_path / name).write_text(data.read_text())
    hvopt("train", "data", "model")
    hvopt("train", "data", "other")
    before = {path: path.read_text() for path in tmp_path.iterdir()}
    assert "would be lost" in hvopt(*line.split(), status=2).stderr
    assert {path: path.read_text() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize(
    "content",
    [
        b"1 1:2\n-1 2:nan\n",
        b"label values\r-1.5 qid:3 2:1\r",
        "label values\n+1\t7:1\n".encode("utf-16"),
        gzip.compress(b"1 1:2\n" * 9)[:-9],
        bz2.compress(b"label\n1 1:2\n"),
        lzma.compress(b"label\n1 1:2\n"),
        b"\x28\xb5\x2f\xfd cut",
    ],
    ids=["nan", "heading", "utf-16", "gzip", "bzip2", "xz", "zstd"],
)
def test_data_with_a_fault_is_not_overwritten_either(hvopt, tmp_path, content):
    (tmp_path / "faulty").write_bytes(content)
    assert "would be lost" in hvopt("train", "data", "faulty", status=2).stderr
    assert (tmp_path / "faulty").read_bytes() == content


def test_earlier_predictions_are_replaced(hvopt, tmp_path):
    hvopt("train", "data", "model")
    hvopt("predict", "data", "model", "out", "-b", 1)
    hvopt("predict", "data", "model", "out")
    hvopt("predict", "data", "model", "out", "-b", 1)
    assert (tmp_path / "out").read_text().startswith("labels")


def test_a_start_with_other_labels_is_refused_before_the_search(hvopt):
    hvopt("train", "-", "start", input="1 1:1\n2 1:-1\n")
    done = hvopt("train", "data", "model", "-C", "-i", "start", status=2)
    assert "has no class -1" in done.stderr
    assert done.stdout == ""


def test_any_file_name_stays_text_in_json(hvopt):
    name = b'a"\\\n\x01<script>\xc3\xa9\xf0\x9f\x98\x80\xff\xed\xa0\x80\xc0\xaf'
    done = hvopt("train", "data", os.fsdecode(name), "--json")
    assert result_of(done)["model"] == name.decode(errors="replace")


@pytest.mark.parametrize(
    ("line", "advice"),
    [
        ("", "usage: hvopt"),
        ("trian", "no command 'trian'"),
        ("train", "too few operands"),
        ("train data a b", "too many operands"),
        ("train data --interc", "did you mean --intercept"),
        ("train data --gtol", "--gtol is incomplete"),
        ("train data --json=1", "takes no value"),
        ("train data --l2 1,5", "--l2 cannot be '1,5'"),
        ("train data --l2 -1", "l2 cannot be -1"),
        ("train data --l2 1 -c 1", "give only one"),
        ("train data -c 0", "-c is not positive"),
        ("train data --loss softmx", "softmax"),
        ("train data --method hsodn", "hsodm"),
        ("train data -o gtoll=1", "gtol"),
        ("train data -o gtol", "NAME=VALUE"),
        ("train data -s 5", "-s 5 is not supported"),
        ("train data -s 2 --loss logistic", "give only one"),
        ("train data -R", "-R needs -B 1"),
        ("train data -w 2", "-wLABEL WEIGHT"),
        ("train data -v 1", "from 2 up"),
        ("train data -C --l2 1", "leave out --l2"),
        ("train data -W missing", "missing: cannot open"),
        ("train data --loss softmax --warm-start model", "does not fit"),
        ("train missing", "missing: cannot open"),
        ("train model", "model:1: 'solver_type' starts a model file"),
        ("predict model data", "data:1: this is not a model file"),
        ("predict data model out -b 1", "gives no probabilities"),
        ("train data -", "MODEL cannot be '-'"),
        ("train data --intercept -B 1", "leave out either"),
        ("predict data model - --json", "name a file as OUTPUT"),
        ("predict data model -m -1", "--threads is out of range"),
        ("predict data model out -b 2", "give 1 or 0"),
        ("predict data model missing/out", "missing/out: cannot write"),
        ("list things", "methods|options"),
    ],
)
def test_bad_usage_gives_status_2_and_the_fix(hvopt, line, advice):
    if "model" in line:
        hvopt("train", "data", "model", "-s", 2)
    done = hvopt(*line.split(), status=2)
    assert advice in done.stderr
    assert done.stdout == ""


def test_doubtful_requests_get_a_warning(hvopt):
    assert "no row has the label 3" in hvopt("train", "data", "-w3", 2).stderr
    assert "--loss squared" in hvopt("train", "-", input="0.5 1:1\n2 1:2\n3.25 1:3\n").stderr
    assert "no row has a feature" in hvopt("train", "-", input="1\n2\n").stderr
    assert "may merge" in hvopt("train", "-", input=f"1\n{2**53}\n{2**53 + 1}\n").stderr


def test_lost_output_is_an_error(hvopt):
    with open("/dev/full", "w") as full:
        hvopt("train", "data", status=2, capture_output=False, stdout=full)


def test_listed_options_are_accepted_with_their_defaults(hvopt):
    methods = [entry["name"] for entry in result_of(hvopt("list", "methods", "--json"))["methods"]]
    assert {"auto", "hsodm"} <= set(methods)
    assert set(methods) <= set(hvopt("list", "methods").stdout.split())
    options = result_of(hvopt("list", "options", "--method", "hsodm", "--json"))["options"]
    assert {option["method"] for option in options} == {None, "hsodm"}
    text = hvopt("list", "options").stdout.split()
    assert all(option["name"] in text for option in options)
    flags = [f"-o{option['name']}={option['default']}" for option in options]
    hvopt("train", "data", "--method", "hsodm", *flags)


def test_the_c_example_separates_its_rows(build):
    done = subprocess.run([build / "test/models/example_train"], capture_output=True, check=True)
    assert done.stdout == b"converged: 1 -1 -1 1\n"
