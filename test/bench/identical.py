"""Whether two builds give the same results, bit for bit, on one thread.

Both solve the built-in problems with every method and switch, and train on three generated sets
and on each LIBSVM file of the data folder. Compared are the point or the model file, the exit
status, the warnings, and all but the seconds of what the old build reports. A case is named by its
command line; one that begins with "library" calls libhvopt, as the command cannot take products by
differences or spoil a function. The exit status is 1 if a case differs or gives no result.
"""

import argparse
import bz2
import ctypes
import gzip
import hashlib
import itertools
import json
import lzma
import math
import multiprocessing
import os
import random
import re
import shutil
import subprocess
import tempfile
import time
import zlib
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from bench.tools.runner import note
from bench.tools.tables import print_table

Fields = dict[str, str]
Switches = dict[str, list[str]]  # for each method, the settings of its own options

ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}
MPIRUN = [
    *("mpirun", "--quiet", "--allow-run-as-root", "--oversubscribe", "--bind-to", "none"),
    *("--mca", "plm", "isolated", "--mca", "pml", "ob1", "--mca", "btl", "self,vader"),
    *("--mca", "oob_tcp_if_include", "lo", "--mca", "mpi_yield_when_idle", "1", "-n", "2"),
]
HANG_SECONDS = 600
OUTPUT = "output"

SMALL, MODERATE = 16, 144
SOLVE_LIMITS = "-o max_iterations=200 -o max_products=2000"
# Each is tried with every method.
VARIANTS = [
    "-o preset=paper",
    "-o eigensolver=arpack -o second_order=certify",
    "-o second_order=certify --start-noise 1",
    "-o gtol=0",
    "-o gtol=0 -o preset=paper",
]
AUTO_VARIANTS = [
    "-o assemble=off -o quasi_newton=off -o scale=off",
    "-o assemble=off -o basis_megabytes=0 -o max_inner=8",
    "-o factor_megabytes=0.02",
    "-o lengthen=off -o forcing=0.1 -o seed=1",
    "-o gtol=0 --start-scale 100",
]
# Branches that a number selects, or two options together.
COMBINATIONS = {
    "hsodm": ["-o backend=factor -o preset=paper"],
    "hsodm-homotopy": ["-o concordance=1"],
    "newton-cg": ["-o lipschitz=100"],
    "arc": ["-o backend=factor -o preset=paper"],
    "trust-region": ["-o backend=factor -o search=delta", "-o backend=factor -o gtol=0"],
}
FAULTS = ["none", "wrong-gradient", "rough", "offset", "undefined"]
FAULTY_PROBLEMS = ["TRIDIA", "GENROSE", "COSINE", "hidden-saddle"]

# Bytes of text up to which a set is small, and from which it is large.
SMALL_SET, LARGE_SET = 400_000, 5_000_000
# These fits factorise a dense Hessian at every step, so they are left out on a wide set.
FACTORISING = re.compile("an2ce|backend=factor")
WIDE_SET = 200
OPENERS: dict[str, Callable[..., Any]] = {".xz": lzma.open, ".gz": gzip.open, ".bz2": bz2.open}
LIBSVM_ROW = re.compile(rb"^[-+.\deE]+[ \t]+\d+:", re.MULTILINE)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("old", type=Path, metavar="OLD_BUILD", help="a build folder")
    add("new", type=Path, metavar="NEW_BUILD", help="the one that should agree with it")
    add("--data", type=Path, metavar="FOLDER", help="of LIBSVM files: plain, .xz, .gz or .bz2")
    add("--only", type=re.compile, default="", metavar="REGEX", help="the cases that match")
    add("--list", action="store_true", help="name the cases, and run none")


def listed(build: Path, topic: str) -> list[dict[str, Any]]:
    text = subprocess.check_output([build / "hvopt", "list", topic, "--json"])
    return list(json.loads(text)[topic])


def find_switches(build: Path) -> Switches:
    switches: Switches = {method["name"]: [] for method in listed(build, "methods")}
    for option in listed(build, "options"):
        if option["method"] and option["type"] in ("switch", "choice"):
            others = [value for value in option["range"].split("|") if value != option["default"]]
            switches[option["method"]] += [f"-o {option['name']}={value}" for value in others]
    return switches


def choose(method: str) -> str:
    return f"--method {method}" + (" -o lipschitz=100" if method == "cr" else "")


