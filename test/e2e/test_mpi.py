"""hvopt-mpi against hvopt, and its faults. The ranks talk through shared memory alone."""

import contextlib
import gzip
import lzma
import os
import shutil
import signal
import subprocess

import numpy as np
import pytest
from libsvm import generate, read_model, result_of, write_data

MPIRUN = [
    *("mpirun", "--quiet", "--allow-run-as-root", "--oversubscribe", "--bind-to", "none"),
    *("--host", "localhost:4"),
]
SETTINGS = {
    "OMPI_MCA_plm": "isolated",
    "OMPI_MCA_pml": "ob1",
    "OMPI_MCA_btl": "self,vader",
    "OMPI_MCA_oob_tcp_if_include": "lo",
    "OMPI_MCA_mpi_yield_when_idle": "1",
    "OMPI_MCA_odls_base_sigkill_timeout": "0",
    "PMIX_MCA_gds": "hash",  # this and the next shorten each start
    "HWLOC_PLUGINS_PATH": os.devnull,
    "OMP_WAIT_POLICY": "passive",
    # Open MPI leaks, from plug-ins that it unloads, so no suppression can name them. The Check
    # suites that run ranks as threads look for the library's leaks.
    "ASAN_OPTIONS": "detect_leaks=0",
}
EXACT = ("--gtol", 1e-10, "--json")


@pytest.fixture(scope="module")
def start(build):
    if not (build / "hvopt-mpi").exists():
        pytest.skip("this build has no hvopt-mpi")
    version = shutil.which("mpirun") and subprocess.check_output(["mpirun", "-V"], text=True)
    if "Open MPI" not in (version or ""):
        pytest.skip("these tests give mpirun the flags of Open MPI")

    @contextlib.contextmanager
    def job(ranks, *command):
        words = [*MPIRUN, "-n", *map(str, (ranks, *command))]
        pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        with subprocess.Popen(words, env=os.environ | SETTINGS, text=True, **pipes) as process:
            try:
                yield process
            finally:
                process.terminate()

    return job


@pytest.fixture(scope="module")
def mpirun(start):
    def run(ranks, *command, status=0):
        with start(ranks, *command) as process:
            output = process.communicate(timeout=120)
        assert process.returncode == status, output[1]
        return subprocess.CompletedProcess(command, status, *output)

    return run


@pytest.fixture(scope="module")
def train(mpirun, build):
    def run(ranks, *arguments, status=0):
        return mpirun(ranks, build / "hvopt-mpi", "train", *arguments, status=status)

    return run


@pytest.fixture
def data(build, tmp_path):
    """Three classes, in order, so that most ranks lack one."""
    path = generate(build, tmp_path / "data", classes=3)
    path.write_text("".join(sorted(path.read_text().splitlines(keepends=True), reverse=True)))
    return path


@pytest.fixture
def compare(hvopt, train, tmp_path):
    """Checks that the ranks give the model, the warnings and the summary of one process."""

    def run(ranks, path, *flags, source=None):
        alone = hvopt("train", path, tmp_path / "alone", *EXACT, *flags)
        together = train(ranks, *(source or [path]), tmp_path / "together", *EXACT, *flags)
        ours, theirs = result_of(together), result_of(alone)
        assert together.stderr == alone.stderr
        assert ours["ranks"] == ranks
        assert ours["f"] == pytest.approx(theirs["f"], rel=1e-11)
        for name in ("outcome", "rows", "columns", "nonzeros", "classes"):
            assert ours[name] == theirs[name]
        if ranks == 1:
            assert (tmp_path / "together").read_bytes() == (tmp_path / "alone").read_bytes()
        header, weights = read_model(tmp_path / "together")
        expected_header, expected = read_model(tmp_path / "alone")
        assert header == expected_header
        np.testing.assert_allclose(weights, expected, rtol=0, atol=1e-6)
        return ours, theirs

    return run


def write_shards(folder, *contents):
    paths = [folder / f"shard {k}" for k in range(len(contents))]
    for path, content in zip(paths, contents, strict=True):
        path.write_bytes(content)
    lines = (f"{path}{end}" for path, end in zip(paths, ["\r", "\r\n\n", ""], strict=False))
    (folder / "list").write_text("".join(lines), encoding="utf-8-sig")
    return ["--shards", folder / "list"]


@pytest.mark.parametrize("ranks", [1, 2, 3, 4])
@pytest.mark.parametrize("loss", ["logistic", "squared-hinge", "squared", "softmax"])
def test_each_loss_reaches_the_optimum_of_one_process(compare, data, loss, ranks):
    ours, theirs = compare(ranks, data, "--loss", loss)
    assert ours["iterations"] <= theirs["iterations"] + 2


