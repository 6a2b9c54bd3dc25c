"""The nonlinear regressions that NIST has certified, from a folder of its .dat files."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import NDArray

Array = NDArray[Any]


def rational(b: Array, x: Array) -> Any:
    top = len(b) // 2 + 1
    return polyval(x, b[:top]) / (1 + x * polyval(x, b[top:]))


def peaks(b: Array, x: Array) -> Any:
    bells = (b[k] * np.exp(-(((x - b[k + 1]) / b[k + 2]) ** 2)) for k in (2, 5))
    return b[0] * np.exp(-b[1] * x) + sum(bells)


def cycles(b: Array, x: Array) -> Any:
    waves = ((2 * np.pi * x / period, k) for period, k in ((12, 1), (b[3], 4), (b[6], 7)))
    return b[0] + sum(b[k] * np.cos(angle) + b[k + 1] * np.sin(angle) for angle, k in waves)


FAMILIES: dict[str, Callable[..., Any]] = {
    "Bennett5": lambda b, x: b[0] * (b[1] + x) ** (-1 / b[2]),
    "BoxBOD Misra1a": lambda b, x: b[0] * (1 - np.exp(-b[1] * x)),
    "Chwirut1 Chwirut2": lambda b, x: np.exp(-b[0] * x) / (b[1] + b[2] * x),
    "DanWood": lambda b, x: b[0] * x ** b[1],
    "ENSO": cycles,
    "Eckerle4": lambda b, x: b[0] / b[1] * np.exp(-(((x - b[2]) / b[1]) ** 2) / 2),
    "Gauss1 Gauss2 Gauss3": peaks,
    "Hahn1 Kirby2 Thurber": rational,
    "Lanczos1 Lanczos2 Lanczos3": lambda b, x: b[::2] @ np.exp(-np.outer(b[1::2], x)),
    "MGH09": lambda b, x: b[0] * x * (x + b[1]) / (x * (x + b[2]) + b[3]),
    "MGH10": lambda b, x: b[0] * np.exp(b[1] / (x + b[2])),
    "MGH17": lambda b, x: b[0] + b[1:3] @ np.exp(-np.outer(b[3:], x)),
    "Misra1b": lambda b, x: b[0] * (1 - (1 + b[1] * x / 2) ** -2),
    "Misra1c": lambda b, x: b[0] * (1 - 1 / np.sqrt(1 + 2 * b[1] * x)),
    "Misra1d": lambda b, x: b[0] * b[1] * x / (1 + b[1] * x),
    "Nelson": lambda b, time, heat: b[0] - b[1] * time * np.exp(-b[2] * heat),
    "Rat42": lambda b, x: b[0] / (1 + np.exp(b[1] - b[2] * x)),
    "Rat43": lambda b, x: b[0] * (1 + np.exp(b[1] - b[2] * x)) ** (-1 / b[3]),
    "Roszman1": lambda b, x: b[0] - b[1] * x - np.arctan(b[2] / (x - b[3])) / np.pi,
}
MODELS = {name: model for names, model in FAMILIES.items() for name in names.split()}


class Regression:
    def __init__(self, folder: Path, name: str) -> None:
        text = (folder / f"{name}.dat").read_text()
        table = np.loadtxt(re.findall(r"^ *b\d+ *=(.*)", text, re.MULTILINE))
        *self.starts, self.certified, _ = table.T
        self.least = float(re.findall(r"Residual Sum of Squares: *(\S+)", text)[0])
        y, *self.inputs = np.loadtxt(text.rpartition("Data:")[2].splitlines()[1:]).T
        self.y = np.log(y) if name == "Nelson" else y
        self.model = MODELS[name]

    def residuals(self, b: Array) -> Any:
        return self.model(b, *self.inputs) - self.y

    def value(self, b: Array) -> Any:
        return self.residuals(b) @ self.residuals(b)

    def is_solved_by(self, b: Array) -> bool:
        """Terms that swap places give other parameters, and the same sum."""
        as_low = self.value(b) <= (1 + 1e-8) * self.value(self.certified)
        return bool(as_low or np.allclose(b, self.certified, rtol=1e-4, atol=0))
