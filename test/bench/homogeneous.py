"""The experiments of the homogeneous framework paper, on LIBSVM files.

`direction` is its Table 1: Krylov steps for one least-squares direction. `methods` and `warm-start`
are its section 6.2: logistic regression to a gradient norm of 1e-8, with no preconditioner.
"""

import argparse
import json
import subprocess
from pathlib import Path
from statistics import mean
from typing import Any

from bench.tools import sets
from bench.tools.runner import BUILD
from bench.tools.tables import print_table

PROGRAM = "test/bench/homogeneous"
GAMMAS = [1e-3, 1e-4, 1e-5, 1e-6]

METHODS = [
    "hsodm-homotopy",
    "hsodm-adaptive",
    "regularized-newton",
    *(f"regularized-newton preset=paper sigma={sigma}" for sigma in ["1e-3", "1e-4", "1e-5"]),
]
SCHEDULES = {"tuned": "", "paper": "preset=paper", "proved": "concordance=1 max_iterations=300"}
WARM_STARTS = ["off", "previous", "rescaled"]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("part", choices=PARTS)
    parser.add_argument(
        "files", nargs="+", type=Path, help="LIBSVM files or sets of --data, with labels 1 and -1"
    )
    sets.add_data_argument(parser)
    parser.add_argument("--l2", type=float, default=1e-5, help="of logistic regression")
    parser.add_argument(
        "--deviation", type=float, default=10, help="of each entry of the random start"
    )


def measure(*words: object) -> list[dict[str, Any]]:
    done = subprocess.run([BUILD / PROGRAM, *map(str, words)], stdout=subprocess.PIPE, check=False)
    if done.returncode:
        raise SystemExit(done.returncode)
    return [json.loads(line) for line in done.stdout.splitlines()]


def solve(arguments: argparse.Namespace, path: Path, method: str) -> dict[str, Any]:
    words = [*method.split(), "gtol=1e-8", "precondition=off"]
    return measure("solve", path, arguments.l2, arguments.deviation, *words)[0]


def direction(arguments: argparse.Namespace) -> None:
    columns = {
        "CG": ("cg", ".1f"),
        "MINRES": ("minres", ".1f"),
        "Lanczos": ("lanczos", ".1f"),
        "Its shift": ("shift", ".3f"),
        "CG at that shift": ("cg_at_shift", ".1f"),
    }
    rows = []
    for path in arguments.files:
        lines = measure("direction", path, *GAMMAS)
        for gamma in GAMMAS:
            samples = [line for line in lines if line["gamma"] == gamma]
            means = [format(mean(s[key] for s in samples), form) for key, form in columns.values()]
            rows.append([path.name, f"{gamma:.0e}", *means])
    print_table(["Set", "gamma", *columns], rows)


def methods(arguments: argparse.Namespace) -> None:
    keys = ["outcome", "iterations", "f_evals", "g_evals", "products"]
    rows = []
    for path in arguments.files:
        for method in METHODS:
            result = solve(arguments, path, method)
            rows.append([path.name, method, *(str(result[k]) for k in keys), f"{result['f']:.12f}"])
    print_table(["Set", "Method", "Outcome", "Steps", "Values", "Gradients", "Products", "f"], rows)


def warm_start(arguments: argparse.Namespace) -> None:
    def cell(path: Path, options: str, start: str) -> str:
        result = solve(arguments, path, f"hsodm-homotopy {options} warm_start={start}")
        unfinished = "" if result["outcome"] == "converged" else "*"
        return f"{result['products']} ({result['iterations']}{unfinished})"

    rows = [
        [path.name, name, *(cell(path, options, start) for start in WARM_STARTS)]
        for path in arguments.files
        for name, options in SCHEDULES.items()
    ]
    print("Products (steps); * marks a run that ended before it converged.\n")
    print_table(["Set", "Schedule", *WARM_STARTS], rows)


PARTS = {"direction": direction, "methods": methods, "warm-start": warm_start}


def run(arguments: argparse.Namespace) -> None:
    arguments.files = [sets.file_or_set(word, arguments.data) for word in arguments.files]
    subprocess.run(["ninja", "-C", BUILD, "--quiet", PROGRAM], check=True)
    PARTS[arguments.part](arguments)
