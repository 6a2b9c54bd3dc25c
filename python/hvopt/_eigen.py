"""The lowest eigenvalue of a symmetric operator."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hvopt import _native
from hvopt._convert import Array, as_operator, as_vector, check_symmetric, is_function
from hvopt._solver import as_options

ASYMMETRY = 1e-5  # it passes the rounding of single precision


@dataclass(frozen=True, eq=False)
class Eigenpair:
    """The best pair that was found. Some eigenvalue lies within `residual` of `value`."""

    value: float
    vector: Array  # of unit length
    converged: bool  # residual <= tol * norm; see leftmost_eigenpair for the default
    residual: float  # |A vector - value vector|
    norm: float  # an estimate of |A|
    products: int


Eigenpair.__module__ = "hvopt"  # for pickles


def leftmost_eigenpair(
    operator: Any, n: int | None = None, *, start: ArrayLike | None = None, **options: object
) -> Eigenpair:
    """Finds the lowest eigenvalue of a symmetric operator, and its vector, from products alone.

    `operator` is an array, a sparse matrix, a LinearOperator, or a function of a vector. A function
    needs its order `n`, or `start`, a guess at the vector. The options are `tol` (the residual over
    the operator's norm), `max_products`, `seed`, `eigensolver`, `basis_megabytes` and `threads`.

    Without `tol` the residual must be at most 1e-8 of the norm, and also 1e-5 of the value. Where
    rounding forbids the second, the pair passes if the value has two digits or has settled to
    within the rounding of the norm, as an eigenvalue of 0 does.

    Missing the tolerance is no error: look at `converged`.
    """
    if n is None:
        sized: Any = start if is_function(operator) else operator
        shape = np.shape(sized)
        if not shape:
            raise TypeError("the operator has no shape; give a matrix, or a function and n")
        n = shape[0]
    if n < 1:
        raise ValueError(f"the operator has order {n}; give one of order 1 or more")
    source = operator if is_function(operator) else as_operator(operator, n, "the operator")
    defaults = {"threads": 1} if callable(source) else {}  # as in minimize
    if not callable(source):
        check_symmetric(operator, ASYMMETRY, "the matrix")
    guess = None if start is None else as_vector(start, n, "start")
    return Eigenpair(*_native.leftmost(n, source, guess, as_options(defaults, options)))
