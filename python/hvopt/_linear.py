"""What the estimators share: scikit-learn's conventions, put in terms of hvopt/train.h.

Each minimises  (1/S) sum_i s_i loss_i + (strength / 2S) |w|^2,  where S = sum_i s_i.
"""

import math
import numbers
import os
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple

import numpy as np

from hvopt import _native
from hvopt._convert import Array, plain
from hvopt._rows import multiply
from hvopt._sklearn import BaseEstimator, ConvergenceWarning, check_is_fitted, validate_data
from hvopt._solver import as_method, as_options, print_step

TOL = 1e-10  # scikit-learn asks equivalent fits to agree to seven digits
WEIGHT_TOL = 1e-6  # the error of the weights, as a share of their norm
SWITCH = (True, False)

# A fit that rounding ends below this `tol` is as good as anyone needs, and gives no warning.
HARMLESS_MISS = 1e-6

ADVICE = {
    "iteration_limit": "raise max_iter",
    "precision_limit": "scale the features, or raise tol",
    "stalled": "scale the features, or raise tol",
}

UNSETTLED = (
    "the gradient is within tol, but the coefficients could not be shown to be accurate; scale the "
    "features, or strengthen the penalty"
)

NO_MINIMUM = (
    "the classes are separable, wholly or in part, so with no penalty there is no minimum and the "
    "coefficients grow as tol falls; give penalty='l2' and a finite C"
)

# For validate_data in `fit`. See checked_rows for the last.
FOR_FITTING: dict[str, Any] = {
    "accept_sparse": "csr",
    "dtype": [np.float64, np.float32],
    "ensure_all_finite": False,
}


def check_number(name: str, value: object, *, zero: bool = False, infinity: bool = False) -> float:
    """A positive number, or one of the ends that are allowed."""
    number = float(value) if isinstance(value, numbers.Real) else math.nan
    if 0 < number < math.inf or (zero and number == 0) or (infinity and number == math.inf):
        return number
    wanted = "a number of at least 0" if zero else "a positive number"
    raise ValueError(f"{name} cannot be {value!r}; give {wanted}")


def count_threads(n_jobs: Any) -> int | None:
    """-1 means every core, -2 all but one, and so on."""
    if n_jobs is None or n_jobs in (0, -1):
        return None
    if not isinstance(n_jobs, numbers.Integral):
        raise ValueError(f"n_jobs cannot be {n_jobs!r}; give a whole number, or None")
    count = int(n_jobs)
    return count if count > 0 else max((os.cpu_count() or 1) + 1 + count, 1)


@dataclass(frozen=True)
class Objective:
    loss: str
    strength: float
    labels: Array
    sample_weights: Array
    total_weight: float  # S
    penalised_constant: float | None = None  # the feature that gives the intercept, if penalised
    class_labels: Array = field(default_factory=lambda: np.empty(0))
    class_weights: Array = field(default_factory=lambda: np.empty(0))


class Weights(NamedTuple):
    """A row and a number for each output."""

    coef: Array
    intercept: Array


