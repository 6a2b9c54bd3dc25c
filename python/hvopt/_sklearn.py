"""What the estimators take from scikit-learn, or from _standalone where it is not installed."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from hvopt._standalone import *  # noqa: F403
else:
    try:
        from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin
        from sklearn.exceptions import ConvergenceWarning
        from sklearn.utils.multiclass import check_classification_targets
        from sklearn.utils.validation import check_is_fitted, validate_data
    except ImportError:
        from hvopt._standalone import *  # noqa: F403

__all__ = [
    "BaseEstimator",
    "ClassifierMixin",
    "ConvergenceWarning",
    "RegressorMixin",
    "check_classification_targets",
    "check_is_fitted",
    "validate_data",
]
