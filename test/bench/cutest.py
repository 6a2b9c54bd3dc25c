"""General minimisation from products alone, beside PETSc TAO, on CUTEst or built-in problems.

Solved means a gradient norm of 1e-5 at the returned point within 20,000 iterations and 10 s of CPU
on one thread, with second_order=off. Work is gradients plus products. Means are geometric, shifted
by 50 or by 0.01 s, with a failure as 20,000 or 10 s. A solve under 0.1 s is repeated, and its
median time taken. Runs are added to a CSV file as they end, and are not made a second time.

With bounds, the gradient is the projected one.
"""

import argparse
import csv
import hashlib
import math
import re
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import astuple, fields
from pathlib import Path

from bench.tools import figures, runner
from bench.tools.runner import Problem, Run, note
from bench.tools.scores import ITERATIONS, TIME, WORK, WORK_AND_VALUES, profile_ratios
from bench.tools.tables import print_table

RECORDED = "tao-nls,tao-lmvm,scipy-trust-ncg,scipy-trust-krylov,gal-tru-r0.01,gal-arc-r0.01"
PEER_COLUMNS = ["name", "n", "solver", "solved", "iter", "nf", "ng", "nhv", "gnorm"]
LIMIT = 10.0
LARGEST_RATIO = 32
SAME_VALUE = 1e-5  # relative to the lowest f, or to 1

Table = dict[str, list[Run]]  # by solver, in the order of the problems


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("folder", nargs="?", type=Path, help="of compiled problems; default: the built-in ones")
    add("--methods", type=runner.names, default="auto", metavar="A,B:NAME=VALUE:NAME=VALUE")
    add("--tao", type=runner.names, metavar="ntr,nls,lmvm", help="default: ntr; '' for none")
    add(
        "--bounds",
        nargs="?",
        type=lowest_values,
        const={},
        metavar="TSV",
        help="the problems have bounds, so TAO runs bntr and bqnls; a table with the columns name, "
        "n and lowest_f shows which runs end above that",
    )
    add("--ablate", action="store_true", help="add auto with each switch turned over; no TAO")
    add("--perturb", type=int, default=0, metavar="SEED", help="move the starts by up to 30%%")
    add("--limit", type=runner.positive, default=LIMIT, metavar="SECONDS", help="default: 10")
    add("--only", type=pattern, default="", metavar="REGEX", help="problems to take")
    add("--skip", type=pattern, default="^$", metavar="REGEX", help="problems to leave out")
    add("--jobs", type=int, default=1, help="problems to run at once")
    add("--csv", type=Path, help="default: one in build/bench")
    add("--again", action="store_true", help="make the runs even if the CSV file has them")
    add("--no-run", action="store_true", help="only report what the CSV file has")
    add("--plot", type=Path, metavar="SVG", help="the profiles; default: beside the CSV file")
    add(
        "--peers",
        type=peer_table,
        metavar="TSV",
        help=f"add solvers that ran elsewhere, from the columns {', '.join(PEER_COLUMNS)}",
    )
    add(
        "--recorded",
        nargs="?",
        type=runner.names,
        const=RECORDED,
        default="",
        metavar="A,B",
        help="take only these from --peers; with no list, the six that the manual shows",
    )


def peer_table(path: str) -> dict[tuple[str, str], Run]:
    """Runs by problem and solver. They were made on another machine, so they have no time here."""

    def as_run(row: dict[str, str]) -> Run:
        solved = row["solved"] == "1"
        counts = [row[key] if solved else "0" for key in ("iter", "nf", "ng", "nhv")]
        norm = row["gnorm"] if solved else "nan"
        return Run.parse([row["n"], "recorded", *counts, "0", "nan", norm, "0", "nan"])

    try:
        with open(path, newline="") as file:
            rows = csv.DictReader(file, delimiter="\t", restval="")
            if absent := [name for name in PEER_COLUMNS if name not in (rows.fieldnames or [])]:
                raise ValueError(f"its first line lacks the columns {', '.join(absent)}")
            return {(f"{row['name']}-{row['n']}", row["solver"]): as_run(row) for row in rows}
    except (OSError, ValueError) as error:
        raise argparse.ArgumentTypeError(f"cannot read {path}: {error}") from error


def lowest_values(path: str) -> dict[str, float]:
    try:
        with open(path, newline="") as file:
            rows = csv.DictReader(file, delimiter="\t", restval="")
            return {f"{row['name']}-{row['n']}": float(row["lowest_f"]) for row in rows}
    except (OSError, KeyError, ValueError) as error:
        raise argparse.ArgumentTypeError(f"cannot read lowest_f from {path}: {error}") from error


