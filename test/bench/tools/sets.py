"""The data sets of the benchmarks, as plain LIBSVM files.

They come from the folder that --data names, as docs/benchmarks/running.md describes. What has to be
unpacked or derived is kept under build/bench/data.
"""

import argparse
import bz2
import gzip
import lzma
import shutil
import subprocess
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.special import expit, softmax
from sklearn.datasets import load_svmlight_file

from bench.tools.runner import BUILD, RESULTS, note

CACHE = RESULTS / "data"
OPENERS: dict[str, Callable[[Path], Any]] = {".bz2": bz2.open, ".xz": lzma.open, ".gz": gzip.open}

FASHION = "fashion-0v6"
FASHION_IMAGES = "train-images-idx3-ubyte.gz"
FASHION_LABELS = "train-labels-idx1-ubyte.gz"
DEBIAN_FASHION = Path("/usr/share/datasets/fashion-mnist")

Array = NDArray[np.float64]


def add_data_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--data",
        type=existing_folder,
        metavar="FOLDER",
        help=f"holds each set as NAME, or as NAME with one of {', '.join(OPENERS)}",
    )


def existing_folder(text: str) -> Path:
    if not Path(text).is_dir():
        raise argparse.ArgumentTypeError(f"{text} is not a folder; name one that holds data sets")
    return Path(text)


def made(name: str, write: Callable[[IO[bytes]], object], source: Path | None = None) -> Path:
    """The cached file of this name. It is written anew if it is absent or its source changed."""
    path, stamp = CACHE / name, CACHE / f"{name}.source"
    origin = ""
    if source:
        origin = f"{source.resolve()} {source.stat().st_size} {source.stat().st_mtime_ns}"
    if not (path.exists() and stamp.exists() and stamp.read_text() == origin):
        note(f"making {path}")
        CACHE.mkdir(parents=True, exist_ok=True)
        unfinished = CACHE / f"{name}.partial"
        with unfinished.open("wb") as file:
            write(file)
        unfinished.replace(path)
        stamp.write_text(origin)
    return path


def generated(rows: int, columns: int = 60_000, length: int = 140, classes: int = 2) -> Path:
    """By default, a set with the width and the row length of imdb-unigram."""
    shape = f"--rows {rows} --columns {columns} --nonzeros-per-row {length} --classes {classes}"
    command = [str(BUILD / "test/generate"), *shape.split()]
    name = f"generated-{rows}" + (f"-{classes}-classes" if classes > 2 else "")
    return made(name, lambda file: subprocess.run(command, stdout=file, check=True))


def write_fashion(folder: Path, file: IO[bytes]) -> None:
    """Classes 0 and 6 of the training images, with pixels divided by 255."""
    labels = gzip.decompress((folder / FASHION_LABELS).read_bytes())[8:]
    pixels = gzip.decompress((folder / FASHION_IMAGES).read_bytes())[16:]
    shades = [f"{shade / 255:.7g}" for shade in range(256)]
    for row, label in enumerate(labels):
        if label in (0, 6):
            image = enumerate(pixels[784 * row : 784 * (row + 1)], start=1)
            entries = " ".join(f"{column}:{shades[shade]}" for column, shade in image if shade)
            file.write(f"{'+1' if label == 0 else '-1'} {entries}\n".encode())


def unpack(source: Path, file: IO[bytes]) -> None:
    try:
        with OPENERS[source.suffix](source) as packed:
            shutil.copyfileobj(packed, file)
    except (OSError, EOFError, lzma.LZMAError, zlib.error) as error:
        raise SystemExit(f"{source} cannot be unpacked: {error}") from error


def in_folder(name: str, folder: Path) -> Path | None:
    if (folder / name).is_file():
        return folder / name
    for suffix in OPENERS:
        if (source := folder / f"{name}{suffix}").is_file():
            return made(name, partial(unpack, source), source)
    return None


def derive_fashion(folder: Path) -> Path | None:
    if not all((folder / name).is_file() for name in (FASHION_IMAGES, FASHION_LABELS)):
        return None
    return made(FASHION, partial(write_fashion, folder), folder / FASHION_IMAGES)


def find(name: str, folder: Path | None) -> Path | None:
    """The named set as a plain file of that name; or None, with a note that says what is absent."""
    path = in_folder(name, folder) if folder else None
    if name == FASHION:
        path = path or (folder and derive_fashion(folder)) or derive_fashion(DEBIAN_FASHION)
        remedy = f"put {FASHION_IMAGES} and {FASHION_LABELS} in the folder of --data"
    elif folder:
        remedy = f"{folder} has no {name}, plain or with one of {', '.join(OPENERS)}"
    else:
        remedy = "name a folder that holds it with --data"
    if not path:
        note(f"{name} is left out: {remedy}")
    return path


def find_or_generate(name: str, folder: Path | None) -> Path:
    path = find(name, folder)
    if not path:
        note("a generated set of the size of imdb-unigram stands in")
    return path or generated(50_000)


def file_or_set(word: Path, folder: Path | None) -> Path:
    """A command-line argument: the name of a set in `folder` if there is one, or else a file."""
    path = in_folder(str(word), folder) if folder and len(word.parts) == 1 else None
    if not path and not word.exists():
        raise SystemExit(f"there is no {word}; give a file, or a set in the folder of --data")
    return path or word


@dataclass(frozen=True)
class Data:
    path: Path
    matrix: Any
    labels: Array

    def gradient_norm(self, l2: float, weights: Array, loss: str = "logistic") -> float:
        """The weights are a vector for the logistic loss, and else have a column for each class."""
        margins = self.matrix @ weights
        if loss == "logistic":
            slopes = -self.labels * expit(-self.labels * margins)
        elif loss == "softmax":
            slopes = softmax(margins, axis=1) - (self.labels[:, None] == np.unique(self.labels))
        else:
            signs = np.where(self.labels[:, None] == np.unique(self.labels), 1, -1)
            slopes = -2 * signs * np.maximum(1 - signs * margins, 0)
        return float(np.linalg.norm(self.matrix.T @ slopes / len(self.labels) + l2 * weights))


def load(path: Path) -> Data:
    def write(file: IO[bytes]) -> None:
        matrix, labels = load_svmlight_file(path)
        index, start = matrix.indices.astype(np.int32), matrix.indptr.astype(np.int32)
        np.savez(file, value=matrix.data, index=index, start=start, labels=labels)

    with np.load(made(f"{path.name}.npz", write, path)) as saved:
        matrix = sparse.csr_matrix((saved["value"], saved["index"], saved["start"]))
        return Data(path, matrix, saved["labels"])


def load_binary(path: Path) -> Data:
    data = load(path)
    if set(np.unique(data.labels)) != {-1, 1}:
        raise SystemExit(f"{path}: this benchmark needs the labels 1 and -1; choose another set")
    return data
