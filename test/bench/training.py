"""Training beside the fastest of LIBLINEAR and scikit-learn: time, memory, scale and bandwidth.

Solves end at a gradient norm of 1e-8, checked here, and times are medians of alternating runs. The
first run also finds each peer's loosest tolerance, and takes much longer. Rows are kept in
build/bench, so a table also shows those that earlier runs measured.

The parts `classes` and `memory` compare with another build of hvopt, if --baseline names one.

Sets that are absent are left out. --sets may also name any other set with the labels 1 and -1.
"""

import argparse
import json
import os
import statistics
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from bench.tools import fits, sets, trainers
from bench.tools.measuring import Record, alternate, other_jobs, time_passes, watch
from bench.tools.runner import BUILD, RESULTS, import_package, names, note
from bench.tools.tables import print_table
from bench.tools.trainers import THREADS, Case

SETS = ["a9a", "w8a", "fashion-0v6", "imdb-unigram", "ng20-bigram"]
LARGE = SETS[2:]
USUAL = [*SETS, "news20"]
LIBLINEAR = ["2.50 multi-core", "2.50 dual", "2.50 primal", "2.30 primal"]
MOST_CHOLESKY_COLUMNS = 5000
TEXT = ["imdb-unigram", "ng20-bigram", "news20"]
LONG_RUN = 5  # seconds; a rival that takes longer has only one run

Rows = Iterator[list[str]]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    sets.add_data_argument(parser)
    add = parser.add_argument
    add("--parts", type=names, default=",".join(PARTS), help="default: %(default)s")
    add("--sets", type=names, default=",".join(USUAL), help="default: %(default)s")
    add("--baseline", type=sets.existing_folder, metavar="BUILD", help="holds another hvopt")
    add("--rounds", type=int, default=3, help="runs of each; default: 3")


def paths(suited: list[str], arguments: argparse.Namespace, others: bool = True) -> Iterator[Path]:
    """The chosen sets that are at hand: of the usual ones those that suit, and any others."""
    for name in arguments.sets:
        wanted = name in suited or (others and name not in USUAL)
        if wanted and (path := sets.find(name, arguments.data)):
            yield path


def race(case: Case, peers: list[str], rounds: int) -> list[str]:
    """The columns of RACE."""
    tolerances = trainers.contenders(case, peers)
    products = trainers.train(case, THREADS, check=True)["products"]

    def ours(threads: int) -> float:
        return float(trainers.train(case, threads)["solve_seconds"])

    runs = {peer: partial(trainers.peer_seconds, peer, case, e) for peer, e in tolerances.items()}
    times = alternate({"ours": partial(ours, THREADS), **runs, "alone": partial(ours, 1)}, rounds)
    peer = min(runs, key=lambda name: times[name])
    return [
        case.data.path.name,
        "1/m" if abs(case.c - 1) < 1e-9 else "1e-6",
        peer,
        *(f"{times[name]:.3g}" for name in (peer, "ours", "alone")),
        str(products),
        *(f"{times[peer] / times[name]:.2f}" for name in ("alone", "ours")),
    ]


def solves(arguments: argparse.Namespace) -> Rows:
    for data in map(sets.load_binary, paths(SETS, arguments)):
        narrow = data.matrix.shape[1] <= MOST_CHOLESKY_COLUMNS
        peers = [*(["newton-cholesky"] if narrow else []), *LIBLINEAR, "lbfgs"]
        for l2 in (1 / len(data.labels), 1e-6):
            yield race(Case(data, l2), peers, arguments.rounds)


def has_baseline(arguments: argparse.Namespace, part: str) -> bool:
    if not arguments.baseline:
        note(f"{part} is left out: name another build's folder with --baseline")
    return bool(arguments.baseline)


def classes(arguments: argparse.Namespace) -> Rows:
    """The baseline takes minutes, and so has one run, amid ours."""
    if not has_baseline(arguments, "classes"):
        return
    for data in map(sets.load, paths(["news20"], arguments, others=False)):
        for loss in ("softmax", "squared-hinge"):
            case = Case(data, 1 / len(data.labels), loss)
            runs = [trainers.train(case, THREADS, check=True)]
            old = trainers.train(case, THREADS, build=arguments.baseline)
            runs += [trainers.train(case, THREADS) for _ in range(arguments.rounds - 1)]
            ours = statistics.median(run["solve_seconds"] for run in runs)
            yield [
                loss,
                *(f"{x:.3g}" for x in (old["solve_seconds"], ours, old["solve_seconds"] / ours)),
                *(
                    f"{run[key]:,.0f}"
                    for key in ("products", "megabytes")
                    for run in (old, runs[-1])
                ),
            ]


