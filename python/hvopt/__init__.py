"""Minimisation of smooth functions from Hessian-vector products."""

import importlib
import os
from typing import TYPE_CHECKING, Any

from hvopt import _native
from hvopt._eigen import Eigenpair, leftmost_eigenpair
from hvopt._keeping import Solver
from hvopt._least_squares import least_squares
from hvopt._libsvm import load_libsvm
from hvopt._minimize import minimize, scipy_method
from hvopt._solver import show_options

# They come on first use, as importing scikit-learn is slow.
_ESTIMATORS = {"LinearSVC": "_classifiers", "LogisticRegression": "_classifiers", "Ridge": "_ridge"}

if TYPE_CHECKING:
    from hvopt._classifiers import LinearSVC, LogisticRegression
    from hvopt._ridge import Ridge
else:

    def __getattr__(name: str) -> Any:
        if name not in _ESTIMATORS:
            raise AttributeError(f"module 'hvopt' has no attribute {name!r}")
        return getattr(importlib.import_module(f"hvopt.{_ESTIMATORS[name]}"), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]


__all__ = [
    "Eigenpair",
    "LinearSVC",
    "LogisticRegression",
    "Ridge",
    "Solver",
    "least_squares",
    "leftmost_eigenpair",
    "load_libsvm",
    "minimize",
    "scipy_method",
    "show_options",
]
__version__ = _native.version()

os.register_at_fork(before=_native.release_threads)
