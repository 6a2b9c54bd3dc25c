"""The same flags give LIBLINEAR's weights, scores and files. Debian's programs are the peer."""

import re
import shutil
import subprocess

import numpy as np
import pytest
from libsvm import generate, read_data, read_model, result_of, unpack

pytestmark = pytest.mark.skipif(not shutil.which("liblinear-train"), reason="needs liblinear-tools")


def peer(command, *arguments, status=0):
    words = [f"liblinear-{command}", *map(str, arguments)]
    done = subprocess.run(words, capture_output=True, text=True, check=False)
    assert done.returncode == status, done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def sets(build, tmp_path_factory):
    folder = tmp_path_factory.mktemp("sets")
    return {
        "two": generate(build, folder / "two"),
        "four": generate(build, folder / "four", classes=4),
        "wide": generate(build, folder / "wide", columns=3000),
        "test": generate(build, folder / "test", seed=2, columns=50, classes=4),
    }


@pytest.mark.parametrize(
    ("name", "flags"),
    [
        ("two", "-s 0"),
        ("two", "-s 0 -c 8 -B 2.5 -w1 3 -w-1 0.5 -w1 2"),
        ("two", "-s 7 -c 0.3 -B 0"),
        ("two", "-s 2 -B 1 -w-1 4"),
        ("two", "-s 1 -c 2"),
        ("wide", "-s 0 -c 10 -B 1"),
        ("four", "-s 0 -c 3 -B 1 -w2 5 -w4 0.2"),
        ("four", "-s 2 -w3 2"),
        ("four", "-s 11"),
        ("four", "-s 11 -p 0 -c 4 -B 1"),
        ("four", "-s 12 -p 0.7 -c 0.5 -w1 3"),
    ],
)
def test_the_same_flags_give_the_same_weights(hvopt, sets, tmp_path, name, flags):
    hvopt("train", *flags.split(), "-e", 1e-8, "-q", "-m", 2, sets[name], tmp_path / "ours")
    peer("train", *flags.split(), "-e", 1e-10, sets[name], tmp_path / "theirs")
    our_header, ours = read_model(tmp_path / "ours")
    their_header, theirs = read_model(tmp_path / "theirs")
    their_header["solver_type"][0] = their_header["solver_type"][0].removesuffix("_DUAL")
    assert our_header == their_header
    np.testing.assert_allclose(ours, theirs, atol=1e-5)


def logistic_gradients(data, model, penalized=True):
    """Of each output, at the model's weights and at zero, for -c 1 -B 1; and the class sizes."""
    matrix, labels = read_data(data)
    header, w = read_model(model)
    matrix = np.column_stack([matrix, np.ones(len(labels))])
    y = np.where(labels[:, None] == np.array(header["label"], dtype=float)[: w.shape[1]], 1, -1)
    gradient = w - matrix.T @ (y / (1 + np.exp(y * (matrix @ w))))
    gradient[-1] -= 0 if penalized else w[-1]
    return np.linalg.norm(gradient, axis=0), np.linalg.norm(matrix.T @ y / 2, axis=0), y


def test_unregularized_bias(hvopt, sets, tmp_path):
    # Debian's version predates -R, so the gradient is the judge.
    hvopt("train", "-s", 0, "-B", 1, "-R", "-e", 1e-9, sets["four"], tmp_path / "model")
    assert logistic_gradients(sets["four"], tmp_path / "model", penalized=False)[0].max() < 1e-7


@pytest.mark.parametrize("name", ["two", "four"])
@pytest.mark.parametrize("warm", [False, True])
@pytest.mark.parametrize(("flags", "eps"), [([], 0.01), (["-e", 1e-6], 1e-6)])
def test_the_stopping_rule_holds_and_is_met_no_later_than_it_must_be(
    hvopt, sets, tmp_path, name, warm, flags, eps
):
    model = tmp_path / "model"
    flags = ["-s", 0, "-B", 1, *flags, sets[name], model, "--json"]
    if warm:
        hvopt("train", "-c", 100, sets[name], tmp_path / "start")
        flags += ["--warm-start", tmp_path / "start"]
    steps = result_of(hvopt("train", *flags))["iterations"]
    norms, first, y = logistic_gradients(sets[name], model)
    wanted = eps * first * np.minimum((y > 0).sum(axis=0), (y < 0).sum(axis=0)) / len(y)
    assert all(norms <= wanted)
    hvopt("train", *flags, "-o", f"max_iterations={steps - 1}", status=1)
    assert np.linalg.norm(logistic_gradients(sets[name], model)[0]) > wanted.min()


