from collections.abc import Callable
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

# Every array is C-contiguous and aligned.
_Reals: TypeAlias = NDArray[np.float64]
_Indices: TypeAlias = NDArray[np.int64]
_Product: TypeAlias = Callable[[_Reals, _Reals], object]

# A product; (entries,) of a dense matrix; or (values, row starts, columns) of a sparse one.
_Operator: TypeAlias = (
    Callable[[_Reals], object] | tuple[_Reals] | tuple[_Reals, _Indices, _Indices]
)

# The width, row starts, columns and values of a matrix with sorted rows; or the width, None, None
# and a dense matrix, which need be contiguous along only one axis. Values are float32 or float64.
_Rows: TypeAlias = tuple[int, _Indices | None, NDArray[np.int32] | None, NDArray[Any]]

# A method, option names and values in turn, and an observer of each step whose True stops it.
# A list may follow, in which the library's solver is left for the next call with that list.
_Observer: TypeAlias = Callable[[dict[str, Any]], object] | None
_Solver: TypeAlias = (
    tuple[str, tuple[str, ...], _Observer] | tuple[str, tuple[str, ...], _Observer, list[object]]
)

# "dense" and "sparse" come with a function of x, which gives the entries or (values, row starts,
# columns); "products" with J v and J'u, or None for that; "differences" with whether they are
# central, and their relative steps.
_Jacobian: TypeAlias = tuple[Literal["dense", "sparse", "products", "differences"], Any, Any]

def minimize(
    solver: _Solver,
    x: _Reals,  # the start, and then the answer
    fun: Callable[[_Reals], object],
    # None if fun gives the gradient too; False if there is none.
    jac: Callable[[_Reals], object] | Literal[False] | None,
    hessp: _Product | None,
    hess: Callable[[_Reals], _Operator] | None,
    preconditioner: _Product | None,
    pattern: tuple[_Indices, _Indices] | None,
    bounds: tuple[_Reals, _Reals] | None,
    convex: bool,
    detects_precision: bool,
    /,
) -> tuple[dict[str, Any], dict[str, Any]]: ...  # the result; the gradient and counts of calls
def least_squares(
    solver: _Solver,  # its observer gets x, fun, cost, nit, nfev, step_norm and gradient_norm
    x: _Reals,  # the start, and then the answer
    fun: Callable[[_Reals], object],
    first: _Reals,  # the residuals at the start
    jacobian: _Jacobian,
    pattern: tuple[_Indices, _Indices] | None,  # row starts and columns
    loss: tuple[str | Callable[[_Reals], _Reals], float],  # and its scale
    box: tuple[_Reals, _Reals] | None,
    max_nfev: int,
    /,
) -> tuple[dict[str, Any], dict[str, Any]]: ...  # the result; counts, and arrays as bytearrays
def leftmost(
    n: int, operator: _Operator, start: _Reals | None, options: tuple[str, ...], /
) -> tuple[float, _Reals, bool, float, float, int]: ...  # the fields of Eigenpair
def train(
    solver: _Solver,
    rows: _Rows,
    labels: _Reals,
    row_weights: _Reals | None,
    # The loss, l2, bias, whether the intercept is unpenalised, class labels and class weights.
    objective: tuple[str, float, float, bool, _Reals, _Reals],
    weight_tolerance: float,
    start: _Reals | None,  # weights, laid out as in hv_model_info
    /,
) -> tuple[dict[str, Any], int, Any]: ...  # the result, the number of outputs, a buffer of weights
def train_targets(
    solver: _Solver,
    rows: _Rows,
    row_count: int,
    targets: _Reals,
    row_weights: _Reals | None,
    l2: _Reals,  # for each target
    intercept: bool,
    tolerances: tuple[float, float],  # the trainer's liblinear_tolerance and weight_tolerance
    start: _Reals | None,  # this and the next two are laid out as in hv_model_info
    weights: _Reals,  # receives the answer
    gradient: _Reals,  # receives its gradient
    /,
) -> dict[str, Any]: ...
def read(
    path: bytes,
    threads: int,
    index_base: int,  # this and the next are -1 to follow the file
    columns: int,
    /,
) -> tuple[
    int, Any, Any, Any, Any
]: ...  # the width; buffers of row starts, columns, values, labels
def methods() -> list[tuple[str, str]]: ...  # names and summaries
def options(
    method: str | None, /
) -> list[tuple[str, str, str, str]]: ...  # names, defaults, ranges and help lines
def release_threads() -> None: ...
def version() -> str: ...
