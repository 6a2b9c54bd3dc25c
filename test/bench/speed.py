"""Reading and logistic regression beside LIBLINEAR, on one set at l2 = 1/m with 2 threads.

Times are medians of alternating runs. Both solves end at a gradient norm of 1e-8, checked here.
If the set is absent, a generated one of the size of imdb-unigram stands in.
"""

import argparse
import statistics

from bench.tools import sets, trainers
from bench.tools.measuring import alternate, time_passes, watch
from bench.tools.tables import print_table
from bench.tools.trainers import PRIMAL, THREADS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    sets.add_data_argument(parser)
    parser.add_argument("--set", default="imdb-unigram", help="default: %(default)s")
    parser.add_argument("--rounds", type=int, default=3, help="runs of each; default: 3")


def run(arguments: argparse.Namespace) -> None:
    path = sets.find_or_generate(arguments.set, arguments.data)
    data = sets.load_binary(path)
    case = trainers.Case(data, 1 / len(data.labels))
    tolerance = trainers.primal_tolerance(case)
    trainers.train(case, THREADS, check=True)
    reads = []

    def ours() -> float:
        report = trainers.train(case, THREADS)
        reads.append(report["read_seconds"])
        return float(report["solve_seconds"])

    # LIBLINEAR reads the whole file before it refuses a negative C.
    runs = {
        "their read": lambda: watch("liblinear-train", "-c", -1, path, status=1).seconds,
        "our solve": ours,
        "their solve": lambda: trainers.peer_seconds(PRIMAL, case, tolerance),
    }
    times = alternate(runs, arguments.rounds)
    rows = [
        ("reading (2.30)", times["their read"], statistics.median(reads)),
        (f"solving ({PRIMAL})", times["their solve"], times["our solve"]),
    ]
    print_table(
        [path.name, "LIBLINEAR, s", "hvopt, s", "Speed-up"],
        [
            [name, f"{theirs:.3f}", f"{own:.3f}", f"{theirs / own:.1f}"]
            for name, theirs, own in rows
        ],
    )
    passes = time_passes(path, THREADS)
    product, stream = passes["product"], passes["stream"]
    print(
        f"A product takes {1e3 * product['seconds']:.1f} ms. It reads {product['rate']:.1f} GB/s, "
        f"{product['rate'] / stream['rate']:.0%} of the streaming {stream['rate']:.1f} GB/s.\n"
    )
