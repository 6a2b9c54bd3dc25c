"""Finds the package in the build folder, where -Dpython=INTERPRETER lays it out."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse

ROOT = Path(__file__).resolve().parents[2]
PACKAGES = Path(os.environ.get("HVOPT_BUILD", ROOT / "build")) / "python"
sys.path[:0] = [str(PACKAGES), str(ROOT / "test")]  # the second has the benchmarks' problems


@pytest.fixture
def untidy():
    """Makes a CSR matrix in which the columns of each row fall, and each occurs twice."""

    def make(matrix):
        flipped = sparse.csr_matrix(matrix[:, ::-1])
        columns = matrix.shape[1] - 1 - flipped.indices
        arrays = np.repeat(flipped.data / 2, 2), np.repeat(columns, 2), 2 * flipped.indptr
        return sparse.csr_matrix(arrays)

    return make


@pytest.fixture
def script(tmp_path):
    """Runs a program in an interpreter of its own, and gives what it printed."""

    def run(source):
        environment = os.environ | {"PYTHONPATH": str(PACKAGES)}
        options = {"capture_output": True, "text": True, "timeout": 120, "cwd": tmp_path}
        done = subprocess.run([sys.executable, "-c", source], env=environment, **options)
        assert done.returncode == 0, done.stderr
        return done.stdout

    return run
