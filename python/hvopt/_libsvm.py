"""Reading LIBSVM files."""

import os
import tempfile
from typing import IO, Any, Literal

import numpy as np
from numpy.typing import DTypeLike
from scipy import sparse

from hvopt import _native
from hvopt._convert import Array

MOST_THREADS = 1024
BLOCK = 1 << 20


def read_path(path: str | bytes | os.PathLike[str], *settings: int) -> tuple[Any, ...]:
    os.stat(path)  # for FileNotFoundError and its like
    name = os.fsencode(path)
    return _native.read(b"./-" if name == b"-" else name, *settings)


def read_stream(stream: IO[Any], *settings: int) -> tuple[Any, ...]:
    """The library reads only files, so what is left of the stream goes to a temporary one."""
    with tempfile.NamedTemporaryFile(prefix="hvopt-") as copy:
        while block := stream.read(BLOCK):
            copy.write(block.encode() if isinstance(block, str) else block)
        copy.flush()
        try:
            return read_path(copy.name, *settings)
        except ValueError as error:
            name = getattr(stream, "name", None) or "<stream>"
            raise ValueError(str(error).replace(copy.name, str(name))) from None


def load_libsvm(
    path: str | bytes | os.PathLike[str] | IO[Any],
    *,
    n_features: int | None = None,
    dtype: DTypeLike = np.float64,
    zero_based: bool | Literal["auto"] = "auto",
    threads: int = 0,
) -> tuple[Any, Array]:
    """Reads a LIBSVM file, plain or compressed, as a `scipy.sparse.csr_matrix` and its labels.

    `path` may be an open file too. By default indices count from 0 if index 0 occurs, else from 1,
    and there are as many columns as needed. Give `n_features` and `zero_based` to make a test file
    agree with a training file. `dtype` is the matrix's, and `threads` is 0 for OpenMP's default.
    A fault in the file raises ValueError, with its line.
    """
    if zero_based not in ("auto", True, False):
        raise ValueError(f"zero_based cannot be {zero_based!r}; give True, False or 'auto'")
    if n_features is not None and n_features < 0:
        raise ValueError(f"n_features cannot be {n_features}; give a number of columns, or None")
    if not 0 <= threads <= MOST_THREADS:
        raise ValueError(f"threads cannot be {threads}; give a number from 0 to {MOST_THREADS}")
    index_base = -1 if zero_based == "auto" else int(not zero_based)
    read: Any = read_stream if hasattr(path, "read") else read_path
    width, start, column, value, label = read(
        path, threads, index_base, -1 if n_features is None else n_features
    )
    labels = np.frombuffer(label).copy()  # so that they do not keep the matrix alive
    arrays = np.frombuffer(value), np.frombuffer(column, np.int32), np.frombuffer(start, np.int64)
    matrix = sparse.csr_matrix(arrays, shape=(len(labels), width), dtype=dtype)
    matrix.has_canonical_format = True
    return matrix, labels
