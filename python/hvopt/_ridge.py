"""Least squares with an L2 penalty, as a scikit-learn estimator."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from hvopt._convert import Array, as_reals
from hvopt._linear import FOR_FITTING, SWITCH, TOL, LinearModel, Objective, Weights, check_number
from hvopt._rows import as_sample_weights, checked_rows, multiply
from hvopt._sklearn import RegressorMixin, validate_data

ROUNDING = 1e-14


class Ridge(RegressorMixin, LinearModel):
    """Least squares with scikit-learn's objective, sum_i s_i (z_i - y_i)^2 + alpha |w|^2.

    y may have a column for each of several targets, and `alpha` a number for each. `tol` is
    relative to the gradient's norm at w = 0 with the best intercept, so the units of y do not
    matter. `solver` and `copy_X` have no effect, and `positive` must be False. The rest is as for
    `LogisticRegression`.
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

    def _strengths(self, targets: int) -> list[float]:
        if np.shape(self.alpha) not in ((), (1,), (targets,)):
            raise ValueError(f"alpha has shape {np.shape(self.alpha)}; give 1 or {targets} numbers")
        alphas = np.broadcast_to(self.alpha, targets).tolist()
        return [check_number("alpha", alpha, zero=True) for alpha in alphas]

    def _gradient_scales(self, X: Any, objective: Objective) -> tuple[float, float]:
        """The first gradient's norm, and the rounding of the intercept's entry. The second is the
        larger where X explains nothing."""
        terms = objective.sample_weights * objective.labels / objective.total_weight
        with np.errstate(all="ignore"):  # X is not yet known to be finite
            first = np.linalg.norm(multiply(X.T, terms))
        return float(first), ROUNDING * float(np.abs(terms).sum()) if self.fit_intercept else 0

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> "Ridge":
        """Fits the model to a dense or sparse X, which it never changes."""
        self._check_parameters()
        X, y = validate_data(self, X, y, multi_output=True, y_numeric=True, **FOR_FITTING)
        targets = as_reals(y, "y").reshape(len(y), -1).T
        strengths = self._strengths(len(targets))
        sample_weights = as_sample_weights(sample_weight, len(y))
        total = float(sample_weights.sum())
        starts = self._start(len(targets), X.shape[1])
        coefs, intercepts, results = [], [], []
        with checked_rows(X) as rows:
            for k, target in enumerate(targets):
                mean = np.average(target, weights=sample_weights) if self.fit_intercept else 0.0
                objective = Objective("squared", strengths[k], target - mean, sample_weights, total)
                start = starts and Weights(starts.coef[[k]], starts.intercept[[k]] - mean)
                found, result = self._solve(
                    rows, objective, start, *self._gradient_scales(X, objective)
                )
                coefs.append(found.coef[0])
                intercepts.append(found.intercept[0] + mean)
                results.append(result)
        self._record(results)
        self.coef_ = coefs[0] if len(targets) == 1 else np.array(coefs)
        one_number = y.ndim == 1 or not self.fit_intercept  # as in scikit-learn
        self.intercept_ = intercepts[0] if one_number else np.array(intercepts)
        return self

    def predict(self, X: Any) -> Array:
        """X w + intercept, with a column for each target if there are several."""
        return self._outputs(X)


Ridge.__module__ = "hvopt"  # for pickles