def test_weights_intercept_and_threads(compare, build, tmp_path):
    data = generate(build, tmp_path / "data", rows=4000, columns=5000, nonzeros=30)
    weights = tmp_path / "weights"
    weights.write_text("".join(f"{row % 7}\n" for row in range(4000)))
    flags = ["--intercept", "--balanced", "-w1", 3, "-w9", 2, "-W", weights, "--threads", 2]
    compare(2, data, *flags)


def test_a_warm_start_at_the_optimum_takes_no_step(compare, hvopt, data, tmp_path):
    hvopt("train", data, tmp_path / "start", "-B", 2, "--gtol", 1e-11)
    ours, _ = compare(3, data, "-B", 2, "--warm-start", tmp_path / "start")
    assert ours["iterations"] == 0


def test_a_method_that_factorises(compare, data):
    ours, _ = compare(2, data, "--method", "trust-region", "-o", "backend=factor")
    assert ours["factorizations"] > 0


def test_a_search_finds_the_same_c(compare, data):
    ours, theirs = compare(2, data, "-C", "-c", 128, "-v", 3, "--loss", "softmax")
    path, expected = ours["validation"]["path"], theirs["validation"]["path"]
    assert len(path) == 4
    assert path == [pytest.approx(candidate, rel=1e-5) for candidate in expected]


def test_a_search_by_auc_has_the_areas_of_one_process(compare, data):
    ours, theirs = compare(3, data, "-C", "-c", 256, "--score", "auc")
    areas = [[one["auc"] for one in result["validation"]["path"]] for result in (ours, theirs)]
    assert areas[0] == pytest.approx(areas[1], rel=1e-12)


@pytest.mark.parametrize("loss", ["logistic", "softmax"])
@pytest.mark.parametrize(("last", "separable"), [("", True), ("-1 1:5\n", False)])
def test_separation_is_that_of_the_whole_set(train, tmp_path, loss, last, separable):
    """Without the last row, the classes overlap only where the feature is 2."""
    (tmp_path / "data").write_text("-1 1:1\n-1 1:2\n1 1:2\n1 1:2\n1 1:3\n1 1:4\n" + last)
    done = train(3, tmp_path / "data", "--l2", 0, "--intercept", "--loss", loss, "--json")
    assert result_of(done)["no_minimum"] == separable == done.stderr.count("no minimum")


def test_cross_validation_prints_the_same_scores_once(hvopt, train, data):
    flags = [data, "-s", 11, "-v", 4, "-e", 1e-10]
    assert train(3, *flags).stdout == hvopt("train", *flags).stdout


def test_ranks_without_rows_agree_on_columns_base_and_labels(compare, tmp_path):
    data = tmp_path / "data"
    data.write_text(f"-1 2:1 # {'long ' * 40}\n0.5 9:1\n1 0:2 3:1")
    compare(4, data, "--intercept")


@pytest.mark.parametrize("ranks", [2, 4])
def test_compressed_shards_fewer_or_more_than_the_ranks(compare, data, tmp_path, ranks):
    lines = [*data.read_bytes().splitlines(keepends=True), b"7 0:1 50:1\n"]
    data.write_bytes(b"".join(lines))
    first, second, third = (b"".join(part) for part in (lines[:50], lines[50:200], lines[200:]))
    shards = write_shards(tmp_path, gzip.compress(first), lzma.compress(second), third)
    compare(ranks, data, source=shards)


def test_a_bad_line_gives_the_one_message_of_one_process(hvopt, train, data, tmp_path):
    lines = data.read_text().splitlines(keepends=True)
    lines[249] = "1 2:oops\n"
    data.write_text("".join(lines))
    model = tmp_path / "model"
    model.write_text("earlier")
    done = train(4, data, model, status=2)
    assert done.stderr.startswith(f"{data}:250: ")
    assert done.stderr == hvopt("train", data, status=2).stderr
    assert (done.stdout, model.read_text()) == ("", "earlier")


def test_a_bad_shard_stops_a_rank_that_would_read_for_ever(train, tmp_path):
    shards = write_shards(tmp_path, b"", gzip.compress(b"1 1:1\n\n1 2:1 2:3\n"))
    endless = tmp_path / "shard 0"
    endless.unlink()
    os.mkfifo(endless)
    with subprocess.Popen(["sh", "-c", 'exec yes "# comment" > "$0"', endless]) as writer:
        try:
            done = train(2, *shards, status=2)
        finally:
            writer.kill()
    assert done.stderr.startswith(f"{tmp_path}/shard 1:3: ")
    assert done.stderr.count("\n") == 1


