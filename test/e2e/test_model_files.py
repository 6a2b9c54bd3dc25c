"""Models that were saved as format 1 must work for good, so those in test/models/format-1 never
change. Damaged files are tested in test/models/model.c."""

import gzip

import numpy as np
import pytest
from libsvm import read_model, result_of
from programs import ROOT
from scipy.special import expit, softmax

FOLDER = ROOT / "test/models/format-1"

# The loss, the labels, the index base and the constant feature. Each has four columns.
MODELS = {
    "logistic": ("logistic", [1, -1], 1, None),
    "logistic-intercept": ("logistic", [1, -1], 1, 1),
    "logistic-classes": ("logistic", [3, 1, 2], 1, 2.5),
    "logistic-zero-based": ("logistic", [0.5, -2.25], 0, 1),
    "squared-hinge": ("squared-hinge", [1, -1], 1, 0.1),
    "squared-hinge-classes": ("squared-hinge", [3, 1, 2], 1, None),
    "squared": ("squared", [], 1, None),
    "squared-insensitive": ("squared", [], 0, 1),
    "softmax": ("softmax", [3, 1, 2], 1, 1),
    "softmax-two-classes": ("softmax", [0.5, -2.25], 0, None),
}
ROWS = 3 * np.random.default_rng(1).normal(size=(40, 4))


def text_of_rows(name):
    _, labels, base, _ = MODELS[name]
    lines = [" ".join(f"{j}:{value:.17g}" for j, value in enumerate(row, base)) for row in ROWS]
    return "".join(
        f"{label} {line}\n" for label, line in zip(np.resize(labels, 40), lines, strict=True)
    )


def test_every_pinned_file_is_tested():
    assert {path.stem for path in FOLDER.iterdir()} == MODELS.keys()


@pytest.mark.parametrize("name", MODELS)
def test_predictions_follow_from_the_weights(hvopt, name):
    loss, labels, _, bias = MODELS[name]
    weights = read_model(FOLDER / f"{name}.txt")[1]
    z = (ROWS if bias is None else np.column_stack([ROWS, np.full(len(ROWS), bias)])) @ weights
    flags = ["--probabilities"] if loss in ("logistic", "softmax") else []
    done = hvopt("predict", "-", FOLDER / f"{name}.txt", "-", *flags, input=text_of_rows(name))
    table = np.loadtxt(done.stdout.splitlines()[len(flags) :], ndmin=2)
    if not labels:
        np.testing.assert_allclose(table, z, rtol=0, atol=1e-13)
        return
    z = z if z.shape[1] > 1 else np.column_stack([z, -z])
    assert list(table[:, 0]) == [labels[k] for k in z.argmax(axis=1)]
    assert len(set(table[:, 0])) > 1
    if flags:
        odds = softmax(z, axis=1) if loss == "softmax" else expit(z)
        assert done.stdout.startswith(" ".join(["labels", *map(str, labels)]) + "\n")
        np.testing.assert_allclose(table[:, 1:], odds / odds.sum(axis=1)[:, None], rtol=1e-5)


@pytest.mark.parametrize("name", MODELS)
def test_a_warm_start_that_takes_no_step_writes_the_same_model(hvopt, tmp_path, name):
    loss, _, _, bias = MODELS[name]
    pinned, again = FOLDER / f"{name}.txt", tmp_path / "again"
    flags = ["--loss", loss, "-B", bias or -1, "-i", pinned, "-o", "max_iterations=0", "--json"]
    done = hvopt("train", "-", again, *flags, input=text_of_rows(name), status=1)
    assert result_of(done)["iterations"] == 0
    assert again.read_text().split("\nl2 ")[0] == pinned.read_text().split("\nl2 ")[0]


def test_a_model_may_be_saved_again_as_data_may(hvopt, tmp_path):
    pinned = FOLDER / "softmax.txt"
    text = pinned.read_text().replace("\n", " \r\n").replace(" ", "\t")
    (tmp_path / "model").write_bytes(gzip.compress(text.encode("utf-16")))
    expected, predicted = (
        hvopt("predict", "-b", 1, "-", model, "-", input=text_of_rows("softmax")).stdout
        for model in (pinned, tmp_path / "model")
    )
    assert predicted == expected


def test_a_newer_format_is_refused_by_its_number(hvopt, tmp_path):
    text = (FOLDER / "logistic.txt").read_text()
    (tmp_path / "model").write_text(text.replace("hvopt_format 1", "hvopt_format 2"))
    done = hvopt("predict", "-", "model", "out", input="1 1:1\n", status=2, cwd=tmp_path)
    assert done.stderr.startswith("model:11: the model is of format 2, and this hvopt reads only")
    assert "use a newer hvopt" in done.stderr
    assert not (tmp_path / "out").exists()
