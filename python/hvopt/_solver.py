"""The library's methods and options, and its progress, as all of the package sees them."""

import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np

from hvopt import _native
from hvopt._convert import as_number

# SciPy's methods for the same problems. Whoever names one gets our default.
SCIPY_METHODS = ("trust-ncg", "trust-krylov", "trust-exact", "dogleg")


class KeptMethod(str):
    """A method's name, with a list in which the extension leaves its solver between calls."""

    def __init__(self, name: str) -> None:
        self.holder: list[object] = []


def as_method(method: object) -> str:
    name = str(method).lower()
    return "auto" if method is None or name in SCIPY_METHODS else name


def as_text(name: str, value: object) -> str:
    if isinstance(value, bool | np.bool_):
        return "on" if value else "off"
    if isinstance(value, str | numbers.Integral):
        return str(value)
    return repr(as_number(value, f"the option {name}"))


def as_options(*layers: Mapping[str, object]) -> tuple[str, ...]:
    """Names and values in turn. A later layer overrides an earlier one, except with None."""
    given = {name: value for layer in layers for name, value in layer.items() if value is not None}
    return tuple(text for name, value in given.items() for text in (name, as_text(name, value)))


def show_options(method: str | None = None) -> None:
    """Prints the methods and the options that they all have, or else one method's own options."""
    methods = dict(_native.methods())
    name = None if method is None else as_method(method)
    if name is None:
        print("Methods", *(f"  {key:20}{summary}" for key, summary in methods.items()), sep="\n")
    elif name not in methods:
        raise ValueError(f"there is no method {method!r}; give one of {', '.join(methods)}")
    print(f"Options of {name or 'every method'}")
    for option, default, values, meaning in _native.options(name):
        print(f"  {option} = {default}, in {values}\n      {meaning}")


def print_step(state: Mapping[str, Any]) -> None:
    if state["nit"] == 0:
        print(f"{'step':>6} {'f':>22} {'gradient':>10} {'products':>9}  kind")
    line = "{nit:6} {fun:22.15g} {gradient_norm:10.3e} {products:9}  {step}"
    print(line.format_map(state), flush=True)