def pattern(text: str) -> re.Pattern[str]:
    try:
        return re.compile(text)
    except re.error as error:
        raise argparse.ArgumentTypeError(f"not a regular expression: {error}") from error


class Journal:
    """The CSV file, seen under one seed and time limit. Of two rows for a run, the later counts."""

    def __init__(self, path: Path, seed: int, limit: float) -> None:
        self.path = path
        self.rules = [str(seed), f"{limit:g}"]
        self.build = hashlib.sha256((runner.BUILD / runner.RUNNER).read_bytes()).hexdigest()[:8]
        self.runs: dict[tuple[str, str], Run] = {}
        self.builds: dict[tuple[str, str], str] = {}
        self.lock = threading.Lock()
        header = ["problem", "solver", "seed", "limit", "build", *(f.name for f in fields(Run))]
        if not path.exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            self.append(header)
        with path.open(newline="") as file:
            rows = csv.reader(file)
            if next(rows, None) != header:
                sys.exit(f"{path}: this benchmark did not write it; give another --csv")
            for row in rows:
                if row[2:4] == self.rules:
                    self.runs[row[0], row[1]] = Run.parse(row[5:])
                    self.builds[row[0], row[1]] = row[4]

    def append(self, row: list[object] | list[str]) -> None:
        with self.lock, self.path.open("a", newline="") as file:
            csv.writer(file, lineterminator="\n").writerow(row)

    def add(self, problem: str, solver: str, result: Run) -> None:
        self.append([problem, solver, *self.rules, self.build, *astuple(result)])
        self.runs[problem, solver] = result
        self.builds[problem, solver] = self.build


def choose_problems(arguments: argparse.Namespace) -> dict[str, Problem]:
    if arguments.folder:
        files = sorted(arguments.folder.resolve().glob("*/OUTSDIF.d"))
        sources = {file.parent.name: str(file.parent) for file in files}
        if not sources:
            sys.exit(f"{arguments.folder}: no folder in it holds OUTSDIF.d; give their parent")
    else:
        topic = "problems" if arguments.bounds is None else "bounded"
        sources = {row["name"]: row["name"] for row in runner.listed(topic)}
    return {
        name: Problem(source, seed=arguments.perturb)
        for name, source in sources.items()
        if arguments.only.search(name) and not arguments.skip.search(name)
    }


def ablations() -> list[str]:
    return ["auto"] + [
        f"auto:{option['name']}={'off' if option['default'] == 'on' else 'on'}"
        for option in runner.listed("options", "--method", "auto")
        if option["type"] == "switch" and (option["method"] or option["name"] == "lengthen")
    ]


def choose_solvers(arguments: argparse.Namespace) -> list[str]:
    tao = arguments.tao
    if tao is None:
        usual = ["ntr"] if arguments.bounds is None else ["bntr", "bqnls"]
        tao = usual if runner.has_tao() and not arguments.ablate else []
    if not runner.has_tao():
        note("TAO cannot run, as the build found no PETSc")
    ours = (ablations() if arguments.ablate else []) + arguments.methods
    return list(dict.fromkeys(ours + [f"tao-{name}" for name in tao]))


def make_runs(
    problems: dict[str, Problem],
    solvers: list[str],
    journal: Journal,
    arguments: argparse.Namespace,
) -> None:
    def work(name: str) -> None:
        due = [s for s in solvers if arguments.again or (name, s) not in journal.runs]
        for solver, result in runner.solve(problems[name], due, arguments.limit) if due else []:
            journal.add(name, solver, result)
            note(
                f"{name:16} {solver:28} {result.outcome:16} "
                f"work {WORK.cost(result):7} {result.seconds:9.5f} s"
            )

    with ThreadPoolExecutor(max(arguments.jobs, 1)) as pool:
        list(pool.map(work, problems))


def recorded_peers(problems: list[str], arguments: argparse.Namespace) -> Table:
    runs = arguments.peers
    if not runs or arguments.perturb or arguments.limit != LIMIT:
        note("recorded peers are left out: they need --peers, the usual starts and the usual limit")
        return {}
    peers = {}
    for solver in arguments.recorded or dict.fromkeys(solver for _, solver in runs):
        if all((name, solver) in runs for name in problems):
            peers[f"{solver} (recorded)"] = [runs[name, solver] for name in problems]
        else:
            note(f"{solver} is left out: --peers does not have it on all these problems")
    return peers


