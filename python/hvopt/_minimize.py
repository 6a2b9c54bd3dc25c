"""SciPy's calling conventions for the library's solvers."""

import functools
import inspect
import warnings
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse
from scipy.optimize import HessianUpdateStrategy, OptimizeResult, OptimizeWarning

from hvopt import _native
from hvopt._bounds import as_active_mask, as_box, project
from hvopt._convert import (
    Array,
    as_operator,
    as_reals,
    check_square,
    check_symmetric,
    is_function,
    plain,
)
from hvopt._solver import KeptMethod, as_method, as_options, print_step

if TYPE_CHECKING:
    from hvopt._native import _Operator

Function = Callable[..., Any]

# SciPy's own numbers, where its trust-region methods have one.
STATUS = {
    "converged": 0,
    "iteration_limit": 1,
    "precision_limit": 2,
    "stalled": 2,
    "evaluation_error": 3,
    "unbounded": 4,
    "evaluation_limit": 5,
    "time_limit": 6,
    "stopped": 99,
}

# These tune SciPy's own Newton and trust-region methods. Some of ours have an `eta` too.
FOREIGN_OPTIONS = (
    *("initial_trust_radius", "max_trust_radius", "eta", "inexact", "subproblem_maxiter"),
    *("xtol", "eps", "finite_diff_rel_step", "c1", "c2", "workers"),
)

# SciPy's names for differences. The library has one scheme, which serves for all.
DIFFERENCES = ("2-point", "3-point", "cs")

ASYMMETRY = 1e-2  # it passes a Hessian from differences, but not one triangle


def bind(function: Function, args: tuple[Any, ...]) -> Function:
    return (lambda *leading: function(*leading, *args)) if args else function


class Hessian:
    """Turns each result of `hess` into an operator on arrays that nobody else can change.

    While the pattern stays, only the values are copied, and the extension keeps its operator.
    """

    def __init__(self, hess: Function) -> None:
        self.hess = hess
        self.arrays: Any = ()
        self.seen_symmetric = False

    def __call__(self, x: Array) -> "_Operator":
        n = len(x)
        matrix = self.hess(x)
        new = as_operator(matrix, n, "the result of hess")
        if callable(new):
            return new
        if not self.seen_symmetric:
            self.seen_symmetric = check_symmetric(matrix, ASYMMETRY, "the result of hess")
        if len(new) == len(self.arrays) and all(map(np.array_equal, new[1:], self.arrays[1:])):
            np.copyto(self.arrays[0], new[0])
        else:
            self.arrays = tuple(array.copy() for array in new)
        held: _Operator = self.arrays
        return held


def choose_gradient(jac: object, args: tuple[Any, ...]) -> Function | Literal[False] | None:
    """The extension's jac: None if fun gives the gradient too, and False for differences."""
    if callable(jac):
        return bind(jac, args)
    if isinstance(jac, bool | np.bool_) and jac:
        return None
    if (
        jac is None
        or isinstance(jac, bool | np.bool_)
        or (isinstance(jac, str) and jac in DIFFERENCES)
    ):
        return False
    raise ValueError(
        f"jac cannot be {jac!r}; give a function, True if fun returns (value, gradient), or None "
        "to use differences"
    )


def choose_hessian(
    hess: Any, hessp: Function | None, args: tuple[Any, ...], n: int
) -> tuple[Function | None, Function | None]:
    """The extension's hessp and hess. With neither, it takes differences of gradients."""
    if isinstance(hess, HessianUpdateStrategy) or (
        isinstance(hess, str) and hess not in DIFFERENCES
    ):
        raise ValueError(f"hess cannot be {hess!r}; leave it out to use differences of gradients")
    if hess is None or isinstance(hess, str):
        if hessp is not None and not callable(hessp):
            raise TypeError("hessp is not a function; give hessp(x, v), or a matrix as hess")
        return None if hessp is None else bind(hessp, args), None
    if is_function(hess):
        return None, Hessian(bind(hess, args))
    constant = as_operator(hess, n, "hess")
    if not callable(constant):
        check_symmetric(hess, ASYMMETRY, "hess")
    return None, lambda x: constant


