"""SciPy's forms of a Jacobian, on the way to the library and back."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from hvopt._convert import Array, as_reals, plain

if TYPE_CHECKING:
    from hvopt._native import _Jacobian

Indices = NDArray[np.int64]

COMPLEX_STEP = 2.0**-200  # no difference is taken, so it can be far below any scale of x


def check_shape(found: tuple[int, ...], shape: tuple[int, int], name: str) -> None:
    if tuple(found) != shape:
        raise ValueError(
            f"{name} has shape {found}; give shape {shape}, with a row for each residual"
        )


def as_rows(matrix: Any, shape: tuple[int, int], name: str) -> tuple[Array, Indices, Indices]:
    """The values, row starts and columns. A zero that a sparse matrix stores counts."""
    if not sparse.issparse(matrix):
        matrix = np.atleast_2d(as_reals(matrix, name))
    check_shape(matrix.shape, shape, name)
    rows = matrix.tocsr() if sparse.issparse(matrix) else sparse.csr_matrix(matrix)
    values = as_reals(rows.data[: rows.nnz], name)
    return values, plain(rows.indptr, np.int64), plain(rows.indices[: rows.nnz], np.int64)


def complex_step(fun: Callable[[Any], Any]) -> "_Jacobian":
    def multiply(x: Array, v: Array) -> Any:
        result = np.asarray(fun(x + 1j * COMPLEX_STEP * v))
        if not np.iscomplexobj(result):
            raise TypeError(
                "fun gave real residuals for a complex x; let it compute in complex numbers, or "
                "use jac='2-point'"
            )
        return result.imag.astype(float) / COMPLEX_STEP

    return "products", multiply, None


class Jacobian:
    """The user's `jac`. Its first result, at the start, decides the form of all."""

    def __init__(self, jac: Callable[[Array], Any], x: Array, m: int) -> None:
        self.jac = jac
        self.shape = (m, len(x))
        self.calls = 1
        first = jac(x.copy())
        self.is_operator = hasattr(first, "matvec")
        self.sparse_type = (
            (sparse.csr_matrix if sparse.isspmatrix(first) else sparse.csr_array)
            if sparse.issparse(first)
            else None
        )
        # The latest is last. A product with the Hessian alternates between two points.
        self.known = [(x.copy(), first)]

    def call(self, x: Array) -> Any:
        if self.known:
            return self.known.pop()[1]
        self.calls += 1
        return self.jac(x)

    def dense(self, x: Array) -> Array:
        matrix = self.call(x)
        entries = as_reals(matrix.toarray() if sparse.issparse(matrix) else matrix, "the Jacobian")
        check_shape(np.atleast_2d(entries).shape, self.shape, "the Jacobian")
        return entries

    def rows(self, x: Array) -> tuple[Array, Indices, Indices]:
        return as_rows(self.call(x), self.shape, "the Jacobian")

    def operator(self, x: Array) -> Any:
        if not np.array_equal(self.known[-1][0], x):
            self.known.reverse()
        if not np.array_equal(self.known[-1][0], x):
            self.calls += 1
            self.known = [self.known[0], (x.copy(), aslinearoperator(self.jac(x)))]
        found = self.known[-1][1]
        check_shape(found.shape, self.shape, "the Jacobian")
        return found

    def describe(self) -> "_Jacobian":
        if self.is_operator:
            return (
                "products",
                lambda x, v: self.operator(x).matvec(v),
                lambda x, u: self.operator(x).rmatvec(u),
            )
        return ("sparse", self.rows, None) if self.sparse_type else ("dense", self.dense, None)


def weighted_operator(operator: Any, factor: Array) -> Any:
    if (factor == 1).all():
        return operator
    return LinearOperator(
        operator.shape,
        lambda v: factor * np.ravel(operator.matvec(v)),
        lambda u: operator.rmatvec(factor * np.ravel(u)),
        dtype=float,
    )


def modified_jacobian(answer: dict[str, Any], x: Array, given: Jacobian | None) -> Any:
    """sqrt(W) J, so that its square resembles the Hessian. As in SciPy, no weight is below eps."""
    factor = np.sqrt(np.maximum(answer["weights"], np.finfo(float).eps))
    if given and given.is_operator:
        return weighted_operator(given.operator(x), factor)
    values = np.frombuffer(answer["values"])
    if answer["row_start"] is None:
        return factor[:, None] * values.reshape(len(factor), len(x))
    start, column = (np.frombuffer(answer[name], np.int64) for name in ("row_start", "column"))
    make = given.sparse_type if given and given.sparse_type else sparse.csr_matrix
    return make((np.repeat(factor, np.diff(start)) * values, column, start), (len(factor), len(x)))
