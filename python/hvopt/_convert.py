"""From what users give to what the extension takes."""

import numbers
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

if TYPE_CHECKING:
    from hvopt._native import _Operator

Array = NDArray[np.float64]


def plain(array: Any, dtype: Any = np.float64) -> NDArray[Any]:
    """Contiguous and aligned; a copy only if need be."""
    return np.require(np.asarray(array), dtype, ["C_CONTIGUOUS", "ALIGNED"])


def as_reals(value: object, name: str) -> Array:
    array = np.asarray(value)
    if not np.can_cast(array.dtype, np.float64, "same_kind") and not (
        array.dtype == object and all(isinstance(entry, numbers.Real) for entry in array.flat)
    ):
        found = type(value).__name__ if array.dtype == object else array.dtype
        raise TypeError(f"{name} is of type {found}; give real numbers")
    return plain(array)


def as_floats(value: object, name: str) -> NDArray[Any]:
    """As `as_reals`, but an array of float32 or float64 stays as it is."""
    array = np.asarray(value)
    return array if array.dtype in (np.float32, np.float64) else as_reals(value, name)


def as_number(value: object, name: str) -> float:
    array = as_reals(value, name)
    if array.size != 1:
        raise ValueError(f"{name} has shape {array.shape}; give one number")
    return float(array.item())


def as_vector(value: object, n: int, name: str) -> Array:
    """A single row or column will do."""
    array = as_reals(value, name)
    if array.size != n or array.squeeze().ndim > 1:
        raise ValueError(f"{name} has shape {array.shape}; give shape ({n},)")
    return array.reshape(n)


def is_single(value: object) -> bool:
    """Whether it holds floating-point numbers of fewer than 64 bits."""
    dtype = np.asarray(value).dtype
    return bool(dtype.kind == "f" and dtype.itemsize < 8)


def check_finite(X: Any) -> None:
    if not np.isfinite(X.data if sparse.issparse(X) else X).all():
        raise ValueError("X contains NaN or infinity; replace them") from None


def is_function(value: object) -> bool:
    """A LinearOperator can be called too."""
    return callable(value) and not hasattr(value, "matvec")


def check_square(shape: tuple[int, ...], n: int, name: str) -> None:
    if tuple(shape) != (n, n):
        raise ValueError(f"{name} has shape {shape}; give shape ({n}, {n})")


def check_symmetric(matrix: Any, share: float, name: str) -> bool:
    """Up to a share of its largest entry. Returns whether it has any off the diagonal."""
    if sparse.issparse(matrix):
        matrix = sparse.csr_matrix(matrix, dtype=float, copy=True)  # as abs would sort it
        try:
            matrix.check_format()
        except ValueError:  # SciPy's arithmetic would follow a wild index; the library names it
            return False
    else:
        matrix = np.atleast_2d(np.asarray(matrix, dtype=float))
    with np.errstate(all="ignore"):  # the library reports what is not finite
        if abs(matrix - matrix.T).max() > share * abs(matrix).max():
            raise ValueError(f"{name} is not symmetric; give both triangles, or (A + A.T) / 2")
    return bool((matrix != 0).sum() > np.count_nonzero(matrix.diagonal()))


def as_operator(matrix: Any, n: int, name: str) -> "_Operator":
    """Of an array, whose memory it may share, a LinearOperator, or a sparse matrix. The last is
    copied, as SciPy reorders the entries in place even when it is only asked to read them."""
    if hasattr(matrix, "matvec"):
        check_square(matrix.shape, n, name)
        product: _Operator = matrix.matvec
        return product
    if not sparse.issparse(matrix):
        entries = np.atleast_2d(as_reals(matrix, name))
        check_square(entries.shape, n, name)
        return (entries,)
    check_square(matrix.shape, n, name)
    rows = matrix.tocsr(copy=True)
    values = as_reals(rows.data[: rows.nnz], name)
    return values, plain(rows.indptr, np.int64), plain(rows.indices[: rows.nnz], np.int64)
