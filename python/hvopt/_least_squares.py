"""SciPy's calling conventions for nonlinear least squares."""

import numbers
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import Bounds, OptimizeResult

from hvopt import _native
from hvopt._bounds import Box, as_limits, project
from hvopt._convert import Array, as_number, as_reals, is_single
from hvopt._jacobians import Jacobian, as_rows, complex_step, modified_jacobian
from hvopt._minimize import DIFFERENCES, Function, Observer
from hvopt._solver import as_options

if TYPE_CHECKING:
    from hvopt._native import _Jacobian

DEFAULT_TOLERANCE = 1e-8

# SciPy's numbers: for the test that a point passed, or else for the outcome. Any other gets -1.
STATUS = {
    "gtol": 1,
    "ftol": 2,
    "xtol": 3,
    "precision_limit": 3,
    "iteration_limit": 0,
    "evaluation_limit": 0,
    "time_limit": 0,
    "stopped": -2,
}


def check_choice(name: str, value: object, choices: tuple[object, ...]) -> None:
    if not isinstance(value, str | numbers.Integral | None) or value not in choices:
        raise ValueError(f"{name} cannot be {value!r}; give one of {', '.join(map(repr, choices))}")


def check_x_scale(x_scale: object, n: int) -> None:
    if isinstance(x_scale, str | None):
        check_choice("x_scale", x_scale, (None, "jac"))
        return
    scale = as_limits(x_scale, n, "x_scale")
    if not (np.isfinite(scale) & (scale > 0)).all():
        raise ValueError("x_scale is not positive and finite; give such numbers, or leave it out")


def as_sides(bounds: Any, n: int) -> Box | None:
    sides = (bounds.lb, bounds.ub) if isinstance(bounds, Bounds) else bounds
    if sides is None:
        return None
    if not hasattr(sides, "__len__") or len(sides) != 2:
        raise ValueError("bounds must be a Bounds, or a pair (lower, upper)")
    return as_limits(sides[0], n, "the lower bound"), as_limits(sides[1], n, "the upper bound")


def as_tolerances(**given: float | None) -> dict[str, object]:
    """The default gtol is left to the library, since a gradient norm has units."""
    found = {name: 0 if value is None else as_number(value, name) for name, value in given.items()}
    if not any(found.values()):
        raise ValueError("ftol, xtol and gtol are all off; give at least one")
    is_default = found["gtol"] == DEFAULT_TOLERANCE and (found["ftol"] or found["xtol"])
    return {**found, "gtol": None if is_default else found["gtol"]}


def as_budget(max_nfev: float | None, n: int) -> int:
    if max_nfev is not None and not as_number(max_nfev, "max_nfev") >= 1:
        raise ValueError(f"max_nfev is {max_nfev}; give a positive number, or None")
    return 100 * n + 1000 if max_nfev is None else int(min(max_nfev, 2**62))


def as_loss(loss: str | Function, m: int) -> str | Callable[[Array], Array]:
    def checked(z: Array) -> Array:
        assert callable(loss)
        rho = as_reals(loss(z), "the result of loss")
        if rho.shape != (3, m):
            raise ValueError(f"the result of loss has shape {rho.shape}; give shape (3, {m})")
        return rho

    return checked if callable(loss) else str(loss)


def first_residuals(result: object) -> Array:
    residuals = np.atleast_1d(as_reals(result, "the result of fun")).copy()
    if residuals.ndim != 1 or residuals.size == 0:
        raise ValueError(f"the result of fun has shape {residuals.shape}; give a vector")
    if not np.isfinite(residuals).all():
        raise ValueError("the residuals are not finite at x0; start elsewhere")
    return residuals


class Progress(Observer):
    """Serves `verbose` too."""

    def __init__(self, callback: Function | None, verbose: int) -> None:
        super().__init__(callback, disp=False, return_all=False)
        self.verbose = verbose
        self.first_cost = np.nan

    def __call__(self, state: dict[str, Any]) -> bool:
        if state["nit"] == 0:
            self.first_cost = state["cost"]
        if self.verbose == 2:
            if state["nit"] == 0:
                print(f"{'step':>6} {'nfev':>6} {'cost':>22} {'length':>10} {'gradient':>10}")
            line = "{nit:6} {nfev:6} {cost:22.15g} {step_norm:10.3e} {gradient_norm:10.3e}"
            print(line.format_map(state), flush=True)
        return super().__call__(state)


def describe_bounds(x: Array, gradient: Array, box: Box | None) -> dict[str, Any]:
    """A fixed variable is on the bound that the gradient pushes it against."""
    mask = np.zeros(len(x), int)
    if box is not None:
        mask[x <= box[0]] = -1
        mask[(x >= box[1]) & ((x > box[0]) | (gradient < 0))] = 1
    return {"active_mask": mask, "optimality": abs(gradient[mask * gradient >= 0]).max(initial=0)}