def solve_cases(problems: list[str], switches: Switches) -> Iterator[str]:
    for problem, method in itertools.product(problems, switches):
        forms = [
            f"{problem}:{size}{given}"
            for size in (SMALL, MODERATE)
            for given in ("", " --products-only")
        ]
        variants = VARIANTS + switches[method] + COMBINATIONS.get(method, [])
        if method == "auto":
            pairs = list(itertools.product(forms, ["", *variants, *AUTO_VARIANTS]))
            full_size = [problem, f"{problem} --products-only"]
            pairs += itertools.product(full_size, ["", "-o gtol=0", "-o factor_megabytes=0.2"])
        else:
            # To save time, each variant gets one form, which a checksum picks.
            pairs = [(form, "") for form in forms]
            pairs += [
                (forms[zlib.crc32(f"{problem} {method} {variant}".encode()) % len(forms)], variant)
                for variant in variants
            ]
        for form, variant in pairs:
            yield f"solve {form} {choose(method)} {variant} {SOLVE_LIMITS}"


def library_cases(problems: list[str], switches: Switches) -> Iterator[str]:
    for problem, method in itertools.product(problems, switches):
        for fault in FAULTS if problem in FAULTY_PROBLEMS else FAULTS[:1]:
            yield f"library {problem}:{SMALL} {fault} {choose(method)} {SOLVE_LIMITS}"
    for problem in problems:
        yield f"library {problem}:{MODERATE} none --method auto -o gtol=0 {SOLVE_LIMITS}"


def generate(path: Path, rows: int, columns: int, classes: int, spread: float) -> Path:
    """Columns range in scale from 1 to `spread`."""
    draw = random.Random(path.name)
    with path.open("w") as file:
        for row in range(rows):
            label = row % classes
            entries = [
                f"{j + 1}:{draw.gauss(j % classes == label, 1) * spread ** (j / columns):.6g}"
                for j in sorted(draw.sample(range(columns), 10))
            ]
            print(label, *entries, file=file)
    return path


def read_head(path: Path) -> bytes:
    with OPENERS.get(path.suffix, open)(path, "rb") as file:
        return bytes(file.read(LARGE_SET))


def set_name(path: Path) -> str:
    return re.sub(r"\s", "_", path.stem if path.suffix in OPENERS else path.name)


def find_sets(data: Path | None, scratch: Path) -> dict[str, Path]:
    paths = [
        generate(scratch / "generated-classes", 200, 12, 4, 1),
        generate(scratch / "generated-wide", 150, 1500, 3, 10),
        generate(scratch / "generated-unscaled", 200, 12, 2, 1e8),
    ]
    if data:
        files = [path for path in sorted(data.iterdir()) if path.is_file()]
        found = [path for path in files if LIBSVM_ROW.match(read_head(path).lstrip())]
        if not found:
            raise SystemExit(f"{data} holds no LIBSVM file")
        paths += found
    return {set_name(path): path for path in paths}


def small_fits(loss: str, switches: Switches) -> Iterator[str]:
    weights = "-p 0.5" if loss == "squared" else "--balanced"
    yield from ("-c 1e6 --intercept --gtol 0", f"-B 2 {weights}", "-o precondition=off")
    yield from ("-v 3 --intercept", "-v 3 -e 0.01", "-C -v 2 -e 0.01", "-e 1e-30")
    yield from switches["auto"]
    for method in switches:
        if method != "auto":
            yield f"{choose(method)} -e 1e-4 -o max_products=300"
            yield f"{choose(method)} --intercept --gtol 0 -o max_products=300"
    yield "--method trust-region -o backend=factor -o max_products=300"


def train_cases(name: str, path: Path, switches: Switches, with_mpi: bool) -> Iterator[str]:
    head = read_head(path)
    labels = {float(line.split()[0]) for line in head.splitlines()[:-1] if line.strip()}
    is_regression = not all(label.is_integer() for label in labels)
    losses = ["squared"] if is_regression else ["logistic", "squared-hinge", "softmax", "squared"]
    is_large = len(head) == LARGE_SET
    limits = f"-o max_iterations=100 -o max_products={25 if is_large else 300}"
    for loss in losses:
        fits = ["--intercept -e 1e-3"]
        if not is_large or loss == "logistic":
            fits += ["--gtol 1e-10"]
        if not is_large:
            fits += ["", "-e 0.01", "--intercept --gtol 0", "-c 4 --warm-start START"]
        if len(head) <= SMALL_SET:
            more = small_fits(loss, switches)
            is_wide = max(map(int, re.findall(rb"(\d+):", head))) > WIDE_SET
            fits += [fit for fit in more if not (is_wide and FACTORISING.search(fit))]
        for fit in fits:
            own_limits = "-o max_iterations=100" if "max_products" in fit else limits
            yield f"train {name} --loss {loss} {fit} {own_limits}"
    if with_mpi:
        yield f"mpi {name} --loss {losses[0]} --intercept -e 1e-6 {limits}"
        if name.startswith("generated"):
            yield f"mpi {name} --loss softmax --intercept --gtol 0 {limits}"
            yield f"mpi {name} --loss squared-hinge --method arc -v 2 {limits}"


