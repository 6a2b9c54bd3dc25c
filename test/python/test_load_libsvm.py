"""load_libsvm against scikit-learn's reader."""

import gc
import gzip
import io

import hvopt
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import sparse
from sklearn.datasets import dump_svmlight_file, load_svmlight_file


@pytest.fixture
def path(tmp_path):
    return tmp_path / "data.txt"


@pytest.mark.parametrize("zero_based", [True, False])
@pytest.mark.parametrize("given", [{}, {"n_features": 70}, {"zero_based": True, "dtype": "f"}])
def test_it_agrees_with_scikit_learn(path, zero_based, given):
    matrix = sparse.random(300, 50, 0.1, format="csr", random_state=0)
    dump_svmlight_file(matrix, np.arange(300) / 4, str(path), zero_based=zero_based)
    X, y = hvopt.load_libsvm(path, **given)
    their_X, their_y = load_svmlight_file(path, **given)
    assert isinstance(X, sparse.csr_matrix) and X.indices.dtype == np.int32
    assert_array_equal(X.toarray(), their_X.toarray())
    assert_array_equal(y, their_y)
    assert X.dtype == their_X.dtype


def test_its_arrays_are_writable_and_outlive_the_matrix(path):
    path.write_bytes(gzip.compress(b"1 3:1 2:4\n-1\n"))
    values = hvopt.load_libsvm(str(path))[0].data
    gc.collect()
    values *= 2
    assert_array_equal(values, [8, 2])


@pytest.mark.parametrize(
    ("opener", "mode"), [(open, "rb"), (gzip.open, "rb"), (gzip.open, "rt")], ids=str
)
def test_an_open_file(path, opener, mode):
    path.write_bytes(gzip.compress(b"1 3:1 2:4\n-1\n"))
    with opener(path, mode) as file:
        X, y = hvopt.load_libsvm(file)
    assert (X.toarray().tolist(), y.tolist()) == ([[0, 4, 1], [0, 0, 0]], [1, -1])


def test_an_open_file_is_read_from_where_it_stands_and_named_in_errors(path):
    stream = io.StringIO("a heading\n1 1:1\n1 2:\n")
    stream.readline()
    with pytest.raises(ValueError, match=r"^<stream>:2: "):
        hvopt.load_libsvm(stream)
    path.write_text("1 2:\n")
    with path.open("rb") as file, pytest.raises(ValueError, match=r"data\.txt:1: "):
        hvopt.load_libsvm(file)


def test_a_dash_is_a_file_like_any_other(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "-").write_text("7 1:1\n")
    assert hvopt.load_libsvm("-")[1].tolist() == [7]


def test_rows_without_entries(path):
    path.write_text("1\n2\n")
    X, y = hvopt.load_libsvm(path, n_features=3)
    assert (X.shape, X.nnz, y.tolist()) == ((2, 3), 0, [1, 2])


@pytest.mark.parametrize(
    ("text", "given", "words"),
    [
        (b"1 1:1\n1 2:nan\n", {}, "data.txt:2: "),
        (b"1 1:1\n1 2:\xff\n", {}, "data.txt:2: "),
        (b"1 5:1\n", {"n_features": 4}, "at least 5"),
        (b"1 5:1\n", {"n_features": -1}, "n_features cannot"),
        (b"1 0:1\n", {"zero_based": False}, "index 0 occurs"),
        (b"1 0:1\n", {"zero_based": "yes"}, "zero_based cannot"),
        (b"1 0:1\n", {"threads": -1}, "threads cannot"),
    ],
)
def test_a_fault_is_a_value_error(path, text, given, words):
    path.write_bytes(text)
    with pytest.raises(ValueError, match=words):
        hvopt.load_libsvm(path, **given)


def test_a_missing_file_or_a_folder(path):
    with pytest.raises(FileNotFoundError):
        hvopt.load_libsvm(path)
    with pytest.raises(OSError, match=path.parent.name):
        hvopt.load_libsvm(path.parent)