class LinearModel(BaseEstimator):
    # The parameters that take one of a few values. Most are there only so that code written for
    # scikit-learn runs, and lack those of its values that would need another objective.
    _choices: ClassVar[dict[str, tuple[object, ...]]] = {}

    fit_intercept: bool
    tol: float
    max_iter: int | None
    warm_start: bool
    method: str
    options: Mapping[str, Any] | None
    n_jobs: int | None
    random_state: Any
    verbose: int

    coef_: Array
    intercept_: Any
    n_features_in_: int
    n_iter_: Any

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "coef_")

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()  # type: ignore[misc]
        tags.input_tags.sparse = True
        return tags

    def _keep_parameters(self, arguments: Mapping[str, Any]) -> None:
        """scikit-learn wants them stored as given, and checked only by `fit`."""
        vars(self).update({name: value for name, value in arguments.items() if name != "self"})

    def _check_parameters(self) -> None:
        check_number("tol", self.tol, zero=True)
        for name, choices in {
            "fit_intercept": SWITCH,
            "warm_start": SWITCH,
            **self._choices,
        }.items():
            if (value := getattr(self, name)) not in choices:
                wanted = " or ".join(repr(choice) for choice in choices if choice != "deprecated")
                raise ValueError(f"{name} cannot be {value!r} in hvopt; give {wanted}")

    def _outputs(self, X: Any) -> Array:
        check_is_fitted(self)
        X = validate_data(self, X, accept_sparse=["csr", "csc", "coo"], reset=False)
        return np.asarray(multiply(X, self.coef_.T) + self.intercept_)

    def _start(self, outputs: int, width: int) -> Weights | None:
        if not (self.warm_start and self.__sklearn_is_fitted__()):
            return None
        coef = np.atleast_2d(self.coef_)
        if coef.shape != (outputs, width):
            raise ValueError(
                f"coef_ has shape {coef.shape}, but this data needs {(outputs, width)}; "
                "set warm_start=False"
            )
        return Weights(coef, np.broadcast_to(self.intercept_, outputs))

    def _solver(self, gtol: float) -> "_native._Solver":
        seed = self.random_state
        if isinstance(seed, np.random.RandomState):
            seed = seed.randint(2**31)
        own = {"max_iterations": self.max_iter, "seed": seed, "threads": count_threads(self.n_jobs)}
        options = as_options({"gtol": gtol}, own, self.options or {})
        return as_method(self.method), options, print_step if self.verbose else None

    def _weight_tolerance(self) -> float:
        """0, for no such goal, if `tol` was loosened or `options` gives a tolerance."""
        given = [(self.options or {}).get(name) for name in ("gtol", "rtol")]
        return WEIGHT_TOL if self.tol <= TOL and given == [None, None] else 0

    def _pack(self, start: Weights | None, constant: float = 1) -> Array | None:
        """As the library lays weights out, where the intercept is `constant` times the last."""
        if start is None:
            return None
        if not self.fit_intercept:
            return plain(start.coef.T)
        return plain(np.vstack([start.coef.T, start.intercept / constant]))

    def _unpack(self, packed: Array, constant: float = 1) -> Weights:
        if not self.fit_intercept:
            return Weights(packed.T, np.zeros(packed.shape[1]))
        return Weights(packed[:-1].T, packed[-1] * constant)

    def _solve(
        self, rows: "_native._Rows", objective: Objective, start: Weights | None
    ) -> tuple[Weights, dict[str, Any]]:
        constant = objective.penalised_constant or 1.0
        result, outputs, memory = _native.train(
            self._solver(self.tol),
            rows,
            plain(objective.labels),
            as_row_weights(objective.sample_weights, objective.total_weight),
            (
                objective.loss,
                objective.strength / objective.total_weight,
                constant if self.fit_intercept else -1,
                self.fit_intercept and objective.penalised_constant is None,
                objective.class_labels,
                objective.class_weights,
            ),
            self._weight_tolerance(),
            self._pack(start, constant),
        )
        report(result, (self.options or {}).get("gtol") or self.tol, 1)
        return self._unpack(np.frombuffer(memory).reshape(-1, outputs), constant), result

    def _record(self, results: list[dict[str, Any]]) -> None:
        """They are of one fit, and differ only in their gradient norms."""
        self.outcome_: str = results[0]["outcome"]
        self.gradient_norm_: float = max(result["gradient_norm"] for result in results)
        self.n_iter_ = np.array([result["nit"] for result in results])


def as_row_weights(sample_weights: Array, total: float) -> Array | None:
    """For the library, whose objective is divided by the number of rows and not by `total`."""
    row_weights = sample_weights * (len(sample_weights) / total)
    return None if np.all(row_weights == 1) else row_weights


def report(result: Mapping[str, Any], gtol: float, unit: float) -> None:
    outcome, norm = result["outcome"], result["gradient_norm"]
    if not math.isfinite(norm):
        raise ValueError("the objective overflows on this data; scale X and y down")
    if result.get("no_minimum"):
        warnings.warn(NO_MINIMUM, ConvergenceWarning, stacklevel=4)
    if outcome == "converged" and "not settled" in result["message"]:
        warnings.warn(UNSETTLED, ConvergenceWarning, stacklevel=4)
    if outcome == "converged" or (outcome == "precision_limit" and norm <= HARMLESS_MISS * unit):
        return
    advice = ADVICE.get(outcome, result["message"])
    message = f"{outcome} at a gradient norm of {norm:.3g}, not {float(gtol):.3g}; {advice}"
    warnings.warn(message, ConvergenceWarning, stacklevel=4)
