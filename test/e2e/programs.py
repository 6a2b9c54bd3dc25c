"""What the built programs say of themselves."""

import json
import os
import re
import subprocess
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[2]

# One rank, with no daemon and no network. Open MPI's own leaks are not ours to report.
ALONE = {
    "OMPI_MCA_ess_singleton_isolated": "1",
    "OMPI_MCA_pml": "ob1",
    "OMPI_MCA_btl": "self",
    "ASAN_OPTIONS": "detect_leaks=0",
}


@dataclass
class Flag:
    form: str  # such as "-m, --threads T"
    help: str


@dataclass
class Command:
    name: str  # such as "hvopt train"
    usage: str  # what follows the name
    summary: str
    groups: dict[str, list[Flag]]
    notes: list[str]


def output(*command: str | Path) -> str:
    settings = ALONE if Path(command[0]).name == "hvopt-mpi" else {}
    return subprocess.check_output(command, text=True, env=os.environ | settings)


def listed(build: Path, topic: str) -> list[dict[str, Any]]:
    return list(json.loads(output(build / "hvopt", "list", topic, "--json"))[topic])


def parse_help(name: str, text: str) -> Command:
    usage, summary, *paragraphs = text.rstrip("\n").split("\n\n")
    command = Command(name, usage.removeprefix(f"usage: {name} "), summary, {}, [])
    for paragraph in paragraphs:
        title, *entries = paragraph.split("\n  -")
        if not entries:
            command.notes.append(paragraph)
            continue
        parts = [re.split(r"\s{2,}", "-" + entry) for entry in entries]
        command.groups[title.removesuffix(":")] = [Flag(p[0], " ".join(p[1:])) for p in parts]
    return command


@cache
def commands(program: Path) -> list[Command]:
    names = re.findall(r"^  (\w+)  ", output(program, "--help"), re.MULTILINE)
    return [parse_help(f"{program.name} {n}", output(program, n, "--help")) for n in names]
