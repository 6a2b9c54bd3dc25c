"""Least squares with an L2 penalty, as a scikit-learn estimator."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from hvopt import _native
from hvopt._convert import Array, as_reals, plain
from hvopt._linear import (
    FOR_FITTING,
    SWITCH,
    TOL,
    LinearModel,
    as_row_weights,
    check_number,
    report,
)
from hvopt._rows import as_sample_weights, checked_rows, multiply
from hvopt._sklearn import RegressorMixin, validate_data

# Where X explains nothing, the first gradient counts as this share of the target's size.
LEAST_FIRST_GRADIENT = 1e-8


class Ridge(RegressorMixin, LinearModel):
    """Least squares with scikit-learn's objective, sum_i s_i (z_i - y_i)^2 + alpha |w|^2.

    y may have a column for each of several targets, and `alpha` a number for each. Targets with the
    same `alpha` share their passes over X. `tol` is relative to each target's gradient norm at
    w = 0 with the best intercept, so their units do not matter. `solver` and `copy_X` have no
    effect, and `positive` must be False. The rest is as for `LogisticRegression`.
    """

    _choices: ClassVar = {
        "solver": ("auto", "svd", "cholesky", "lsqr", "sparse_cg", "sag", "saga", "lbfgs"),
        "copy_X": SWITCH,
        "positive": (False,),
    }
    alpha: Any

    def __init__(
        self,
        alpha: Any = 1.0,
        *,
        tol: float = TOL,
        fit_intercept: bool = True,
        max_iter: int | None = None,
        warm_start: bool = False,
        method: str = "auto",
        options: Mapping[str, Any] | None = None,
        n_jobs: int | None = None,
        random_state: Any = None,
        verbose: int = 0,
        solver: str = "auto",
        copy_X: bool = True,
        positive: bool = False,
    ) -> None:
        self._keep_parameters(locals())

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output = True
        return tags

    def _strengths(self, targets: int) -> Array:
        if np.shape(self.alpha) not in ((), (1,), (targets,)):
            raise ValueError(f"alpha has shape {np.shape(self.alpha)}; give 1 or {targets} numbers")
        alphas = np.broadcast_to(self.alpha, targets).tolist()
        return np.array([check_number("alpha", alpha, zero=True) for alpha in alphas])

    def _report(self, X: Any, y: Array, shares: Array, results: list[dict[str, Any]]) -> None:
        """Of the target that is furthest from its goal. `shares` are the rows' weights over S."""
        with np.errstate(all="ignore"):
            centred = y - shares @ y if self.fit_intercept else y
            terms = shares[:, None] * centred
            units = np.hypot.reduce(multiply(X.T, terms), initial=0)
            if self.fit_intercept:
                units = np.maximum(units, LEAST_FIRST_GRADIENT * np.abs(terms).sum(axis=0))
            norms = np.array([result["gradient_norm"] for result in results])
            worst = np.argmax(np.where(norms == 0, 0, norms / units))
        goal = (self.options or {}).get("gtol") or self.tol * units[worst]
        report(results[worst], goal, units[worst])

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> "Ridge":
        """Fits the model to a dense or sparse X, which it never changes."""
        self._check_parameters()
        X, y = validate_data(self, X, y, multi_output=True, y_numeric=True, **FOR_FITTING)
        targets = plain(as_reals(y, "y").reshape(len(y), -1))
        count, width = targets.shape[1], X.shape[1]
        sample_weights = as_sample_weights(sample_weight, len(y))
        total = float(sample_weights.sum())
        relative = self.tol if (self.options or {}).get("gtol") is None else 0
        packed, gradient = (np.empty((width + self.fit_intercept, count)) for _ in range(2))
        with checked_rows(X) as rows:
            result = _native.train_targets(
                self._solver(0),
                rows,
                len(y),
                targets,
                as_row_weights(sample_weights, total),
                self._strengths(count) / total,
                self.fit_intercept,
                (relative, self._weight_tolerance()),
                self._pack(self._start(count, width)),
                packed,
                gradient,
            )
        norms = np.hypot.reduce(gradient, initial=0).tolist()
        results = [result | {"gradient_norm": norm} for norm in norms]
        if result["outcome"] != "converged":
            self._report(X, targets, sample_weights / total, results)
        self._record(results)
        coef, intercepts = self._unpack(packed)
        self.coef_ = coef[0] if count == 1 else coef
        one_number = y.ndim == 1 or not self.fit_intercept  # as in scikit-learn
        self.intercept_ = intercepts[0] if one_number else intercepts
        return self

    def predict(self, X: Any) -> Array:
        """X w + intercept, with a column for each target if there are several."""
        return self._outputs(X)


Ridge.__module__ = "hvopt"  # for pickles