def least_squares(
    fun: Function,
    x0: ArrayLike,
    jac: Function | str = "2-point",
    bounds: Any = (-np.inf, np.inf),
    method: str = "trf",
    ftol: float | None = DEFAULT_TOLERANCE,
    xtol: float | None = DEFAULT_TOLERANCE,
    gtol: float | None = DEFAULT_TOLERANCE,
    x_scale: ArrayLike | str | None = None,
    loss: Function | str = "linear",
    f_scale: float = 1.0,
    diff_step: ArrayLike | None = None,
    tr_solver: str | None = None,
    tr_options: Mapping[str, Any] | None = None,
    jac_sparsity: Any = None,
    max_nfev: int | None = None,
    verbose: int = 0,
    args: Any = (),
    kwargs: Mapping[str, Any] | None = None,
    callback: Function | None = None,
    workers: Any = None,
    *,
    options: Mapping[str, Any] | None = None,
) -> OptimizeResult:
    """Minimises half a sum of squares, called as `scipy.optimize.least_squares` is.

    Parameters
    ----------
    fun : fun(x, *args, **kwargs) gives the residuals. NaN or infinity makes the step shorter.
    jac : jac(x, *args, **kwargs) gives an array, a sparse matrix or a LinearOperator. Or "2-point"
        or "3-point" for differences, or "cs" for complex steps.
    bounds : (lower, upper), each a number or a vector, or a Bounds. A start outside is projected,
        and equal bounds fix a variable.
    ftol : converge once a step can lower the cost by only this share. None turns a test off.
    xtol : converge once the step is this share of each variable.
    gtol : converge at this norm of the gradient. The default is not applied while another test is
        on, because small residuals would pass it anywhere.
    loss : "linear", "soft_l1", "huber", "cauchy" or "arctan"; or loss(z), which gives rho and its
        two derivatives in shape (3, m). The cost is f_scale**2 / 2 * sum(rho((r / f_scale)**2)).
    diff_step : the steps of differences, relative to x. By default they follow from x, r and J.
    jac_sparsity : a matrix with an entry wherever J may have one, unless `jac` is a function.
    max_nfev : the limit on `nfev`, by default 100 n + 1000.
    verbose : 1 prints the outcome, and 2 each step too.
    callback : callback(x) or callback(intermediate_result), after each accepted step.
        It may raise StopIteration.
    options : those that `show_options` prints, for every method and for "auto".
    method, x_scale, tr_solver, tr_options, workers : no effect. There is one method, which scales
        the variables and chooses its linear algebra itself, and evaluates one point at a time.

    Returns
    -------
    SciPy's OptimizeResult, with `outcome`, `second_order` and `nit` added.
    """
    x = np.atleast_1d(as_reals(x0, "x0")).copy()
    if x.ndim != 1 or x.size == 0 or not np.isfinite(x).all():
        raise ValueError(f"x0 has shape {x.shape}; give a vector of at least one finite number")
    check_choice("method", method, ("trf", "dogbox", "lm", "auto"))
    check_choice("tr_solver", tr_solver, (None, "exact", "lsmr"))
    check_choice("verbose", verbose, (0, 1, 2))
    if not callable(jac):
        check_choice("jac", jac, DIFFERENCES)
    check_x_scale(x_scale, x.size)
    tolerances = as_tolerances(ftol=ftol, xtol=xtol, gtol=gtol)
    budget = as_budget(max_nfev, x.size)
    box = as_sides(bounds, x.size)
    if box is not None and not (box[0] <= box[1]).all():
        index = np.argmin(box[0] <= box[1])
        raise ValueError(f"no number lies between the bounds at index {index}; mend them")
    project(x, box)

    def bind(function: Function) -> Function:
        if len(args) == 0 and not kwargs:
            return function
        return lambda x: function(x, *args, **(kwargs or {}))

    raw = bind(fun)(x.copy())
    first = first_residuals(raw)
    given = Jacobian(bind(jac), x, first.size) if callable(jac) else None
    steps = as_limits(0 if diff_step is None else diff_step, x.size, "diff_step")
    source: _Jacobian = ("differences", jac == "3-point", steps)
    if given or jac == "cs":
        source = given.describe() if given else complex_step(bind(fun))
    pattern = None
    if jac_sparsity is not None and not given:
        pattern = as_rows(jac_sparsity, (first.size, x.size), "jac_sparsity")[1:]
    defaults = {"threads": 1, "max_iterations": "inf", "precision": "double"}
    if is_single(raw):
        defaults["precision"] = "single"
    progress = Progress(callback, verbose) if callback is not None or verbose else None
    ending, answer = _native.least_squares(
        ("auto", as_options(defaults, tolerances, options or {}), progress),
        x,
        bind(fun),
        first,
        source,
        pattern,
        (as_loss(loss, first.size), as_number(f_scale, "f_scale")),
        box,
        budget,
    )
    if answer["spent"]:
        ending.update(outcome="evaluation_limit", message="the calls ran out; raise max_nfev")
    status = STATUS.get(answer["test"], STATUS.get(ending["outcome"], -1))
    result = OptimizeResult(
        {name: ending[name] for name in ("message", "outcome", "second_order", "nit")},
        x=x,
        cost=ending["fun"],
        fun=answer["fun"],
        jac=modified_jacobian(answer, x, given),
        grad=answer["grad"],
        **describe_bounds(x, answer["grad"], box),
        nfev=answer["nfev"],
        njev=given.calls if given else answer["njev"],
        status=status,
        success=status > 0,
    )
    if progress and verbose:
        print(f"{result.outcome}: {result.message}")
        print(f"nfev {result.nfev}, cost {result.cost:.6g}, first cost {progress.first_cost:.6g}")
    return result
