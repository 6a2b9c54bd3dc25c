"""hvopt-mpi on this machine against one process, with one thread in each.

The solves are of logistic regression to a gradient norm of 1e-8. Figures are medians of alternating
runs. Memory is the peak of the largest rank.
"""

import argparse
import json
import statistics
import subprocess
import tempfile
from pathlib import Path

from bench.tools import sets
from bench.tools.runner import BUILD
from bench.tools.tables import print_table

MPIRUN = [
    *("mpirun", "--allow-run-as-root", "--mca", "plm", "isolated", "--mca", "pml", "ob1"),
    *("--mca", "btl", "self,vader", "--mca", "oob_tcp_if_include", "lo"),
]
COLUMNS = {
    "read_seconds": ("Read (s)", ".2f"),
    "solve_seconds": ("Solve (s)", ".2f"),
    "megabytes": ("Memory (MB)", ",.0f"),
    "g_evals": ("Gradients", ".0f"),
    "products": ("Products", ".0f"),
    "messages": ("Messages", ".0f"),
    "message_megabytes": ("Their size (MB)", ".0f"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "file",
        nargs="?",
        type=Path,
        help="a plain LIBSVM file, or a set of --data; default: 70 million generated nonzeros",
    )
    sets.add_data_argument(parser)
    add("--ranks", type=int, nargs="+", default=[1, 2], metavar="P", help="default: 1 2")
    add("--rounds", type=int, default=3, help="runs of each; default: 3")


def train(path: Path, ranks: int) -> dict[str, float]:
    """With no ranks it runs hvopt itself."""
    with tempfile.NamedTemporaryFile("r") as peaks:
        command = [
            *([*MPIRUN, "-n", str(ranks)] if ranks else []),
            *("/usr/bin/time", "-f", "%M", "-a", "-o", peaks.name),
            str(BUILD / ("hvopt-mpi" if ranks else "hvopt")),
            *("train", str(path), "--threads", "1", "--gtol", "1e-8", "--json"),
        ]
        report: dict[str, float] = json.loads(subprocess.check_output(command))
        report["megabytes"] = max(map(int, peaks)) * 1024 / 1e6
    report["message_megabytes"] = report.get("message_bytes", 0) / 1e6
    return report


def run(arguments: argparse.Namespace) -> None:
    if not (BUILD / "hvopt-mpi").exists():
        raise SystemExit("there is no build/hvopt-mpi; run meson configure build -Dmpi=enabled")
    if arguments.file:
        path = sets.file_or_set(arguments.file, arguments.data)
    elif arguments.data:
        raise SystemExit(f"name one of the sets in {arguments.data}, or leave out --data")
    else:
        path = sets.generated(500_000)
    counts = [0, *arguments.ranks]
    rounds = [{ranks: train(path, ranks) for ranks in counts} for _ in range(arguments.rounds)]
    values = [report["f"] for reports in rounds for report in reports.values()]
    if max(values) - min(values) > 1e-9 * max(values):
        raise SystemExit(f"the runs disagree on the optimum: {values}")

    def median(ranks: int, name: str) -> float:
        return statistics.median(reports[ranks].get(name, 0) for reports in rounds)

    first = rounds[0][0]
    print(
        f"{path.name}: {first['rows']:,} x {first['columns']:,}, {first['nonzeros']:,} nonzeros\n"
    )
    print_table(
        ["Run", *(title for title, _ in COLUMNS.values()), "Speed-up", "Share of memory"],
        [
            [
                f"-n {ranks}" if ranks else "hvopt",
                *(format(median(ranks, name), form) for name, (_, form) in COLUMNS.items()),
                f"{median(0, 'solve_seconds') / median(ranks, 'solve_seconds'):.2f}",
                f"{median(ranks, 'megabytes') / median(0, 'megabytes'):.2f}",
            ]
            for ranks in counts
        ],
    )
