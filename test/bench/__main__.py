"""Runs one benchmark by name, or the default ones.

A benchmark is a module with a docstring, `add_arguments(parser)` and `run(arguments)`.
"""

import argparse
import importlib

BENCHMARKS: list[str] = [
    "cutest",
    "workloads",
    "parts",
    "scale",
    "backends",
    "homogeneous",
    "papers",
    "speed",
    "training",
    "python",
    "squares",
    "mpi",
    "identical",
]
DEFAULTS: list[str] = ["speed", "cutest"]


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="./dev bench", epilog=f"With no name it runs: {', '.join(DEFAULTS)}."
    )
    commands = parser.add_subparsers(dest="name")
    modules = {name: importlib.import_module(f"bench.{name}") for name in BENCHMARKS}
    for name, module in modules.items():
        summary = (module.__doc__ or "").splitlines()[0]
        module.add_arguments(commands.add_parser(name, help=summary, description=module.__doc__))
    chosen = parser.parse_args()
    for arguments in [chosen] if chosen.name else [parser.parse_args([n]) for n in DEFAULTS]:
        modules[arguments.name].run(arguments)


if __name__ == "__main__":
    main()