def find_cases(old: Path, new: Path, sets: dict[str, Path]) -> list[str]:
    def both_have(name: str) -> bool:
        found = all(any(build.glob(name)) for build in (old, new))
        if not found:
            note(f"the cases that need {name} are left out, as a build lacks it")
        return found

    switches = find_switches(old)
    problems = [problem["name"] for problem in listed(old, "problems")]
    cases = list(solve_cases(problems, switches))
    if both_have("libhvopt.so.*.*[0-9]"):
        cases += library_cases(problems, switches)
    with_mpi = both_have("hvopt-mpi")
    for name, path in sets.items():
        cases += train_cases(name, path, switches, with_mpi)
    return [" ".join(case.split()) for case in cases]


class Result(ctypes.Structure):
    """hv_result, up to its seconds."""

    _fields_ = (
        ("outcome", ctypes.c_int),
        *((name, ctypes.c_char_p) for name in ("message", "method")),
        ("f", ctypes.c_double),
        ("gradient", ctypes.c_void_p),
        ("gradient_norm", ctypes.c_double),
        ("second_order", ctypes.c_char_p),
        ("lowest_eigenvalue", ctypes.c_double),
        ("iterations", ctypes.c_int64),
        *((f"{kind}_steps", ctypes.c_int64) for kind in ("krylov", "factor", "curvature")),
        *((f"{kind}_steps", ctypes.c_int64) for kind in ("gradient", "rejected")),
        *((name, ctypes.c_int64) for name in ("f_evals", "g_evals", "products", "factorizations")),
    )


def solve_by_differences(build: Path, words: list[str], folder: Path) -> None:
    """Gives the solver a built-in problem's value and gradient alone, with the named fault."""
    subject, fault, _, method, *options = words
    library = ctypes.CDLL(str(max(build.glob("libhvopt.so.*.*[0-9]"))))
    vector = ctypes.POINTER(ctypes.c_double)
    handle = ctypes.POINTER(ctypes.c_char)
    for function in ("hv_builtin_create", "hv_problem_create", "hv_solver_create"):
        getattr(library, function).restype = handle
    library.hv_problem_start.restype = vector
    library.hv_solver_result.restype = ctypes.POINTER(Result)
    library.hv_outcome_name.restype = ctypes.c_char_p

    name, size = subject.split(":")
    builtin = library.hv_builtin_create(name.encode(), ctypes.c_int64(int(size)), None)
    n = library.hv_problem_size(builtin)
    start = library.hv_problem_start(builtin)[:n]

    def spoilt(_: object, x: Any, f: Any, g: Any) -> int:
        status = int(library.hv_problem_evaluate(builtin, x, f, g))
        if g and fault == "wrong-gradient":
            g[0] += 1
        if f and fault == "rough":
            f[0] += 1e-6 * math.sin(1e12 * x[0])
        if f and fault == "offset":
            f[0] += 1e15
        if f and fault == "undefined" and math.dist(x[:n], start) > 0.5:
            f[0] = math.nan
        return status

    callback = ctypes.CFUNCTYPE(ctypes.c_int, handle, vector, vector, vector)(spoilt)
    objective = library.hv_problem_evaluate if fault == "none" else callback
    problem = library.hv_problem_create(ctypes.c_int64(n), objective, None, builtin, None)
    solver = library.hv_solver_create(method.encode(), None)
    for option in options[1::2]:
        if library.hv_solver_set(solver, *option.encode().split(b"="), None):
            raise SystemExit(f"{option} was refused")
    x = (ctypes.c_double * n)(*start)
    if status := library.hv_solve(solver, problem, x, None):
        raise SystemExit(status)
    result = library.hv_solver_result(solver).contents
    report = {key: getattr(result, key) for key, *_ in Result._fields_ if key != "gradient"}
    report["outcome"] = library.hv_outcome_name(result.outcome)
    (folder / "report").write_text(json.dumps(report, default=bytes.decode))
    (folder / OUTPUT).write_bytes(bytes(x))


def flatten(value: object, name: str = "") -> Iterator[tuple[str, str]]:
    if isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from flatten(item, f"{name}.{key}" if name else str(key))
    elif not name.endswith("seconds"):
        yield name, str(value)


def parse(report: str) -> Fields:
    """Numbers stay text, so that 0 and -0 differ."""
    try:
        return dict(flatten(json.loads(report, parse_float=str, parse_int=str)))
    except json.JSONDecodeError:
        return {}


