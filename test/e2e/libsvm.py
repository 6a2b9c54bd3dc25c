"""Data and model files, read and made without the code under test."""

import json
import lzma
import shutil
import subprocess

import numpy as np


def generate(build, path, seed=1, rows=300, columns=40, nonzeros=8, classes=2):
    sizes = {"rows": rows, "columns": columns, "nonzeros-per-row": nonzeros, "classes": classes}
    flags = [word for name, size in sizes.items() for word in (f"--{name}", str(size))]
    with path.open("wb") as out:
        subprocess.run(
            [build / "test/generate", "--seed", str(seed), *flags], stdout=out, check=True
        )
    return path


def unpack(shared, name, folder):
    path = folder / name
    with lzma.open(shared / f"data/{name}.xz") as packed, path.open("wb") as out:
        shutil.copyfileobj(packed, out, 1 << 20)
    return path


def write_data(path, labels, rows):
    with path.open("w") as file:
        for label, row in zip(labels.tolist(), rows.tolist(), strict=True):
            print(label, *(f"{j}:{value!r}" for j, value in enumerate(row, 1)), file=file)


def read_data(path):
    """A dense matrix and its labels, from a file that counts from 1."""
    rows = [line.split() for line in path.read_text().splitlines()]
    entries = [(i, *word.split(":")) for i, row in enumerate(rows) for word in row[1:]]
    matrix = np.zeros((len(rows), max(int(j) for _, j, _ in entries)))
    for i, j, value in entries:
        matrix[i, int(j) - 1] = float(value)
    return matrix, np.array([float(row[0]) for row in rows])


def read_model(path):
    """The header's lines by their first word, and the weights."""
    header, rest = path.read_text().split("\nw\n")
    lines = rest.split("hvopt_format")[0].splitlines()
    fields = {line.split()[0]: line.split()[1:] for line in header.splitlines()}
    return fields, np.array([line.split() for line in lines], dtype=float)


def result_of(done):
    """The one JSON object on standard output, which must be strict JSON."""

    def refuse(constant):
        raise ValueError(constant)

    return json.loads(done.stdout, parse_constant=refuse)
