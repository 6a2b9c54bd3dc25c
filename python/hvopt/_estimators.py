"""Linear models with an L2 penalty, as scikit-learn estimators."""

from collections.abc import Mapping
from typing import Any, Literal, TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy.special import log_expit, log_softmax

from hvopt._convert import Array, as_reals
from hvopt._linear import (
    ClassifierMixin,
    LinearModel,
    Objective,
    RegressorMixin,
    as_rows,
    as_sample_weights,
    check_classification_targets,
    check_number,
    validate_data,
)

ClassWeight = Mapping[Any, float] | Literal["balanced"] | None
Classifier = TypeVar("Classifier", bound="LinearClassifier")

TOL = 1e-10  # scikit-learn asks equivalent fits to agree to seven digits
ROUNDING = 1e-14


def weigh_classes(class_weight: ClassWeight, classes: NDArray[Any], totals: Array) -> Array:
    """`totals` holds the sum of the sample weights of each class."""
    if isinstance(class_weight, str) and class_weight == "balanced":
        return np.asarray(totals.mean() / np.where(totals > 0, totals, np.inf))
    if class_weight is None:
        return np.ones(len(classes))
    if not isinstance(class_weight, Mapping):
        raise ValueError(f"class_weight cannot be {class_weight!r}; give a dict or 'balanced'")
    labels = classes.tolist()
    strangers = [label for label in class_weight if label not in labels]
    # A fold may lack a class, so extra labels are suspect only beside classes that are left out.
    if strangers and not all(label in class_weight for label in labels):
        raise ValueError(f"class_weight has the labels {strangers}; use those of y: {labels}")
    weights = [class_weight.get(label, 1) for label in labels]
    return np.array([check_number("a class_weight", weight, zero=True) for weight in weights])


class LinearClassifier(ClassifierMixin, LinearModel):
    C: float
    class_weight: ClassWeight
    classes_: NDArray[Any]

    def _loss(self, classes: int) -> str:
        raise NotImplementedError

    def _penalised_constant(self) -> float | None:
        return None

    def fit(self: Classifier, X: Any, y: Any, sample_weight: Any = None) -> Classifier:
        """Fits the model to a dense or sparse X, which it never changes."""
        strength = 1 / check_number("C", self.C, infinity=True)
        tol = check_number("tol", self.tol, zero=True)
        X, y = validate_data(self, X, y, accept_sparse="csr", dtype=np.float64, order="C")
        check_classification_targets(y)
        classes, labels = np.unique(y, return_inverse=True)
        sample_weights = as_sample_weights(sample_weight, len(y))
        totals = np.bincount(labels, sample_weights).astype(np.float64)
        class_weights = weigh_classes(self.class_weight, classes, totals)
        if np.count_nonzero(totals * class_weights) < 2:
            raise ValueError("only one class, or none, has any weight; give at least two classes")
        # A single output is positive for the library's first class, but scikit-learn's second.
        order = np.array([1, 0]) if len(classes) == 2 else np.arange(len(classes))
        objective = Objective(
            self._loss(len(classes)),
            strength,
            labels.astype(np.float64),
            sample_weights,
            float(np.sum(totals * class_weights)),
            self._penalised_constant(),
            order.astype(np.float64),
            class_weights[order],
        )
        weights = self._starting_weights(1 if len(classes) == 2 else len(classes), X.shape[1])
        self._record([self._solve(as_rows(X), objective, tol, weights)])
        if objective.loss == "softmax":
            # Adding the same to every class changes no probability, so only a penalty fixes it.
            free = weights[:, -1:] if strength > 0 else weights
            free -= free.mean(axis=0)
        self.classes_ = classes
        self.coef_, self.intercept_ = np.ascontiguousarray(weights[:, :-1]), weights[:, -1].copy()
        return self

    def decision_function(self, X: Any) -> Array:
        """A score for each class; with two classes one score, positive for `classes_[1]`."""
        outputs = self._outputs(X)
        return outputs.ravel() if outputs.shape[1] == 1 else outputs

    def predict(self, X: Any) -> NDArray[Any]:
        """The class with the highest score."""
        scores = self.decision_function(X)
        best = (scores > 0).astype(int) if scores.ndim == 1 else scores.argmax(axis=1)
        return self.classes_.take(best)


