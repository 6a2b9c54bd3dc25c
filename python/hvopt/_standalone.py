"""The little of scikit-learn that the estimators need, for where it is not installed."""

import inspect
from typing import Any

import numpy as np
from scipy import sparse

from hvopt._convert import as_floats, check_finite


class ConvergenceWarning(UserWarning):
    pass


class BaseEstimator:
    def get_params(self, deep: bool = True) -> dict[str, Any]:
        return {name: getattr(self, name) for name in inspect.signature(type(self)).parameters}

    def set_params(self, **parameters: Any) -> "BaseEstimator":
        for name, value in parameters.items():
            if name not in self.get_params():
                raise ValueError(f"there is no parameter {name!r}; get_params() lists them")
            setattr(self, name, value)
        return self


class ClassifierMixin:
    def score(self: Any, X: Any, y: Any, sample_weight: Any = None) -> float:
        """The accuracy."""
        return float(np.average(self.predict(X) == np.ravel(y), weights=sample_weight))


class RegressorMixin:
    def score(self: Any, X: Any, y: Any, sample_weight: Any = None) -> float:
        """R^2, averaged over the targets."""
        y = np.reshape(y, (len(y), -1))
        misses = y - self.predict(X).reshape(y.shape), y - np.average(y, 0, sample_weight)
        ours, of_mean = (np.average(miss**2, 0, sample_weight) for miss in misses)
        return float(np.mean(1 - ours / of_mean))


def check_is_fitted(estimator: Any) -> None:
    if not estimator.__sklearn_is_fitted__():
        raise ValueError(f"this {type(estimator).__name__} is not fitted; call fit first")


def check_classification_targets(y: Any) -> None:
    if y.dtype.kind == "f" and np.any(y != np.round(y)):
        raise ValueError("y is continuous; give class labels, or use Ridge")


def validate_data(
    estimator: Any, X: Any, y: Any = None, reset: bool = True, multi_output: bool = False, **_: Any
) -> Any:
    """`reset` is for `fit`, which leaves the values of X to the library to check."""
    X = X.tocsr() if sparse.issparse(X) else as_floats(X, "X")
    if X.ndim != 2 or 0 in X.shape:
        raise ValueError(f"X has shape {X.shape}; give a matrix with a row for each sample")
    if not reset:
        check_finite(X)
        if X.shape[1] != estimator.n_features_in_:
            raise ValueError(f"X has {X.shape[1]} features; give {estimator.n_features_in_}")
        return X
    y = np.asarray(y)
    if y.shape[:1] != X.shape[:1] or y.ndim > 1 + multi_output:
        raise ValueError(f"y has shape {y.shape}; give a target for each of {X.shape[0]} rows")
    if y.dtype.kind == "f" and not np.isfinite(y).all():
        raise ValueError("y contains NaN or infinity; replace them")
    estimator.n_features_in_ = X.shape[1]
    return X, y
