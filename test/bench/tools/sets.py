"""The data sets of the training benchmarks, as LIBSVM files under build/bench/data."""

import gzip
import lzma
import os
import subprocess
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.special import expit, softmax
from sklearn.datasets import load_svmlight_file

from bench.tools.runner import BUILD, RESULTS, ROOT, note

SHARED = Path(os.environ.get("HVOPT_SHARED", ROOT.parent / "shared")) / "data"
FASHION = Path("/usr/share/datasets/fashion-mnist")
FOLDER = RESULTS / "data"

Array = NDArray[np.float64]


def made(name: str, write: Callable[[IO[bytes]], object]) -> Path:
    """The file of this name, which is written first if it is not there."""
    path = FOLDER / name
    if not path.exists():
        note(f"making {path}")
        FOLDER.mkdir(parents=True, exist_ok=True)
        partial = path.with_name(f"{name}.partial")
        with partial.open("wb") as file:
            write(file)
        partial.rename(path)
    return path


def generated(rows: int) -> Path:
    """A set with the width and the row length of imdb-unigram."""
    shape = f"--rows {rows} --columns 60000 --nonzeros-per-row 140".split()
    command = [str(BUILD / "test/generate"), *shape]
    return made(f"generated-{rows}", lambda file: subprocess.run(command, stdout=file, check=True))


def write_fashion(file: IO[bytes]) -> None:
    """Classes 0 and 6 of the training images, with pixels divided by 255."""
    labels = gzip.decompress((FASHION / "train-labels-idx1-ubyte.gz").read_bytes())[8:]
    pixels = gzip.decompress((FASHION / "train-images-idx3-ubyte.gz").read_bytes())[16:]
    shades = [f"{shade / 255:.7g}" for shade in range(256)]
    for row, label in enumerate(labels):
        if label in (0, 6):
            image = enumerate(pixels[784 * row : 784 * (row + 1)], start=1)
            entries = " ".join(f"{column}:{shades[shade]}" for column, shade in image if shade)
            file.write(f"{'+1' if label == 0 else '-1'} {entries}\n".encode())


def find(name: str) -> Path | None:
    """The named set, or None, with a note, if this machine lacks its source."""
    source = FASHION if name == "fashion-0v6" else SHARED / f"{name}.xz"
    if not source.exists():
        note(f"{name} is left out, as there is no {source}")
        return None
    if source == FASHION:
        return made(name, write_fashion)
    return made(name, lambda file: file.write(lzma.decompress(source.read_bytes())))


@dataclass(frozen=True)
class Data:
    path: Path
    matrix: Any
    labels: Array

    def gradient_norm(self, l2: float, weights: Array) -> float:
        """Of the logistic objective for a vector, and of softmax's for one column per class."""
        margins = self.matrix @ weights
        if weights.ndim == 1:
            slopes = -self.labels * expit(-self.labels * margins)
        else:
            slopes = softmax(margins, axis=1) - (self.labels[:, None] == np.unique(self.labels))
        return float(np.linalg.norm(self.matrix.T @ slopes / len(self.labels) + l2 * weights))


def load(path: Path) -> Data:
    def write(file: IO[bytes]) -> None:
        matrix, labels = load_svmlight_file(path)
        index, start = matrix.indices.astype(np.int32), matrix.indptr.astype(np.int32)
        np.savez(file, value=matrix.data, index=index, start=start, labels=labels)

    with np.load(made(f"{path.name}.npz", write)) as saved:
        matrix = sparse.csr_matrix((saved["value"], saved["index"], saved["start"]))
        return Data(path, matrix, saved["labels"])