class LogisticRegression(LinearClassifier):
    """Logistic regression; multinomial with more than two classes.

    It has scikit-learn's objective, C sum_i s_i loss_i + |w|^2 / 2, with an unpenalised intercept.

    Parameters
    ----------
    C : the inverse of the penalty's strength; `numpy.inf` for no penalty.
    tol : the 2-norm of the gradient to reach, with the objective divided by C sum_i s_i.
    class_weight : a dict from labels to factors on their rows' weights s_i, or "balanced".
    max_iter : the limit on steps; None for the library's.
    warm_start : start from `coef_` and `intercept_`, if there are any.
    method, options : as for `hvopt.minimize`.
    n_jobs : the number of threads; None for OpenMP's default.
    random_state : the library's `seed`. None is 0, so that a fit can be repeated.

    Attributes
    ----------
    coef_, intercept_, classes_, n_iter_ : as in scikit-learn.
    outcome_, gradient_norm_ : how the solve ended. Anything but "converged" also gives a warning.
    """

    def __init__(
        self,
        *,
        C: float = 1.0,
        tol: float = TOL,
        fit_intercept: bool = True,
        class_weight: ClassWeight = None,
        max_iter: int | None = None,
        warm_start: bool = False,
        method: str = "auto",
        options: Mapping[str, Any] | None = None,
        n_jobs: int | None = None,
        random_state: Any = None,
        verbose: int = 0,
    ) -> None:
        keep_parameters(self, locals())

    def _loss(self, classes: int) -> str:
        return "logistic" if classes == 2 else "softmax"

    def predict_log_proba(self, X: Any) -> Array:
        """The logarithms of `predict_proba`, finite even where that rounds to zero."""
        scores = self.decision_function(X)
        if scores.ndim == 1:
            return np.column_stack([log_expit(-scores), log_expit(scores)])
        return np.asarray(log_softmax(scores, axis=1))

    def predict_proba(self, X: Any) -> Array:
        """The probability of each class, in the order of `classes_`."""
        return np.asarray(np.exp(self.predict_log_proba(X)))


class LinearSVC(LinearClassifier):
    """A linear support vector machine with the squared hinge loss, each class against the rest.

    As in scikit-learn, the intercept is the penalised weight of a constant feature whose value is
    `intercept_scaling`; None leaves it unpenalised. The rest is as for `LogisticRegression`.
    """

    intercept_scaling: float | None

    def __init__(
        self,
        *,
        C: float = 1.0,
        tol: float = TOL,
        fit_intercept: bool = True,
        intercept_scaling: float | None = 1.0,
        class_weight: ClassWeight = None,
        max_iter: int | None = None,
        warm_start: bool = False,
        method: str = "auto",
        options: Mapping[str, Any] | None = None,
        n_jobs: int | None = None,
        random_state: Any = None,
        verbose: int = 0,
    ) -> None:
        keep_parameters(self, locals())

    def _loss(self, classes: int) -> str:
        return "squared-hinge"

    def _penalised_constant(self) -> float | None:
        if self.intercept_scaling is None or not self.fit_intercept:
            return None
        return check_number("intercept_scaling", self.intercept_scaling)


class Ridge(RegressorMixin, LinearModel):
    """Least squares with scikit-learn's objective, sum_i s_i (z_i - y_i)^2 + alpha |w|^2.

    y may have a column for each of several targets, and `alpha` a number for each. `tol` is
    relative to the gradient's norm at w = 0 with the best intercept, so the units of y do not
    matter. The rest is as for `LogisticRegression`.
    """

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
    ) -> None:
        keep_parameters(self, locals())

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output = True
        return tags

    def _strengths(self, targets: int) -> list[float]:
        if np.shape(self.alpha) not in ((), (1,), (targets,)):
            raise ValueError(f"alpha has shape {np.shape(self.alpha)}; give 1 or {targets} numbers")
        alphas = np.broadcast_to(self.alpha, targets).tolist()
        return [check_number("alpha", alpha, zero=True) for alpha in alphas]

    def _gradient_goal(self, rows: Any, objective: Objective, tol: float) -> float:
        """Where X explains nothing, the first gradient is below the rounding of the intercept's."""
        terms = objective.sample_weights * objective.labels / objective.total_weight
        rounding = ROUNDING * np.abs(terms).sum() if self.fit_intercept else 0
        return float(max(tol * np.sqrt(np.sum((rows.T @ terms) ** 2)), rounding))

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> "Ridge":
        """Fits the model to a dense or sparse X, which it never changes."""
        tol = check_number("tol", self.tol, zero=True)
        checks = {"accept_sparse": "csr", "dtype": np.float64, "order": "C", "y_numeric": True}
        X, y = validate_data(self, X, y, reset=True, multi_output=True, **checks)
        targets = as_reals(y, "y").reshape(len(y), -1).T
        strengths = self._strengths(len(targets))
        sample_weights = as_sample_weights(sample_weight, len(y))
        total = float(sample_weights.sum())
        rows = as_rows(X)
        weights = self._starting_weights(len(targets), X.shape[1])
        results = []
        for k, target in enumerate(targets):
            mean = np.average(target, weights=sample_weights) if self.fit_intercept else 0.0
            objective = Objective("squared", strengths[k], target - mean, sample_weights, total)
            gtol = self._gradient_goal(rows, objective, tol)
            if self.warm_start and self.__sklearn_is_fitted__():
                weights[k, -1] -= mean
            results.append(self._solve(rows, objective, gtol, weights[k : k + 1]))
            weights[k, -1] += mean
        self._record(results)
        self.coef_ = (weights[0, :-1] if len(targets) == 1 else weights[:, :-1]).copy()
        self.intercept_ = weights[0, -1] if y.ndim == 1 else weights[:, -1].copy()
        return self

    def predict(self, X: Any) -> Array:
        """X w + intercept, with a column for each target if there are several."""
        return self._outputs(X)


def keep_parameters(estimator: LinearModel, arguments: Mapping[str, Any]) -> None:
    """scikit-learn wants them stored as given, and checked only by `fit`."""
    vars(estimator).update({name: value for name, value in arguments.items() if name != "self"})
