"""A training set as the library takes it, with as few copies of X and passes over it as can be."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from hvopt._convert import Array, as_floats, as_reals, check_finite, plain

if TYPE_CHECKING:
    from hvopt._native import _Rows

# Below this share of nonzeros, a sparse copy of a dense matrix is small and saves time.
MOSTLY_ZERO = 0.05
SAMPLED_ROWS = 256

WIDENED_ENTRIES = 1 << 17  # of a float32 matrix at a time, in `multiply`
WIDENED_COLUMNS = 64  # among them, if it is stored by columns


def is_mostly_zero(X: NDArray[Any]) -> bool:
    sample = X[:: 1 + len(X) // SAMPLED_ROWS]
    return int(np.count_nonzero(sample)) < MOSTLY_ZERO * sample.size


def has_plain_lines(X: NDArray[Any]) -> bool:
    """Whether its rows or its columns are contiguous, and follow each other upwards in memory."""
    return (
        X.flags.aligned
        and X.itemsize in X.strides
        and all(stride >= 0 and stride % X.itemsize == 0 for stride in X.strides)
    )


def as_rows(X: Any) -> "_Rows":
    """Of an array or a CSR matrix, whose values it shares wherever their layout allows."""
    width = X.shape[1]
    if not sparse.issparse(X):
        X = as_floats(X, "X")
        if not is_mostly_zero(X):
            return width, None, None, X if has_plain_lines(X) else plain(X, X.dtype)
        X = sparse.csr_matrix(X)
    if not X.has_canonical_format:
        X = X.astype(np.float64)  # a copy, in which repeated entries add up without float32's error
        X.sum_duplicates()
    values = as_floats(X.data, "X")
    return width, plain(X.indptr, np.int64), plain(X.indices, np.int32), plain(values, values.dtype)


def multiply(X: Any, other: Array) -> Array:
    """X @ other in double precision, without NumPy's copy of the whole of a float32 X."""
    if sparse.issparse(X) or X.dtype != np.float32:
        return np.asarray(X @ other)
    product = np.zeros(X.shape[:1] + other.shape[1:])
    by_rows = abs(X.strides[0]) >= abs(X.strides[1])
    width = min(X.shape[1], WIDENED_ENTRIES if by_rows else WIDENED_COLUMNS)
    height = WIDENED_ENTRIES // width
    for i in range(0, X.shape[0], height):
        for j in range(0, X.shape[1], width):
            piece = X[i : i + height, j : j + width].astype(np.float64)
            product[i : i + height] += piece @ other[j : j + width]
    return product


@contextmanager
def checked_rows(X: Any) -> Iterator["_Rows"]:
    """The library checks every value, so NaN is looked for here only once something is refused."""
    try:
        yield as_rows(X)
    except ValueError:
        check_finite(X)
        raise


def as_sample_weights(sample_weight: Any, rows: int) -> Array:
    given = as_reals(1.0 if sample_weight is None else sample_weight, "sample_weight")
    if given.shape not in ((), (rows,)):
        raise ValueError(f"sample_weight has shape {given.shape}; give shape ({rows},)")
    if not np.all(np.isfinite(given) & (given >= 0)):
        raise ValueError("a sample_weight is negative or not finite; give numbers of at least 0")
    if not given.any():
        raise ValueError("every sample weight is zero; give some row a positive one")
    return np.broadcast_to(given, rows)