def choose_preconditioner(inverse: Any, args: tuple[Any, ...], n: int) -> Function | None:
    if inverse is None or is_function(inverse):
        return None if inverse is None else bind(inverse, args)
    check_square(np.shape(inverse), n, "the preconditioner")
    return lambda x, v: inverse @ v


def as_pattern(sparsity: Any, n: int) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """A zero that a sparse matrix stores counts, since that entry may be nonzero elsewhere."""
    check_square(np.shape(sparsity), n, "sparsity")
    entries = sparse.coo_matrix(sparsity)
    return plain(entries.row, np.int64), plain(entries.col, np.int64)


def refuse_constraints(constraints: object) -> None:
    if constraints is not None and not (isinstance(constraints, tuple | list) and not constraints):
        raise ValueError(
            "hvopt takes no constraints but bounds; remove them by a change of variables, or use "
            "a method of SciPy's such as SLSQP or trust-constr"
        )


def takes_result(callback: Function) -> bool:
    try:
        return set(inspect.signature(callback).parameters) == {"intermediate_result"}
    except ValueError:  # some built-in functions have no signature
        return False


class Observer:
    """Serves `disp`, `return_all` and both styles of callback. Returns whether to stop."""

    def __init__(self, callback: Function | None, disp: bool, return_all: bool) -> None:
        self.callback = callback
        self.wants_result = callback is not None and takes_result(callback)
        self.disp = disp
        self.path: list[Array] | None = [] if return_all else None

    def __call__(self, state: dict[str, Any]) -> bool:
        if self.disp:
            print_step(state)
        if self.path is not None:
            self.path.append(state["x"].copy())
        if self.callback is None or state["nit"] == 0:
            return False
        try:
            if self.wants_result:
                self.callback(intermediate_result=OptimizeResult(state))
            else:
                self.callback(state["x"])
        except StopIteration:
            return True
        return False


def translate_options(method: str, options: dict[str, Any], tol: float | None) -> tuple[str, ...]:
    own = [name for name, *_ in _native.options(method)] if options else []
    foreign = [name for name in FOREIGN_OPTIONS if name not in own]
    foreign = [name for name in foreign if options.pop(name, None) is not None]
    if foreign:
        message = f"hvopt ignores these options of SciPy's methods: {', '.join(foreign)}"
        warnings.warn(message, OptimizeWarning, stacklevel=3)
    # Between callbacks our OpenMP threads would spin, on the cores that NumPy's BLAS wants.
    defaults = {"gtol": tol, "max_iterations": options.pop("maxiter", None), "threads": 1}
    return as_options(defaults, options)


