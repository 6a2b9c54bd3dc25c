"""leftmost_eigenpair against LAPACK."""

import hvopt
import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

HALF = np.random.default_rng(0).integers(-5, 6, (60, 60))
MATRIX = HALF + HALF.T
VALUES, VECTORS = np.linalg.eigh(MATRIX)


@pytest.mark.parametrize("form", [np.array, np.ndarray.tolist, sparse.coo_array, aslinearoperator])
def test_every_form_of_matrix(form):
    pair = hvopt.leftmost_eigenpair(form(MATRIX), tol=1e-10)
    assert pair.converged and pair.value == pytest.approx(VALUES[0], rel=1e-12)
    assert abs(pair.vector @ VECTORS[:, 0]) == pytest.approx(1)


def test_a_sparse_matrix_out_of_order_is_read_rightly_and_left_so(untidy):
    matrix = untidy(MATRIX)
    assert hvopt.leftmost_eigenpair(matrix).value == pytest.approx(VALUES[0])
    assert matrix.indices.tolist() == untidy(MATRIX).indices.tolist()


def test_a_function_with_a_limit_or_a_start():
    calls = []
    pair = hvopt.leftmost_eigenpair(lambda v: calls.append(1) or MATRIX @ v, 60, max_products=5)
    assert not pair.converged and pair.products == len(calls) <= 5
    miss = MATRIX @ pair.vector - pair.value * pair.vector
    assert pair.residual == pytest.approx(np.linalg.norm(miss))
    warm = hvopt.leftmost_eigenpair(MATRIX.dot, start=VECTORS[:, 0])
    assert warm.converged and warm.products < hvopt.leftmost_eigenpair(MATRIX).products


def test_a_zero_matrix_and_order_one():
    assert hvopt.leftmost_eigenpair(sparse.csr_array((5, 5))).value == 0
    assert hvopt.leftmost_eigenpair([[-3]]).value == pytest.approx(-3)


@pytest.mark.parametrize("lowest", [1, 0, -1])
def test_the_default_finds_a_value_far_below_the_norm(lowest):
    rotation = np.linalg.qr(MATRIX)[0]
    matrix = rotation * np.r_[lowest, np.geomspace(2, 1e10, 59)] @ rotation.T
    pair = hvopt.leftmost_eigenpair(matrix)
    assert pair.converged and pair.value == pytest.approx(lowest, abs=1e-4)


@pytest.mark.parametrize(
    ("operator", "given", "error", "words"),
    [
        (np.tril(MATRIX), {}, ValueError, "not symmetric"),
        (sparse.tril(MATRIX), {}, ValueError, "not symmetric"),
        (np.ones((2, 3)), {}, ValueError, "has shape"),
        (np.ones((0, 0)), {}, ValueError, "order 0"),
        (MATRIX * np.nan, {}, ValueError, "not finite"),
        (MATRIX, {"start": [1, 2]}, ValueError, "start has shape"),
        (MATRIX, {"toll": 1}, ValueError, "did you mean 'tol'"),
        (MATRIX.dot, {}, TypeError, "a function and n"),
        (lambda v: 1 // 0, {"n": 3}, ZeroDivisionError, "by zero"),
    ],
)
def test_a_mistake_names_its_remedy(operator, given, error, words):
    with pytest.raises(error, match=words):
        hvopt.leftmost_eigenpair(operator, **given)


def test_a_wild_index_is_an_error():
    matrix = sparse.csr_array(np.eye(12))
    matrix.indices[5] = 10**9
    with pytest.raises(ValueError, match="1000000000"):
        hvopt.leftmost_eigenpair(matrix)