def assert_same_predictions(hvopt, data, model, *flags):
    ours, theirs = model.with_name("ours"), model.with_name("theirs")
    summary = hvopt("predict", *flags, data, model, ours).stdout
    assert summary.startswith(peer("predict", *flags, data, model, theirs))
    if not flags:
        assert ours.read_text() == theirs.read_text()
        return
    assert ours.read_text().splitlines()[0] == theirs.read_text().splitlines()[0]
    table = np.loadtxt(ours, skiprows=1)
    np.testing.assert_allclose(table, np.loadtxt(theirs, skiprows=1), atol=2e-6)


@pytest.mark.parametrize("name", ["two", "four"])
@pytest.mark.parametrize("kind", [0, 2, 11])
def test_liblinear_predicts_with_our_model(hvopt, sets, tmp_path, name, kind):
    hvopt("train", "-s", kind, "--intercept", sets[name], tmp_path / "model")
    assert_same_predictions(hvopt, sets["test"], tmp_path / "model")
    if kind == 0:
        assert_same_predictions(hvopt, sets["test"], tmp_path / "model", "-b", 1)


@pytest.mark.parametrize("name", ["two", "four"])
@pytest.mark.parametrize("kind", [0, 1, 2, 3, 4, 5, 6, 7, 11, 12, 13])
def test_we_predict_with_liblinears_model(hvopt, sets, tmp_path, name, kind):
    peer("train", "-s", kind, "-B", 2 if kind % 2 else -1, sets[name], tmp_path / "model")
    assert_same_predictions(hvopt, sets["test"], tmp_path / "model")


def test_models_pass_both_ways_on_a9a(hvopt, shared, tmp_path):
    train, test = unpack(shared, "a9a", tmp_path), unpack(shared, "a9a.t", tmp_path)
    for trainer in (hvopt, peer):
        trainer("train", "-s", 0, train, tmp_path / "model")
        assert_same_predictions(hvopt, test, tmp_path / "model")
        assert_same_predictions(hvopt, test, tmp_path / "model", "-b", 1)


@pytest.mark.parametrize(
    ("rows", "loss"),
    [
        ("1 1:1\n2 2:1\n", "softmax"),
        ("0.5 1:1\n1 2:1\n", "logistic"),
        ("1 0:1\n2 2:1\n", "logistic"),
    ],
)
def test_liblinear_refuses_what_it_would_misread(hvopt, sets, tmp_path, rows, loss):
    hvopt("train", "-", tmp_path / "model", "--loss", loss, input=rows)
    peer("predict", sets["test"], tmp_path / "model", tmp_path / "out", status=1)


def figures(text, start):
    """The numbers after each '=' of the lines that have this start."""
    lines = [line for line in text.splitlines() if line.startswith(start) and "Log" not in line]
    return [[float(x) for x in re.findall(r"(?<!loss)= *([-+.\de]+)", line)] for line in lines]


@pytest.mark.parametrize(
    ("name", "flags"),
    [("wide", "-s 0 -c 4 -v 5"), ("four", "-s 2 -w1 3 -B 1 -v 7"), ("four", "-s 11 -p 0.2 -v 3")],
)
def test_cross_validation_gives_the_same_score(hvopt, sets, name, flags):
    arguments = [*flags.split(), "-e", 1e-7, "-q", sets[name]]
    ours = figures(hvopt("train", *arguments).stdout, "Cross Validation")
    assert ours
    np.testing.assert_allclose(ours, figures(peer("train", *arguments), "Cross Validation"), 1e-4)


@pytest.mark.parametrize(
    ("name", "flags"),
    [
        ("two", "-s 0"),
        ("two", "-s 2 -B 3 -v 2"),
        ("four", "-s 2 -v 3 -c 0.1"),
        ("four", "-s 11 -p 0.5 -v 2"),
    ],
)
def test_the_search_finds_the_same_parameters(hvopt, sets, name, flags):
    arguments = ["-C", *flags.split(), "-e", 1e-6, sets[name]]
    ours, theirs = hvopt("train", *arguments).stdout, peer("train", *arguments)
    assert figures(ours, "Best")
    np.testing.assert_allclose(figures(ours, "Best"), figures(theirs, "Best"), 1e-4)
    np.testing.assert_allclose(figures(ours, "log2c")[:5], figures(theirs, "log2c")[:5], 1e-4)
