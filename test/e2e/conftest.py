"""Fixtures for the tests that run the built programs."""

import json
import os
import subprocess
from pathlib import Path

import pytest
from programs import ROOT


@pytest.fixture(scope="session")
def build():
    return Path(os.environ.get("HVOPT_BUILD", ROOT / "build"))


@pytest.fixture(scope="session")
def build_options(build):
    options = json.loads((build / "meson-info/intro-buildoptions.json").read_text())
    return {option["name"]: option["value"] for option in options}


@pytest.fixture(scope="session")
def lacking(build):
    """The optional libraries that the build was configured without."""
    targets = (build / "meson-info/intro-targets.json").read_text()
    libraries = ("arpack", "cholmod", "gzip", "bzip2", "xz", "zstd")
    return [name for name in libraries if f'"-DHV_HAVE_{name.upper()}"' not in targets]


@pytest.fixture(scope="session")
def mpi_program(build):
    if not (build / "hvopt-mpi").exists():
        pytest.skip("this build has no hvopt-mpi")
    return build / "hvopt-mpi"


@pytest.fixture(scope="session")
def shared():
    """The folder of reference data, which is not part of the project."""
    folder = Path(os.environ.get("HVOPT_SHARED", ROOT.parent / "shared"))
    if not folder.is_dir():
        pytest.skip(f"{folder} is absent; set HVOPT_SHARED")
    return folder


@pytest.fixture(scope="session")
def hvopt(build, lacking):
    """Runs the command and checks its exit status. A true lack of a library skips the test."""

    def run(*arguments, status=0, **options):
        command = [build / "hvopt", *map(str, arguments)]
        options = {"capture_output": True, "text": True, "timeout": 300} | options
        done = subprocess.run(command, check=False, **options)
        complaint = str(done.stderr).lower()
        for name in lacking:
            if done.returncode == 2 and "this build" in complaint and name in complaint:
                pytest.skip(f"this build has no {name}")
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