def first_difference(old: Fields, new: Fields) -> str | None:
    """A field that only the new build reports is no difference."""
    for name, value in old.items():
        if new.get(name) != value:
            return f"{name}: {value!r} became {new.get(name)!r}"
    return None


def call_library(build: Path, words: list[str], folder: Path) -> Fields:
    """In a process of its own, which may crash, and which loads no other build."""
    report = folder / "report"
    report.write_text("")
    context = multiprocessing.get_context("fork")
    child = context.Process(target=solve_by_differences, args=(build, words, folder))
    child.start()
    child.join(HANG_SECONDS)
    child.kill()
    child.join()
    return parse(report.read_text()) | {"status": str(child.exitcode)}


def call_command(command: list[str], folder: Path) -> Fields:
    try:
        done = subprocess.run(
            [*command, "--json"],
            cwd=folder,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            timeout=HANG_SECONDS,
            check=False,
        )
    except subprocess.TimeoutExpired:
        return {"status": "hung"}
    return parse(done.stdout) | {"status": str(done.returncode), "stderr": done.stderr}


def observe(build: Path, case: str, folder: Path) -> Fields:
    kind, *words = case.split()
    output = folder / OUTPUT
    output.unlink(missing_ok=True)
    hvopt = str(build / "hvopt")
    if kind == "library":
        fields = call_library(build, words, folder)
    elif kind == "solve":
        fields = call_command([hvopt, "solve", *words, "--output", OUTPUT], folder)
    else:
        if "START" in words:
            call_command([hvopt, "train", *words[:3], "-e", "0.1", "START"], folder)
        program = [*MPIRUN, str(build / "hvopt-mpi")] if kind == "mpi" else [hvopt]
        fields = call_command([*program, "train", *words, OUTPUT], folder)
        (folder / "START").unlink(missing_ok=True)
    digest = hashlib.sha256(output.read_bytes()).hexdigest()[:16] if output.exists() else "none"
    return fields | {"x" if kind in ("solve", "library") else "model file": digest}


def unpack(source: Path, target: Path) -> None:
    """Once for all of a set's cases; besides, ranks cannot share a compressed file."""
    if not target.exists():
        with OPENERS.get(source.suffix, open)(source, "rb") as text, target.open("wb") as file:
            shutil.copyfileobj(text, file)


def compare(old: Path, new: Path, cases: list[str], sets: dict[str, Path], folder: Path) -> int:
    """Prints each case that fails and a summary, and returns the number of failures."""
    outcomes: Counter[str] = Counter()
    rows = []
    failures = 0
    for kind in dict.fromkeys(case.split()[0] for case in cases):
        group = [case for case in cases if case.split()[0] == kind]
        note(f"{kind}: {len(group):,} cases")
        began, earlier = time.perf_counter(), failures
        for case in group:
            name = case.split()[1]
            if kind in ("train", "mpi"):
                unpack(sets[name], folder / name)
            before, after = (observe(build, case, folder) for build in (old, new))
            outcomes[before.get("outcome", "no result")] += 1
            fault = first_difference(before, after)
            if "outcome" not in before:
                fault = f"the old build gave no result: {before}"
            if fault:
                failures += 1
                print(f"{case}\n    {fault}", flush=True)
        seconds = time.perf_counter() - began
        rows.append([kind, f"{len(group):,}", f"{failures - earlier:,}", f"{seconds:.0f}"])
    print_table(["Kind", "Cases", "Different", "Time (s)"], rows)
    print("Old outcomes:", ", ".join(f"{n:,} {name}" for name, n in outcomes.most_common()))
    return failures


def run(arguments: argparse.Namespace) -> None:
    old, new = arguments.old.resolve(), arguments.new.resolve()
    for build in (old, new):
        if not (build / "hvopt").is_file():
            raise SystemExit(f"there is no {build / 'hvopt'}; name a folder that has been built")
    if arguments.data and not arguments.data.is_dir():
        raise SystemExit(f"{arguments.data} is not a folder")
    os.environ.update(ONE_THREAD)
    with tempfile.TemporaryDirectory() as scratch:
        sets = find_sets(arguments.data, Path(scratch))
        cases = [case for case in find_cases(old, new, sets) if arguments.only.search(case)]
        if not cases:
            raise SystemExit("no case matches --only; --list names them all")
        if arguments.list:
            print(*cases, sep="\n")
        elif failures := compare(old, new, cases, sets, Path(scratch)):
            raise SystemExit(f"{failures:,} of {len(cases):,} cases differ")
        else:
            print(f"All {len(cases):,} cases are identical.")
