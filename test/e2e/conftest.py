"""Fixtures for the tests that run the built programs."""

import os
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]


@pytest.fixture(scope="session")
def build():
    return Path(os.environ.get("HVOPT_BUILD", ROOT / "build"))


@pytest.fixture(scope="session")
def shared():
    """The folder of reference data, which is not part of the project."""
    folder = Path(os.environ.get("HVOPT_SHARED", ROOT.parent / "shared"))
    if not folder.is_dir():
        pytest.skip(f"{folder} is absent; set HVOPT_SHARED")
    return folder


@pytest.fixture(scope="session")
def hvopt(build):
    """Runs the command and checks its exit status."""

    def run(*arguments, status=0, **options):
        command = [build / "hvopt", *map(str, arguments)]
        options = {"capture_output": True, "text": True, "timeout": 300} | options
        done = subprocess.run(command, check=False, **options)
        assert done.returncode == status, done.stderr
        return done

    return run


@pytest.fixture
def cutest_folder(build, tmp_path):
    """Makes a folder for test/operators/mock_cutest.c, whose minimum is n, at x = 1."""

    def make(folder="MOCK", n=5, name="MOCK"):
        path = tmp_path / folder
        path.mkdir(parents=True)
        (path / "OUTSDIF.d").write_text(f"{n:10}\n 3{name:10} 0\n{name:10} {n}{' 0' * 11}\n")
        (path / "problem.so").write_bytes((build / "test/operators/libmock_cutest.so").read_bytes())
        return path

    return make
