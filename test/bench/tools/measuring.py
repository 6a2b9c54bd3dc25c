"""Timing commands, taking medians, and remembering results between runs."""

import json
import resource
import statistics
import subprocess
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bench.tools.runner import BUILD, RESULTS


def alternate(runs: Mapping[str, Callable[[], float]], rounds: int) -> dict[str, float]:
    """The median of each, where they take turns so that a drifting machine slows all alike."""
    results = [{name: run() for name, run in runs.items()} for _ in range(rounds)]
    return {name: statistics.median(result[name] for result in results) for name in runs}


@dataclass(frozen=True)
class Usage:
    seconds: float
    megabytes: float  # the peak of resident memory
    output: str
    cpu_seconds: float


def children_cpu_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


@contextmanager
def other_jobs(count: int) -> Iterator[None]:
    """Keeps so many cores busy."""
    jobs = [subprocess.Popen(["sh", "-c", "while :; do :; done"]) for _ in range(count)]
    try:
        yield
    finally:
        for job in jobs:
            job.kill()
            job.wait()


def watch(*command: object, status: int = 0) -> Usage:
    """Runs a command under GNU time, since a child of Python inherits Python's peak memory."""
    started, used = time.perf_counter(), children_cpu_seconds()
    words = ["/usr/bin/time", "-f", "%M", *map(str, command)]
    done = subprocess.run(words, capture_output=True, text=True, check=False)
    seconds = time.perf_counter() - started
    if done.returncode != status:
        raise SystemExit(f"{' '.join(words)} ended with status {done.returncode}:\n{done.stderr}")
    return Usage(
        seconds,
        int(done.stderr.split()[-1]) * 1024 / 1e6,
        done.stdout,
        children_cpu_seconds() - used,
    )


def time_passes(path: Path, threads: int, loss: str = "logistic") -> dict[str, Any]:
    """What passes.c measures."""
    target = "test/bench/passes"
    subprocess.run(["ninja", "-C", BUILD, target], capture_output=True, check=True)
    figures: dict[str, Any] = json.loads(watch(BUILD / target, path, threads, loss).output)
    return figures


class Record(dict[str, Any]):
    """A dictionary that lives in a JSON file under build/bench."""

    def __init__(self, name: str) -> None:
        self.path = RESULTS / f"{name}.json"
        super().__init__(json.loads(self.path.read_text()) if self.path.exists() else {})

    def __setitem__(self, key: str, value: Any) -> None:
        super().__setitem__(key, value)
        self.path.parent.mkdir(exist_ok=True)
        self.path.write_text(json.dumps(self, indent=1))
