"""Shifted geometric means and performance profiles."""

import math
import statistics
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from bench.tools.runner import Run


@dataclass(frozen=True)
class Measure:
    title: str
    cost: Callable[[Run], float]
    shift: float = 50
    failure: float | None = 20_000  # None stands for the time limit

    def costs(self, runs: Sequence[Run], limit: float) -> list[float]:
        return [self.cost(run) if run.solved(limit) else math.inf for run in runs]

    def mean(self, runs: Sequence[Run], limit: float) -> float:
        """exp(mean log(cost + shift)) - shift."""
        failure = limit if self.failure is None else self.failure
        costs = [failure if cost == math.inf else cost for cost in self.costs(runs, limit)]
        return statistics.geometric_mean(cost + self.shift for cost in costs) - self.shift


ITERATIONS = Measure("Iterations", lambda run: run.iterations)
WORK = Measure("Work", lambda run: run.g_evals + run.products)
WORK_AND_VALUES = Measure("Work + values", lambda run: run.g_evals + run.products + run.f_evals)
TIME = Measure("Time", lambda run: run.seconds, shift=0.01, failure=None)


def profile_ratios(costs: Mapping[str, Sequence[float]]) -> dict[str, list[float]]:
    """For each solver, its cost over the least of all on each problem that it solved, sorted."""
    least = [min(column) for column in zip(*costs.values(), strict=True)]
    return {
        solver: sorted(
            cost / best if cost > best else 1
            for cost, best in zip(row, least, strict=True)
            if cost < math.inf
        )
        for solver, row in costs.items()
    }