def defaults(arguments: argparse.Namespace) -> Rows:
    hvopt = import_package()
    for name, make in fits.FITS.items():
        if not (fit := make(arguments.data)):
            continue
        ours: list[fits.Outcome] = []
        theirs: list[fits.Outcome] = []
        for _ in range(arguments.rounds):
            ours.append(fits.run(fit, getattr(hvopt, fit.estimator.__name__)))
            if not theirs or theirs[0].seconds < LONG_RUN:
                theirs.append(fits.run(fit, fit.estimator))
        own, peer = (statistics.median(run.seconds for run in runs) for runs in (ours, theirs))
        yield [
            name,
            *(f"{figure:.3g}" for figure in (peer, own, own / peer)),
            f"{theirs[0].objective / ours[0].objective - 1:.0e}",
            *(f"{max(run.megabytes for run in runs):.0f}" for runs in (theirs, ours)),
        ]


def thousand(_: argparse.Namespace) -> Rows:
    path = sets.generated(20_000, 100_000, 50, 1000)
    usage = watch(BUILD / "hvopt", "train", "-m", THREADS, "--json", path)
    report = json.loads(usage.output)
    weights = 8 * report["classes"] * report["columns"] / 1e6
    yield [
        f"{report['classes']:,} x {report['columns']:,}",
        *(f"{x:.3g}" for x in (usage.seconds, weights, usage.megabytes, usage.megabytes / weights)),
    ]


def memory(arguments: argparse.Namespace) -> Rows:
    """With many classes the peaks at the goal are in `classes`."""
    if not has_baseline(arguments, "memory"):
        return
    for path in paths(TEXT, arguments):
        tight = ["", f"--gtol {trainers.GOAL}", f"--gtol {trainers.GOAL} --l2 1e-6"]
        for flags in ["-s 0"] if path.name == "news20" else ["-s 0", *tight]:
            old, new = (
                watch(build / "hvopt", "train", "-q", "-m", THREADS, *flags.split(), path).megabytes
                for build in (arguments.baseline, BUILD)
            )
            yield [f"{path.name} {flags}".strip(), f"{old:.0f}", f"{new:.0f}", f"{new / old:.2f}"]


def busy(arguments: argparse.Namespace) -> Rows:
    """With OpenMP's own spin count set, hvopt leaves its threads alone."""

    def use(path: Path, setting: str, figure: str) -> float:
        command = ["env", *setting.split(), BUILD / "hvopt", "train", "-q", "--l2", 1e-6, path]
        return float(getattr(watch(*command), figure))

    def ratio(path: Path, setting: str, base: str, figure: str) -> str:
        runs = {name: partial(use, path, name, figure) for name in (setting, base)}
        medians = alternate(runs, arguments.rounds)
        return f"{medians[setting] / medians[base]:.2f}"

    spin, alone = "GOMP_SPINCOUNT=300000", "OMP_NUM_THREADS=1"
    for path in paths(["w8a", "fashion-0v6", "imdb-unigram"], arguments):
        idle = ratio(path, "", spin, "seconds")
        with other_jobs(len(os.sched_getaffinity(0))):
            crowded = [ratio(path, setting, alone, "cpu_seconds") for setting in ("", spin)]
        yield [path.name, *crowded, idle]


def files(arguments: argparse.Namespace) -> Rows:
    model = RESULTS / "model.txt"
    ours = [BUILD / "hvopt", "train", "-m", THREADS]
    for path in paths(LARGE, arguments):
        pairs = [
            [watch(*program, "-s", 0, "-q", path, model) for program in (["liblinear-train"], ours)]
            for _ in range(arguments.rounds)
        ]
        theirs, own = (statistics.median(pair[k].seconds for pair in pairs) for k in (0, 1))
        peer_peak, peak = (max(pair[k].megabytes for pair in pairs) for k in (0, 1))
        tight = watch(*ours, "--gtol", trainers.GOAL, "-q", path, model).megabytes
        yield [
            path.name,
            *(f"{figure:.3g}" for figure in (theirs, own, theirs / own, peer_peak)),
            *(f"{figure:.0f} ({figure / peer_peak:.2f})" for figure in (peak, tight)),
        ]


