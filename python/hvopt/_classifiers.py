"""Linear classifiers with an L2 penalty, as scikit-learn estimators."""

from collections.abc import Mapping
from typing import Any, ClassVar, Literal, TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy.special import log_expit, log_softmax

from hvopt._convert import Array
from hvopt._linear import FOR_FITTING, SWITCH, TOL, LinearModel, Objective, check_number
from hvopt._rows import as_sample_weights, checked_rows
from hvopt._sklearn import ClassifierMixin, check_classification_targets, validate_data

ClassWeight = Mapping[Any, float] | Literal["balanced"] | None
Classifier = TypeVar("Classifier", bound="LinearClassifier")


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
    penalty: str | None
    C: float
    intercept_scaling: float | None
    class_weight: ClassWeight
    classes_: NDArray[Any]

    def _loss(self, classes: int) -> str:
        raise NotImplementedError

    def _penalised_constant(self) -> float | None:
        if self.intercept_scaling is None or not self.fit_intercept:
            return None
        return check_number("intercept_scaling", self.intercept_scaling)

    def fit(self: Classifier, X: Any, y: Any, sample_weight: Any = None) -> Classifier:
        """Fits the model to a dense or sparse X, which it never changes."""
        self._check_parameters()
        strength = 0 if self.penalty is None else 1 / check_number("C", self.C, infinity=True)
        X, y = validate_data(self, X, y, **FOR_FITTING)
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
        start = self._start(1 if len(classes) == 2 else len(classes), X.shape[1])
        with checked_rows(X) as rows:
            (coef, intercept), result = self._solve(rows, objective, start)
        if objective.loss == "softmax":
            # Adding the same to every class changes no probability, so only a penalty fixes it.
            intercept -= intercept.mean()
            if strength == 0:
                coef -= coef.mean(axis=0)
        self.classes_, self.coef_, self.intercept_ = classes, coef, intercept
        self._record([result])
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
    tol : the 2-norm of the gradient to reach, with the objective divided by C sum_i s_i. At the
        default or below, the fit also goes on until `coef_` is right to about 1e-6 of its norm.
    class_weight : a dict from labels to factors on their rows' weights s_i, or "balanced".
    max_iter : the limit on steps; None for the library's.
    warm_start : start from `coef_` and `intercept_`, if there are any.
    method, options : as for `hvopt.minimize`.
    n_jobs : the number of threads; None for OpenMP's default.
    random_state : the library's `seed`. None is 0, so that a fit can be repeated.
    penalty, l1_ratio : as in scikit-learn, but only for an L2 penalty or none.
    solver, dual, intercept_scaling, multi_class : taken so that code for scikit-learn gives the
        same model, or an error. They choose no algorithm; but "liblinear" penalises the intercept,
        as `LinearSVC` does.

    Attributes
    ----------
    coef_, intercept_, classes_, n_iter_ : as in scikit-learn.
    outcome_, gradient_norm_ : how the solve ended.
    """

    _choices: ClassVar = {
        "penalty": ("l2", None, "deprecated"),  # the last is a default in scikit-learn
        "l1_ratio": (0, None),
        "multi_class": ("auto", "multinomial", "ovr", "deprecated"),
        "dual": SWITCH,
        "solver": ("auto", "lbfgs", "liblinear", "newton-cg", "newton-cholesky", "sag", "saga"),
    }
    solver: str
    multi_class: str

    def __init__(
        self,
        penalty: str | None = "l2",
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
        l1_ratio: float | None = 0.0,
        solver: str = "auto",
        dual: bool = False,
        intercept_scaling: float | None = 1.0,
        multi_class: str = "auto",
    ) -> None:
        self._keep_parameters(locals())

    def _loss(self, classes: int) -> str:
        if classes > 2 and (self.solver == "liblinear" or self.multi_class == "ovr"):
            raise ValueError(
                "solver='liblinear' and multi_class='ovr' are for two classes; leave them out for "
                "a multinomial model, or use OneVsRestClassifier"
            )
        if classes == 2 and self.multi_class == "multinomial":
            raise ValueError(
                "multi_class='multinomial' is not for two classes; leave it out, and double C for "
                "the same probabilities"
            )
        return "logistic" if classes == 2 else "softmax"

    def _penalised_constant(self) -> float | None:
        return super()._penalised_constant() if self.solver == "liblinear" else None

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
    `intercept_scaling`; None leaves it unpenalised. `penalty`, `loss` and `multi_class` take only
    their defaults, and `dual` has no effect. The rest is as for `LogisticRegression`.
    """

    _choices: ClassVar = {
        "penalty": ("l2",),
        "loss": ("squared_hinge",),
        "multi_class": ("ovr",),
        "dual": ("auto", *SWITCH),
    }

    def __init__(
        self,
        penalty: str = "l2",
        loss: str = "squared_hinge",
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
        multi_class: str = "ovr",
        dual: bool | str = "auto",
    ) -> None:
        self._keep_parameters(locals())

    def _loss(self, classes: int) -> str:
        return "squared-hinge"

    def _record(self, results: list[dict[str, Any]]) -> None:
        """Where scikit-learn has a number and not an array, so do we."""
        super()._record(results)
        self.n_iter_ = int(self.n_iter_[0])
        if not self.fit_intercept:
            self.intercept_ = 0.0


LogisticRegression.__module__ = LinearSVC.__module__ = "hvopt"  # for pickles
