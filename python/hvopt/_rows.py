"""A training set as the library takes it, with as few copies of X and passes over it as can be."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import sparse

from hvopt._convert import Array, as_reals, check_finite, plain

if TYPE_CHECKING:
    from hvopt._native import _Rows

# Below this share of nonzeros, a dense matrix's nonzeros take less memory than its indices would.
MOSTLY_ZERO = 0.1
SAMPLED_ROWS = 256


def is_mostly_zero(X: Array) -> bool:
    sample = X[:: 1 + len(X) // SAMPLED_ROWS]
    return int(np.count_nonzero(sample)) < MOSTLY_ZERO * sample.size


def as_rows(X: Any) -> "_Rows":
    """Of an array or a CSR matrix, whose values it shares wherever their layout allows."""
    count, width = X.shape
    if not sparse.issparse(X):
        if not is_mostly_zero(X):
            columns = np.tile(np.arange(width, dtype=np.int32), count)
            return width, np.arange(count + 1, dtype=np.int64) * width, columns, plain(X)
        X = sparse.csr_matrix(X)
    if not X.has_canonical_format:
        X = X.copy()
        X.sum_duplicates()
    return width, plain(X.indptr, np.int64), plain(X.indices, np.int32), as_reals(X.data, "X")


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