def print_means(measured: Table, recorded: Table, limit: float) -> None:
    base = next(
        (name for name in ("tao-ntr", "tao-bntr") if name in measured), next(iter(measured))
    )
    counts = [ITERATIONS, WORK, WORK_AND_VALUES]
    rows = []
    for solver, runs in (measured | recorded).items():
        row = [solver, str(sum(run.solved(limit) for run in runs))]
        row += [f"{measure.mean(runs, limit):.1f}" for measure in counts]
        if solver in measured:
            seconds = TIME.mean(runs, limit)
            row += [f"{1e3 * seconds:.2f}", f"{seconds / TIME.mean(measured[base], limit):.2f}"]
        else:
            row += ["", ""]
        rows.append(row)
    solved = f"Solved of {len(measured[base])}"
    titles = [measure.title for measure in counts]
    print_table(["Solver", solved, *titles, "Time (ms)", f"Time / {base}"], rows)


def print_unsolved(problems: list[str], measured: Table, limit: float) -> None:
    rows = [
        [solver, name, run.outcome, f"{run.f:.6g}", f"{run.gradient_norm:.1e}"]
        for solver, runs in measured.items()
        for name, run in zip(problems, runs, strict=True)
        if not run.solved(limit)
    ]
    if rows:
        print_table(["Solver", "Unsolved", "Outcome", "f", "Gradient norm"], rows)


def print_higher(problems: list[str], measured: Table, lowest: dict[str, float]) -> None:
    rows = [
        [solver, name, f"{run.f:.10g}", f"{lowest[name]:.10g}"]
        for solver, runs in measured.items()
        for name, run in zip(problems, runs, strict=True)
        if name in lowest and run.f - lowest[name] > SAME_VALUE * max(abs(lowest[name]), 1)
    ]
    if rows:
        print_table(["Solver", "Ends higher", "f", "Lowest known"], rows)


def plot_profiles(measured: Table, recorded: Table, limit: float, path: Path) -> None:
    figure, (left, right) = figures.panels(1, 2, height=3.8)
    count = len(next(iter(measured.values())))
    for axes, measure, table, title in [
        (left, WORK, measured | recorded, "Gradients plus products"),
        (right, TIME, measured, "CPU time"),
    ]:
        costs = {solver: measure.costs(runs, limit) for solver, runs in table.items()}
        for index, (solver, ratios) in enumerate(profile_ratios(costs).items()):
            shown = [ratio for ratio in ratios if ratio <= LARGEST_RATIO]
            shares = [100 * k / count for k in [*range(len(shown) + 1), len(shown)]]
            style = figures.line_style(index) | {"linewidth": 2 if solver in measured else 1}
            axes.step([1, *shown, LARGEST_RATIO], shares, where="post", label=solver, **style)
        axes.set(xscale="log", xlim=(1, LARGEST_RATIO), ylim=(0, 100), title=title)
        axes.set_xlabel("factor of the best solver's cost")
        figures.set_ticks(axes.xaxis, [2**k for k in range(int(math.log2(LARGEST_RATIO)) + 1)])
    left.set_ylabel(f"% of {count} solved within it")
    figures.save(figure, path)


def run(arguments: argparse.Namespace) -> None:
    runner.build()
    problems = choose_problems(arguments)
    solvers = choose_solvers(arguments)
    kind = ("cutest" if arguments.folder else "builtin") + "-bounds" * (
        arguments.bounds is not None
    )
    path = arguments.csv or runner.RESULTS / f"{kind}.csv"
    journal = Journal(path, arguments.perturb, arguments.limit)
    if not arguments.no_run:
        make_runs(problems, solvers, journal, arguments)

    done = [name for name in problems if all((name, s) in journal.runs for s in solvers)]
    if not done or not solvers:
        sys.exit("no problem has a run of every solver; check --only, --skip and --methods")
    if len(done) < len(problems):
        print(f"Left out, for lack of a run: {', '.join(p for p in problems if p not in done)}.\n")
    stale = sum(journal.builds[name, s] != journal.build for name in done for s in solvers)
    if stale:
        note(f"{stale} of these runs were made by another build; --again makes them anew")

    measured = {solver: [journal.runs[name, solver] for name in done] for solver in solvers}
    recorded = recorded_peers(done, arguments) if arguments.peers or arguments.recorded else {}
    print_means(measured, recorded, arguments.limit)
    print_unsolved(done, measured, arguments.limit)
    print_higher(done, measured, arguments.bounds or {})
    plot = arguments.plot or path.with_suffix(".svg")
    plot_profiles(measured, recorded, arguments.limit, plot)
    note(f"runs in {path}, profiles in {plot}")
