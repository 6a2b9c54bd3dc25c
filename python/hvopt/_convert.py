"""From what users give to what the extension takes."""

import numbers
from collections.abc import Mapping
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
    if not np.can_cast(array.dtype, np.float64, "same_kind"):
        found = type(value).__name__ if array.dtype == object else array.dtype
        raise TypeError(f"{name} is of type {found}; give real numbers")
    return plain(array)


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


def check_square(shape: tuple[int, ...], n: int, name: str) -> None:
    if tuple(shape) != (n, n):
        raise ValueError(f"{name} has shape {shape}; give shape ({n}, {n})")


def as_operator(matrix: Any, n: int, name: str) -> "_Operator":
    """Of an array, a sparse matrix or a LinearOperator, whose memory it may share."""
    if hasattr(matrix, "matvec"):
        check_square(matrix.shape, n, name)
        product: _Operator = matrix.matvec
        return product
    if not sparse.issparse(matrix):
        entries = np.atleast_2d(as_reals(matrix, name))
        check_square(entries.shape, n, name)
        return (entries,)
    check_square(matrix.shape, n, name)
    rows = matrix.tocsr()
    values = as_reals(rows.data[: rows.nnz], name)
    return values, plain(rows.indptr, np.int64), plain(rows.indices[: rows.nnz], np.int64)


def as_text(name: str, value: object) -> str:
    if isinstance(value, bool | np.bool_):
        return "on" if value else "off"
    if isinstance(value, str | numbers.Integral):
        return str(value)
    return repr(as_number(value, f"the option {name}"))


def as_options(options: Mapping[str, object]) -> tuple[str, ...]:
    """Names and values in turn. An option that is None keeps its default."""
    given = [(name, value) for name, value in options.items() if value is not None]
    return tuple(text for name, value in given for text in (name, as_text(name, value)))


def print_step(state: Mapping[str, Any]) -> None:
    if state["nit"] == 0:
        print(f"{'step':>6} {'f':>22} {'gradient':>10} {'products':>9}  kind")
    line = "{nit:6} {fun:22.15g} {gradient_norm:10.3e} {products:9}  {step}"
    print(line.format_map(state), flush=True)