@pytest.mark.parametrize(
    ("content", "flags", "words"),
    [
        (gzip.compress(b"1 1:1\n-1 2:1\n", mtime=0), [], "(see --shards)"),
        (gzip.compress(b"1 1:1\n-1 2:1\n", mtime=0), ["--shards"], "data:1: this is no list"),
        (b"# no rows\n", [], "data:1: the file is empty"),
        (b"1 1:1\n1 2:1\n", [], "only one class"),
        (b"/dev/null\r\n\nabsent", ["--shards"], "data:3: on rank 1, absent: cannot open"),
        (b"", ["/absent/model"], "/absent/model: "),
        (b"", ["--shard"], "did you mean --shards?"),
    ],
    ids=["compressed", "no list", "empty", "one class", "absent shard", "model path", "flag"],
)
def test_a_fault_is_reported_once(train, tmp_path, content, flags, words):
    (tmp_path / "data").write_bytes(content)
    done = train(2, tmp_path / "data", *flags, status=2)
    assert words in done.stderr
    assert done.stderr.count("\n") == 1


@pytest.mark.parametrize("weighs", [False, True])
def test_a_pipe_for_all_ranks_is_refused_without_waiting_for_a_writer(train, data, weighs):
    pipe = data.with_name("pipe")
    os.mkfifo(pipe)
    done = train(2, *([data, "-W"] if weighs else []), pipe, status=2)
    assert f"cannot read the pipe {pipe};" in done.stderr


def test_ranks_that_see_different_files_refuse(mpirun, build, data):
    data.with_name("data0").write_text(data.read_text())
    data.with_name("data1").write_text(data.read_text() + "1 1:1\n")
    script = 'exec "$0" train "$1$OMPI_COMM_WORLD_RANK"'
    done = mpirun(2, "sh", "-c", script, build / "hvopt-mpi", data, status=2)
    assert "give every rank the same file" in done.stderr


def test_a_limit_ends_every_rank(train, data):
    done = train(2, data, "--json", "-o", "max_products=1", status=1)
    assert result_of(done)["outcome"] == "evaluation_limit"


@pytest.mark.parametrize(
    ("rank", "signal_number"), [(0, signal.SIGKILL), (1, signal.SIGKILL), (1, signal.SIGTERM)]
)
def test_a_killed_rank_ends_the_job_and_spares_the_model(start, build, data, rank, signal_number):
    model = data.with_name("model")
    model.write_text("earlier")
    script = f'echo $$ > "{data}.$OMPI_COMM_WORLD_RANK"; exec "$@"'
    endless = ["--method", "hsodm", "-o", "step_rule=radius", "-o", "radius=1e-9"]
    endless += ["-o", "max_iterations=inf"]
    command = [build / "hvopt-mpi", "train", data, model, "--progress", *endless]
    with start(2, "sh", "-c", script, "sh", *command) as job:
        assert any(" start " in line for line in job.stderr)
        os.kill(int(data.with_suffix(f".{rank}").read_text()), signal_number)
        job.communicate(timeout=60)
    assert job.returncode == (1 if signal_number == signal.SIGTERM else 128 + signal_number)
    assert model.read_text() == "earlier"
    assert data.with_name("model.partial").exists() == (signal_number == signal.SIGTERM)


def test_the_example_sums_a_problem_of_its_own(mpirun, build):
    assert mpirun(3, build / "test/example_sum_over_ranks").stdout == "converged at 1.0000\n"


@pytest.mark.parametrize("program", ["hvopt", "libhvopt.so"])
def test_nothing_else_links_mpi(build, program):
    assert b"libmpi" not in (build / program).read_bytes()


def test_the_ranks_agree_on_the_units_of_small_labels(train, tmp_path):
    """The first rank's labels are all zero."""
    random = np.random.default_rng(0)
    rows, labels = random.normal(size=(90, 4)), np.r_[np.zeros(50), random.normal(size=40) * 1e-9]
    write_data(tmp_path / "data", labels, rows)
    train(2, tmp_path / "data", tmp_path / "model", "--loss", "squared")
    right = np.linalg.solve(rows.T @ rows + np.eye(4), rows.T @ labels)
    np.testing.assert_allclose(read_model(tmp_path / "model")[1].ravel(), right, rtol=1e-4)
