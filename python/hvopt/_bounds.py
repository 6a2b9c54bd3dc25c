"""SciPy's forms of bounds, as two arrays. The library checks their values."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import Bounds

from hvopt._convert import Array, as_reals, plain

Box = tuple[Array, Array]


def as_limits(limits: object, n: int, name: str) -> Array:
    """One number serves for all variables."""
    array = as_reals(limits, name)
    if array.ndim > 1 or array.size not in (1, n):
        raise ValueError(f"{name} has shape {array.shape}; give one number, or {n}")
    return plain(np.broadcast_to(array, n))


def split_pairs(pairs: Any, n: int) -> tuple[object, object]:
    try:
        if isinstance(pairs, np.ndarray) and pairs.dtype != object and pairs.ndim == 2:
            lower, upper = pairs.T
        else:
            filled = [(-np.inf if a is None else a, np.inf if b is None else b) for a, b in pairs]
            lower, upper = (np.squeeze(side) for side in zip(*filled, strict=True))
    except (TypeError, ValueError):
        raise ValueError(
            "bounds must be a Bounds, or a (lower, upper) pair for each variable"
        ) from None
    if np.size(lower) not in (1, n):
        raise ValueError(f"there are {np.size(lower)} pairs of bounds; give {n}, as x0 has")
    return lower, upper


def as_box(bounds: Any, n: int) -> Box | None:
    if bounds is None:
        return None
    lower, upper = (bounds.lb, bounds.ub) if isinstance(bounds, Bounds) else split_pairs(bounds, n)
    return as_limits(lower, n, "the lower bound"), as_limits(upper, n, "the upper bound")


def project(x: Array, box: Box | None) -> None:
    """In place. What is not finite stays so, for the library to refuse."""
    if box is not None:
        np.clip(x, *box, out=x, where=np.isfinite(x))


def as_active_mask(active: bytes | None, n: int) -> NDArray[np.int_]:
    """From the library's result, which has none if every bound is infinite."""
    return np.zeros(n, int) if active is None else np.frombuffer(active, np.int8).astype(int)
