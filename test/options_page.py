"""Writes docs/options.md from the library's tables: `./dev format` runs it."""

import json
import subprocess
import sys
from itertools import groupby
from pathlib import Path

HEAD = """# Options

Set one with `-o NAME=VALUE`, with `hv_solver_set`, or in Python's `options`. "Paper" is the value
under `preset=paper`, where that differs. `./dev format` writes this page from the library's tables.
"""


def cell(text: str | None) -> str:
    return (text or "").replace("|", "\\|")


def page(command: Path) -> str:
    listing = subprocess.check_output([command, "list", "options", "--json"])
    lines = [HEAD]
    for method, options in groupby(json.loads(listing)["options"], lambda row: row["method"]):
        lines += [f"## `{method}`\n" if method else "## Every method\n"]
        lines += ["| Option | Values | Default | Paper | Meaning |", "|---|---|---|---|---|"]
        for row in options:
            values = row["range"].replace("|", ", ")
            whole = "whole, in " if row["type"] == "integer" else ""
            cells = [f"`{row['name']}`", whole + values, row["default"], row["paper"], row["help"]]
            lines.append(f"| {' | '.join(map(cell, cells))} |")
        lines.append("")
    return "\n".join(lines)


if __name__ == "__main__":
    sys.stdout.write(page(Path(sys.argv[1])))
