"""newton-cg and arc beside the tables of their papers.

The figures are counts, from products alone, on one thread and with second_order=off. arc runs on
those problems of its paper that are built in, or in FOLDER, at the paper's size, from a standard
normal start.
"""

import argparse
import json
import os
import re
import subprocess
from pathlib import Path
from typing import Any

from bench.tools import runner
from bench.tools.tables import print_table

# He, Huang and Lu, Tables 1 and 2 at p = 2.5: the mean f and subproblems of Algorithm 2.
NEWTON_CG = {
    ("infeasibility", 100): (1.2e-13, 11.1),
    ("infeasibility", 500): (4.8e-15, 13.2),
    ("infeasibility", 1000): (3.1e-15, 14.4),
    ("repu", 100): (0.09, 60.1),
    ("repu", 500): (0.10, 153.3),
    ("repu", 1000): (0.10, 241.4),
}

ARC_SOLVERS = {
    "GLRT": ["subproblem=secular"],
    "RBB": ["subproblem=constrained", "inner=barzilai-borwein"],
    "RAPG": ["subproblem=constrained", "inner=accelerated"],
    "URBB": ["subproblem=unconstrained", "inner=barzilai-borwein"],
    "URAPG": ["subproblem=unconstrained", "inner=accelerated"],
}

# Condition (18) never holds: every product belongs to a Barzilai-Borwein step on the model itself.
NO_EIGENPAIRS = ["subproblem=unconstrained", "epsilon1=0"]

# Jiang, Zhou and Zhou, Table 1: mean iterations/products in the order of ARC_SOLVERS, rounded.
# A question mark stands for a figure that could not be read.
ARC = {
    ("BROYDN7D", 1000): "43/829 44/947 44/934 44/933 43/846",
    ("BRYBND", 1000): "34/1576 30/1314 30/? 30/1279 30/1262",
    ("CHAINWOO", 1000): "204/5463 293/10705 300/10626 291/8363 303/8684",
    ("DIXMAANF", 1500): "24/600 22/573 22/544 23/535 22/477",
    ("DIXMAANG", 1500): "25/607 25/653 24/? ?/418 23/442",
    ("DIXMAANH", 1500): "30/681 31/697 31/664 31/625 31/619",
    ("DIXMAANJ", 1500): "44/4520 49/2953 51/3324 50/2938 ?/?",
    ("DIXMAANK", 1500): "51/4884 ?/? ?/? 61/3524 62/3963",
    ("DIXMAANL", 1500): "58/4570 65/4127 66/4104 61/3399 65/3722",
    ("EXTROSNB", 1000): "1824/54023 1344/192873 1341/192161 1384/198546 1398/200544",
    ("FLETCHCR", 1000): "1970/42563 1982/53970 1984/53643 1981/52054 1977/51215",
    ("FREUROTH", 1000): "37/366 34/1122 36/1371 37/1400 35/1208",
    ("GENHUMPS", 1000): "?/? 1526/41837 1525/41841 1526/41730 1525/41763",
    ("GENROSE", 500): "1059/20704 1080/28237 1152/29888 1081/28124 1083/27979",
    ("NONCVXU2", 1000): "66/8066 128/7661 122/7638 123/7846 114/7211",
    ("NONCVXUN", 1000): "301/224971 2026/283404 2117/295838 2483/350646 2105/294676",
    ("OSCIPATH", 500): "39/6080 56/5658 57/5748 59/6007 57/5799",
    ("TOINTGSS", 1000): "19/119 15/368 16/495 15/323 16/373",
    ("TQUARTIC", 1000): "64/282 72/839 71/935 71/567 72/926",
    ("WOODS", 1000): "286/4543 383/9575 381/9427 382/9486 382/9543",
}

# The paper takes means over ten starts, which it does not give.
RANDOM_START = ["--start-scale", "0", "--start-noise", "1"]

HVOPT = str(runner.BUILD / "hvopt")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("folder", nargs="?", type=Path, help="of compiled CUTEst problems, named as WOODS-1000")
    add("--paper", choices=["newton-cg", "arc"], help="default: both")
    add(
        "--max-products",
        type=int,
        default=20000,
        help="for a run of arc; a problem that took the paper more is left out (default: 20000)",
    )


def solve(problem: list[str], method: str, options: list[str]) -> dict[str, Any]:
    command = [HVOPT, "solve", *problem, "--method", method, "--threads", "1", "--json", "-q"]
    for option in ["second_order=off", *options]:
        command += ["-o", option]
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    done = subprocess.run(command, capture_output=True, text=True, env=environment, check=False)
    if done.returncode not in (0, 1):
        raise SystemExit(done.stderr.strip() or f"hvopt solve failed on {problem[0]}")
    result: dict[str, Any] = json.loads(done.stdout)
    return result


def cost(result: dict[str, Any]) -> str:
    """Both papers count a subproblem whose step is refused."""
    if result["outcome"] != "converged":
        return "limit" if result["outcome"] == "evaluation_limit" else str(result["outcome"])
    return f"{result['iterations'] + result['rejected_steps']}/{result['products']}"


def compare_newton_cg() -> None:
    rows = []
    for (name, n), (value, subproblems) in NEWTON_CG.items():
        row = [name, str(n), f"{value:.2g}", str(subproblems)]
        for preset in ("paper", "tuned"):
            result = solve([f"{name}:{n}"], "newton-cg", ["gtol=1e-4", f"preset={preset}"])
            row += [f"{result['f']:.2g}", cost(result)]
        rows.append(row)
    print("newton-cg: f, and subproblems/products\n")
    ours = ["f with preset=paper", "preset=paper", "Default's f", "Default"]
    print_table(["Problem", "n", "Paper's f", "Paper", *ours], rows)


def compare_arc(folder: Path | None, max_products: int) -> None:
    builtin = {problem["name"] for problem in runner.listed("problems")}
    common = ["gtol=1e-5", f"max_products={max_products}"]
    rows, missing, costly = [], [], []
    for (name, n), published in ARC.items():
        if max(map(int, re.findall(r"/(\d+)", published))) > max_products:
            costly.append(f"{name}-{n}")
            continue
        if name in builtin:
            problem = f"{name}:{n}"
        elif folder and (folder / f"{name}-{n}").is_dir():
            problem = str(folder / f"{name}-{n}")
        else:
            missing.append(f"{name}-{n}")
            continue
        solvers = [*ARC_SOLVERS.values(), NO_EIGENPAIRS]
        runs = [*(["preset=paper", *options] for options in solvers), []]
        results = [solve([problem, *RANDOM_START], "arc", common + run) for run in runs]
        rows.append([f"{name}-{n}", "paper", *published.split(), "", ""])
        rows.append(["", "hvopt", *map(cost, results)])
    print("arc: subproblems/products\n")
    print_table(["Problem", "By", *ARC_SOLVERS, "BB", "Default"], rows)
    print("Not at hand:", ", ".join(missing) or "none")
    print("Past --max-products in the paper:", ", ".join(costly) or "none")


def run(arguments: argparse.Namespace) -> None:
    if arguments.folder and not arguments.folder.is_dir():
        raise SystemExit(f"{arguments.folder} is not a folder; name one of compiled problems")
    if arguments.paper != "arc":
        compare_newton_cg()
    if arguments.paper != "newton-cg":
        compare_arc(arguments.folder, arguments.max_products)