def others(arguments: argparse.Namespace) -> Rows:
    """File to model again, with LIBLINEAR's default type and with many classes, in one run each."""
    model = RESULTS / "model.txt"
    for path in paths([*LARGE, "news20"], arguments):
        for kind in (0, 2, 1) if path.name == "news20" else (1,):
            theirs, own = (
                watch(*program, "-s", kind, "-q", path, model).seconds
                for program in (["liblinear-train"], [BUILD / "hvopt", "train", "-m", THREADS])
            )
            yield [f"{path.name} -s {kind}", *(f"{x:.3g}" for x in (theirs, own, theirs / own))]


def scale(arguments: argparse.Namespace) -> Rows:
    files = [sets.generated(rows) for rows in (50_000, 500_000)]
    rounds = [[time_passes(path, THREADS) for path in files] for _ in range(arguments.rounds)]
    for path, runs in zip(files, zip(*rounds, strict=True), strict=True):
        nonzeros = runs[0]["nonzeros"]
        times = [
            statistics.median(run[name]["seconds"] for run in runs)
            for name in ("gradient", "product")
        ]
        peak = watch(BUILD / "hvopt", "train", "--gtol", trainers.GOAL, "-q", path).megabytes
        yield [
            path.name,
            f"{nonzeros:,}",
            *(f"{1e9 * seconds / nonzeros:.2f}" for seconds in times),
            f"{1e6 * peak / nonzeros:.1f}",
        ]


def kernels(arguments: argparse.Namespace) -> Rows:
    for path in paths(USUAL, arguments):
        passes = time_passes(path, THREADS, "softmax" if path.name == "news20" else "logistic")
        stream = passes["stream"]["rate"]
        yield [
            path.name,
            f"{stream:.1f}",
            *(
                f"{1e3 * passes[name]['seconds']:.2f} ({passes[name]['rate'] / stream:.0%})"
                for name in ("value", "gradient", "product", "product_avx2", "product_portable")
            ),
        ]


RACE = (
    "Set; l2; Fastest peer; Peer, s; hvopt, s; 1 thread, s; Products; Speed-up, 1 thread; Speed-up"
)
PARTS = {
    "solves": (solves, RACE),
    "classes": (
        classes,
        "Loss; Baseline, s; hvopt, s; Speed-up; Baseline's products; Products; Baseline, MB; MB",
    ),
    "defaults": (
        defaults,
        "Fit; scikit-learn, s; hvopt, s; Ratio; Its objective's excess; Its extra MB; Extra MB",
    ),
    "thousand": (thousand, "Classes and columns; Seconds; Weights, MB; Peak, MB; Ratio"),
    "memory": (memory, "Set and flags; Baseline, MB; hvopt, MB; Ratio"),
    "busy": (busy, "Set; Busy: CPU over one thread's; if spinning; Idle: time over spinning's"),
    "files": (files, "Set; LIBLINEAR, s; hvopt, s; Speed-up; LIBLINEAR, MB; hvopt, MB; at 1e-8"),
    "others": (others, "Set and type; LIBLINEAR, s; hvopt, s; Speed-up"),
    "scale": (scale, "Set; Nonzeros; Gradient, ns each; Product, ns each; Peak bytes each"),
    "kernels": (kernels, "Set; Stream, GB/s; Value; Gradient; Product; with AVX2; portable"),
}


def print_means(rows: list[list[str]]) -> None:
    for threads, column in [(f"{THREADS} threads", -1), ("1 thread", -2)]:
        gains = [float(row[column]) for row in rows]
        mean = statistics.geometric_mean(gains)
        print(f"Speed-up on {threads}: geometric mean {mean:.2f}, least {min(gains)}.")
    print()


def run(arguments: argparse.Namespace) -> None:
    RESULTS.mkdir(exist_ok=True)
    for part in arguments.parts:
        if part not in PARTS:
            raise SystemExit(f"there is no part {part!r}; choose from {', '.join(PARTS)}")
        measure, header = PARTS[part]
        record = Record(f"training-{part}")
        for row in measure(arguments):
            record[" ".join(row[: 2 if header == RACE else 1])] = row
        print_table(header.split("; "), list(record.values()))
        if part == "solves" and record:
            print_means(list(record.values()))
