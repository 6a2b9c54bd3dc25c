"""A solver for a sequence of nearby problems."""

import threading
from collections.abc import Mapping
from typing import Any

from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult

from hvopt import _native
from hvopt._minimize import Function, minimize
from hvopt._solver import KeptMethod, as_method


class Solver:
    """`minimize`, keeping what it has learnt of the Hessian for the next call.

    That is its pattern, its factor and the secant pairs. They are tested on the first step of each
    solve, so the next problem may be any: one that is near the last just takes fewer calls.
    A copy or a pickle has the method and the options, and nothing that was learnt.
    """

    def __init__(self, method: str | None = "auto", options: Mapping[str, Any] | None = None):
        self._method = KeptMethod(as_method(method))
        methods = dict(_native.methods())
        if self._method not in methods:
            raise ValueError(f"there is no method {method!r}; give one of {', '.join(methods)}")
        self._options = dict(options or {})
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[type["Solver"], tuple[str, dict[str, Any]]]:
        return type(self), (str(self._method), self._options)

    def __repr__(self) -> str:
        return f"Solver({str(self._method)!r}, {self._options!r})"

    def minimize(
        self,
        fun: Function,
        x0: ArrayLike,
        args: Any = (),
        *,
        options: Mapping[str, Any] | None = None,
        **keywords: Any,
    ) -> OptimizeResult:
        """Takes the arguments of `hvopt.minimize`, but for `method`.

        `options` and `tol` override the solver's own options, for this call alone.
        """
        if "method" in keywords:
            raise TypeError("a Solver has one method; give it as Solver(method=...)")
        own = {"keep": True, **self._options}
        if keywords.get("tol") is not None:
            own.pop("gtol", None)
        if options and "maxiter" in options:
            own.pop("max_iterations", None)
        if not self._lock.acquire(blocking=False):
            raise ValueError("the solver is in use; give each thread and callback its own")
        try:
            merged = own | dict(options or {})
            return minimize(fun, x0, args, self._method, options=merged, **keywords)
        finally:
            self._lock.release()
