"""Writes docs/options.md and most of the manual page from a build: `./dev format` runs it."""

import re
import sys
from itertools import groupby
from pathlib import Path

from programs import ROOT, Command, Flag, commands, listed

OPTIONS = ROOT / "docs/options.md"
MANUAL = ROOT / "docs/man/hvopt.1"

OPTIONS_HEAD = """# Options

Set one with `-o NAME=VALUE`, with `hv_solver_set`, or in Python's `options`. "Paper" is the value
under `preset=paper`, where that differs. `./dev format` writes this page from the library's tables.
"""

DESCRIPTION = """.SH DESCRIPTION
.B hvopt
minimises large smooth functions, convex or not, from Hessian-vector products, and trains linear
models on LIBSVM files.
.B hvopt\\-mpi
trains on rows that are shared out among the ranks of an MPI job.
.PP
A flag's value follows it, or is attached as in \\-\\-gtol=1e\\-8 and \\-c4.
Flags and operands may be mixed, and \\-\\- ends the flags.
Every command takes \\-h and \\-\\-help."""


def cell(text: str | None) -> str:
    return (text or "").replace("|", "\\|")


def options_page(build: Path) -> str:
    lines = [OPTIONS_HEAD]
    for method, options in groupby(listed(build, "options"), lambda row: row["method"]):
        lines += [f"## `{method}`\n" if method else "## Every method\n"]
        lines += ["| Option | Values | Default | Paper | Meaning |", "|---|---|---|---|---|"]
        for row in options:
            values = row["range"].replace("|", ", ")
            whole = "whole, in " if row["type"] == "integer" else ""
            cells = [f"`{row['name']}`", whole + values, row["default"], row["paper"], row["help"]]
            lines.append(f"| {' | '.join(map(cell, cells))} |")
        lines.append("")
    return "\n".join(lines)


def roff(text: str) -> str:
    for plain, escaped in ("\\", "\\e"), ("-", "\\-"), ("'", "\\(aq"), ("^", "\\(ha"):
        text = text.replace(plain, escaped)
    return re.sub(r"^\.", r"\\&.", text, flags=re.MULTILINE)


def describe(command: Command, seen: list[tuple[object, str]]) -> list[str]:
    """A group of flags or a note that an earlier command has too is only referred to."""

    def first_with(part: list[Flag] | str) -> str:
        seen.append((part, command.name))
        return next(name for earlier, name in seen if earlier == part)

    lines = [f'.SH "{roff(command.name.upper())}"', roff(command.summary)]
    for title, flags in command.groups.items():
        lines += [f'.SS "{roff(title)}"']
        if (owner := first_with(flags)) != command.name:
            lines += [f"As for \\fB{roff(owner)}\\fR."]
            continue
        for flag in flags:
            lines += [".TP", f"\\fB{roff(flag.form)}\\fR", roff(flag.help)]
    for note in command.notes:
        if first_with(note) == command.name:
            lines += [".PP", *([".nf", roff(note), ".fi"] if "\n  " in note else [roff(note)])]
    return lines


def manual_page(build: Path) -> str:
    """The page as it stands, with the part between its two comments written anew."""
    every = commands(build / "hvopt") + commands(build / "hvopt-mpi")
    lines = [".SH SYNOPSIS", ".nf"]
    lines += [f"\\fB{roff(command.name)}\\fR {roff(command.usage)}" for command in every]
    lines += ["\\fBhvopt \\-\\-version\\fR", ".fi", DESCRIPTION]
    seen: list[tuple[object, str]] = []
    for command in every:
        lines += describe(command, seen)
    head, begin, _, end, tail = re.split(r'^(\.\\".*\n)', MANUAL.read_text(), flags=re.MULTILINE)
    return head + begin + "\n".join(lines) + "\n" + end + tail


if __name__ == "__main__":
    OPTIONS.write_text(options_page(Path(sys.argv[1])))
    MANUAL.write_text(manual_page(Path(sys.argv[1])))
