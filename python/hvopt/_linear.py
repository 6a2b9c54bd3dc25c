"""What the estimators share: scikit-learn's conventions, put in terms of hvopt/train.h.

Each minimises  (1/S) sum_i s_i loss_i + (strength / 2S) |w|^2,  where S = sum_i s_i.
"""

import math
import numbers
import os
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import sparse

from hvopt import _native
from hvopt._convert import Array, as_options, as_reals, plain, print_step

if TYPE_CHECKING:
    from hvopt._standalone import (
        BaseEstimator,
        ClassifierMixin,
        ConvergenceWarning,
        RegressorMixin,
        check_classification_targets,
        check_is_fitted,
        validate_data,
    )
else:
    try:
        from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin
        from sklearn.exceptions import ConvergenceWarning
        from sklearn.utils.multiclass import check_classification_targets
        from sklearn.utils.validation import check_is_fitted, validate_data
    except ImportError:
        from hvopt._standalone import *  # noqa: F403

# What _estimators takes from whichever of the two was imported.
__all__ = ["ClassifierMixin", "RegressorMixin", "check_classification_targets", "validate_data"]

# Below this share of nonzeros, a dense matrix's nonzeros take less memory than its indices would.
MOSTLY_ZERO = 0.1


def check_number(name: str, value: object, *, zero: bool = False, infinity: bool = False) -> float:
    """A positive number, or one of the ends that are allowed."""
    number = float(value) if isinstance(value, numbers.Real) else math.nan
    if 0 < number < math.inf or (zero and number == 0) or (infinity and number == math.inf):
        return number
    wanted = "a number of at least 0" if zero else "a positive number"
    raise ValueError(f"{name} cannot be {value!r}; give {wanted}")


def as_rows(X: Any) -> Any:
    """A CSR matrix with sorted rows. It shares the values of X wherever their layout allows."""
    if not sparse.issparse(X):
        rows, width = X.shape
        if np.count_nonzero(X) < MOSTLY_ZERO * X.size:
            return sparse.csr_matrix(X)
        columns = np.tile(np.arange(width, dtype=np.int32), rows)
        start = np.arange(rows + 1) * width
        return sparse.csr_matrix((plain(X).ravel(), columns, start), shape=X.shape)
    if not X.has_canonical_format:
        X = X.copy()
        X.sum_duplicates()
    return X


def as_sample_weights(sample_weight: Any, rows: int) -> Array:
    given = as_reals(1.0 if sample_weight is None else sample_weight, "sample_weight")
    if given.shape not in ((), (rows,)):
        raise ValueError(f"sample_weight has shape {given.shape}; give shape ({rows},)")
    if not np.all(np.isfinite(given) & (given >= 0)):
        raise ValueError("a sample_weight is negative or not finite; give numbers of at least 0")
    if not given.any():
        raise ValueError("every sample weight is zero; give some row a positive one")
    return np.broadcast_to(given, rows)


def count_threads(n_jobs: int | None) -> int | None:
    """-1 means every core, -2 all but one, and so on."""
    if n_jobs is None or n_jobs > 0:
        return n_jobs
    return None if n_jobs in (0, -1) else max((os.cpu_count() or 1) + 1 + n_jobs, 1)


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


class LinearModel(BaseEstimator):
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

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "coef_")

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()  # type: ignore[misc]
        tags.input_tags.sparse = True
        return tags

    def _outputs(self, X: Any) -> Array:
        check_is_fitted(self)
        X = validate_data(self, X, accept_sparse=["csr", "csc", "coo"], reset=False)
        return np.asarray(X @ self.coef_.T + self.intercept_)

    def _starting_weights(self, outputs: int, width: int) -> Array:
        """A row for each output, with its intercept last."""
        if not (self.warm_start and self.__sklearn_is_fitted__()):
            return np.zeros((outputs, width + 1))
        coef = np.atleast_2d(self.coef_)
        if coef.shape != (outputs, width):
            raise ValueError(
                f"coef_ has shape {coef.shape}, but this data needs {(outputs, width)}; "
                "set warm_start=False"
            )
        return np.column_stack([coef, np.broadcast_to(self.intercept_, outputs)])

    def _solver(self, gtol: float) -> "_native._Solver":
        seed = self.random_state
        if isinstance(seed, np.random.RandomState):
            seed = seed.randint(2**31)
        options = {"gtol": gtol, "max_iterations": self.max_iter, "seed": seed}
        options |= {"threads": count_threads(self.n_jobs), **(self.options or {})}
        return self.method, as_options(options), show_step if self.verbose else None

    def _solve(self, rows: Any, objective: Objective, gtol: float, weights: Array) -> Any:
        """Improves `weights`, laid out as _starting_weights gives them, and returns the result."""
        count, width = rows.shape
        constant = objective.penalised_constant or 1.0
        packed = weights.T[: width + bool(self.fit_intercept)].copy()
        packed[width:] /= constant
        row_weights = objective.sample_weights * (count / objective.total_weight)
        result = _native.train(
            self._solver(gtol),
            (width, plain(rows.indptr, np.int64), plain(rows.indices, np.int32), plain(rows.data)),
            plain(objective.labels),
            None if np.all(row_weights == 1) else row_weights,
            (
                objective.loss,
                objective.strength / objective.total_weight,
                constant if self.fit_intercept else -1,
                self.fit_intercept and objective.penalised_constant is None,
                objective.class_labels,
                objective.class_weights,
            ),
            packed,
            bool(packed.any()),
        )
        weights[:, :width] = packed[:width].T
        weights[:, width] = packed[width] * constant if self.fit_intercept else 0
        report(result, gtol)
        return result

    def _record(self, results: list[dict[str, Any]]) -> None:
        """Of several solves, the outcome is that of one which did not converge, if there is one."""
        worst = max(results, key=lambda result: result["outcome"] != "converged")
        self.outcome_: str = worst["outcome"]
        self.gradient_norm_: float = max(result["gradient_norm"] for result in results)
        self.n_iter_ = np.array([result["nit"] for result in results])


def show_step(state: dict[str, Any]) -> bool:
    print_step(state)
    return False


def report(result: Mapping[str, Any], gtol: float) -> None:
    outcome, norm = result["outcome"], result["gradient_norm"]
    if not math.isfinite(norm):
        raise ValueError("the objective overflows on this data; scale X and y down")
    if outcome != "converged":
        advice = result["message"].replace("max_iterations", "max_iter").replace("gtol", "tol")
        message = f"{outcome} at a gradient norm of {norm:.3g}, not {gtol:.3g}: {advice}"
        warnings.warn(message, ConvergenceWarning, stacklevel=4)
