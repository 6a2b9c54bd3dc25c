"""Fits of the kinds that users bring to scikit-learn, for two libraries at their defaults."""

import ctypes
import re
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.svm import LinearSVC

from bench.tools import sets

PAUSE = 0.3  # seconds, in which the last fit's threads stop spinning


@dataclass(frozen=True)
class Fit:
    estimator: Any  # scikit-learn's class; hvopt's has the same name
    X: Any
    y: Any


def from_set(estimator: Any, name: str) -> Callable[[Path | None], Fit | None]:
    def make(folder: Path | None) -> Fit | None:
        data = (path := sets.find(name, folder)) and sets.load(path)
        return Fit(estimator, data.matrix, data.labels) if data else None

    return make


def embeddings(_: Path | None) -> Fit:
    """Normal features in single precision, with labels from a logistic model."""
    random = np.random.default_rng(1)
    X = random.standard_normal((60_000, 768), dtype=np.float32)
    margins = X @ (0.1 * random.standard_normal(768, dtype=np.float32))
    return Fit(LogisticRegression, X, margins > random.logistic(size=len(X)))


def targets(_: Path | None) -> Fit:
    """Normal features, and 50 noisy linear functions of them."""
    random = np.random.default_rng(1)
    X = random.normal(size=(10_000, 300))
    return Fit(Ridge, X, random.normal(X @ random.normal(size=(X.shape[1], 50))))


FITS: dict[str, Callable[[Path | None], Fit | None]] = {
    "clicks": from_set(LogisticRegression, "flights-onehot"),
    "embeddings": embeddings,
    "targets": targets,
    "words": from_set(LogisticRegression, "news20"),
    "margins": from_set(LinearSVC, "news20"),
}


def resident(field: str) -> float:
    found = re.search(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())
    return int(found[1]) * 1024 / 1e6 if found else np.nan


@dataclass(frozen=True)
class Outcome:
    seconds: float
    megabytes: float  # the peak of resident memory, less what was there before
    objective: float


def objective(fit: Fit, model: Any) -> float:
    """scikit-learn's at C = 1 or alpha = 1, computed here in double precision."""
    coef = np.atleast_2d(model.coef_).astype(float)
    z = np.vstack([fit.X[i : i + 4096] @ coef.T for i in range(0, len(fit.y), 4096)])
    z += model.intercept_
    penalty = np.sum(coef**2)
    if fit.estimator is Ridge:
        return float(np.sum((z - fit.y) ** 2) + penalty)
    own = fit.y[:, None] == model.classes_
    if fit.estimator is LinearSVC:
        losses = np.maximum(1 - np.where(own, z, -z), 0) ** 2
        return float(losses.sum() + (penalty + np.sum(model.intercept_**2)) / 2)
    z = z if z.shape[1] > 1 else np.c_[np.zeros(len(z)), z]
    return float(np.sum(np.logaddexp.reduce(z, axis=1) - z[own]) + penalty / 2)


def run(fit: Fit, estimator: Any) -> Outcome:
    time.sleep(PAUSE)
    ctypes.CDLL(None).malloc_trim(0)  # or the fit would reuse what the last one freed
    Path("/proc/self/clear_refs").write_text("5")  # resets the peak
    before, started = resident("VmRSS"), time.perf_counter()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        model = estimator().fit(fit.X, fit.y)
    seconds, peak = time.perf_counter() - started, resident("VmHWM")
    return Outcome(seconds, peak - before, objective(fit, model))
