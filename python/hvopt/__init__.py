"""Minimisation of smooth functions from Hessian-vector products."""

import importlib
import os
from typing import TYPE_CHECKING, Any

from hvopt import _native
from hvopt._eigen import Eigenpair, leftmost_eigenpair
from hvopt._libsvm import load_libsvm
from hvopt._minimize import minimize, scipy_method

if TYPE_CHECKING:
    from hvopt._estimators import LinearSVC, LogisticRegression, Ridge
else:

    def __getattr__(name: str) -> Any:
        """The estimators come on first use, as importing scikit-learn is slow."""
        if name in __all__:
            return getattr(importlib.import_module("hvopt._estimators"), name)
        raise AttributeError(f"module 'hvopt' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]


__all__ = [
    "Eigenpair",
    "LinearSVC",
    "LogisticRegression",
    "Ridge",
    "leftmost_eigenpair",
    "load_libsvm",
    "minimize",
    "scipy_method",
]
__version__ = _native.version()

os.register_at_fork(before=_native.release_threads)