def minimize(
    fun: Function,
    x0: ArrayLike,
    args: Any = (),
    method: str | None = "auto",
    jac: Function | bool | str | None = None,
    hess: Any = None,
    hessp: Function | None = None,
    *,
    bounds: Any = None,
    constraints: tuple[()] | None = (),
    tol: float | None = None,
    callback: Function | None = None,
    options: Mapping[str, Any] | None = None,
    preconditioner: Any = None,
    sparsity: Any = None,
    convex: bool = False,
) -> OptimizeResult:
    """Minimises a smooth function, called as `scipy.optimize.minimize` is.

    Parameters
    ----------
    fun : fun(x, *args) gives the value. NaN or infinity makes the step shorter.
    method : one that `show_options` prints. SciPy's trust-ncg, trust-krylov, trust-exact and dogleg
        stand for "auto".
    jac : jac(x, *args) gives the gradient; or True, if `fun` returns (value, gradient).
        Otherwise central differences stand in, at 2 n calls of `fun` each. None, False, "2-point",
        "3-point" and "cs" all mean that, so `fun` never gets complex numbers.
    hess : an array, a sparse matrix or a LinearOperator, or hess(x, *args) that returns one.
    hessp : hessp(x, v, *args) gives the Hessian times v. It is ignored if `hess` is given.
        With neither, differences stand in.
    bounds : a `Bounds`, or a (lower, upper) pair for each variable, with None for no bound. The
        start is projected on them, and no function is called outside them.
    tol : the 2-norm of the gradient to reach, or with bounds that of x - P(x - gradient), where P
        projects on them. By default it is 1e-6, and the solve then goes on
        until x has settled too, so that the units of `fun` and x do not matter. The
        default allows for the error of differences, and a tolerance that you set does not.
    callback : callback(x) or callback(intermediate_result), after each accepted step.
        It may raise StopIteration.
    options : `maxiter`, `disp`, `return_all`, and those that `show_options` prints.
    preconditioner : preconditioner(x, v, *args) gives inverse(M) v, for a positive definite M that
        resembles the Hessian; or inverse(M) as a matrix or a LinearOperator.
    sparsity : a matrix with an entry wherever the Hessian may have one. One triangle will do.
    convex : declares the function convex, which spares the search for negative curvature.

    Returns
    -------
    SciPy's OptimizeResult, with `outcome` added. `success` means that the outcome is "converged".
    With bounds, `active_mask` is -1 for a variable on its lower bound, 1 on its upper, and else 0.
    """
    refuse_constraints(constraints)
    x = np.atleast_1d(as_reals(x0, "x0")).copy()
    if x.ndim != 1 or x.size == 0:
        raise ValueError(f"x0 has shape {x.shape}; give a vector of at least one number")
    box = as_box(bounds, x.size)
    project(x, box)
    args = args if isinstance(args, tuple) else (args,)
    options = dict(options or {})
    disp, return_all = (bool(options.pop(name, False)) for name in ("disp", "return_all"))
    observer = Observer(callback, disp, return_all)
    observed = callback is not None or disp or return_all
    name = as_method(method)
    solver = (name, translate_options(name, options, tol), observer if observed else None)
    ending, calls = _native.minimize(
        (*solver, method.holder) if isinstance(method, KeptMethod) else solver,
        x,
        bind(fun, args),
        choose_gradient(jac, args),
        *choose_hessian(hess, hessp, args, x.size),
        choose_preconditioner(preconditioner, args, x.size),
        None if sparsity is None else as_pattern(sparsity, x.size),
        box,
        convex,
        options.get("precision") in (None, "auto"),
    )
    status = STATUS[ending["outcome"]]
    active = calls.pop("active_mask")
    result = OptimizeResult(ending, x=x, success=status == 0, status=status, **calls)
    if box is not None:
        result["active_mask"] = as_active_mask(active, x.size)
    if return_all:
        result["allvecs"] = observer.path
    if disp:
        print(f"{result.outcome}: {result.message}")
    return result


def minimize_for_scipy(fun: Any, x0: ArrayLike, *, jac: Any = None, **given: Any) -> OptimizeResult:
    """SciPy passes its options as keywords, beside its other arguments."""
    # SciPy splits jac=True into two functions, whose calls would not count those of the user's.
    if type(fun).__name__ == "MemoizeJac" and jac == fun.derivative:
        fun, jac = fun.fun, True
    named = {name: given.pop(name) for name in PARAMETERS & given.keys()}
    return minimize(fun, x0, jac=jac, options=given, **named)


PARAMETERS = inspect.signature(minimize).parameters.keys() - {"options"}


def scipy_method(method: str = "auto") -> Callable[..., OptimizeResult]:
    """A `method` for `scipy.optimize.minimize`, and so for `basinhopping` and others built on it.

    SciPy's `options` may then hold `preconditioner`, `sparsity` and `convex` too.
    """
    return functools.partial(minimize_for_scipy, method=method)
