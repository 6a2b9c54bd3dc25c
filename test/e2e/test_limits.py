"""Input past a limit is refused within a cap on memory. Below it, unused columns take none."""

import gzip
import json
import os
import re
import resource
import subprocess
import sys

import pytest
from libsvm import generate

MIB = 1 << 20
# A child's peak starts at its parent's, so a small process must stand between.
PEAK_OF_CHILD = """import resource, subprocess, sys
subprocess.run(sys.argv[1:])
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"""
HEADER = b"solver_type L2R_LR\nnr_class %d\nlabel %s\nnr_feature %d\nbias -1\nw\n1\n"


@pytest.fixture(autouse=True)
def folder(build_options, tmp_path, monkeypatch):
    if "address" in build_options["b_sanitize"]:
        pytest.skip("AddressSanitizer needs memory of its own")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")
    (tmp_path / "data").write_text("1 1:1\n-1 2:1\n")


@pytest.fixture
def capped(hvopt):
    def run(line, status=2, limit=768 * MIB):
        def cap():
            resource.setrlimit(resource.RLIMIT_AS, (limit, limit))

        return hvopt(*line.split(), "--threads", 2, status=status, preexec_fn=cap, timeout=60)

    return run


def model_header(classes, columns):
    return HEADER % (classes, b" ".join(b"%d" % k for k in range(classes)), columns)


PAST_A_LIMIT = {
    "index": (
        "train bad",
        b"1 1:1\n1 99999999999:1\n",
        "bad:2: '99999999999:1' has an index above",
    ),
    "classes": (
        "train bad",
        b"".join(b"%d 50000000:1\n" % k for k in range(10001)),
        "bad: there are more classes than the limit of 10000",
    ),
    "weights": (
        "train bad",
        b"".join(b"%d 500000000:1\n" % k for k in range(5)),
        "5 classes pass the limit of 2000000000 weights",
    ),
    "model-index": ("predict data bad", model_header(2, 10**10), "bad:4: 10000000000 is above"),
    "model-classes": ("predict data bad", model_header(10001, 1), "bad:2: 10001 is above"),
    "model-weights": ("predict data bad", model_header(5, 5 * 10**8), "limit of 2000000000"),
    "model-claim": ("predict data bad", model_header(4, 5 * 10**8), "the model file is cut short"),
}


@pytest.mark.parametrize("case", PAST_A_LIMIT)
def test_what_is_past_a_limit_is_refused_by_name(capped, tmp_path, case):
    line, content, message = PAST_A_LIMIT[case]
    (tmp_path / "bad").write_bytes(content)
    assert message in capped(line).stderr


@pytest.mark.parametrize("line", ["train bomb", "predict data bomb"])
def test_a_compressed_line_of_gigabytes_is_refused(capped, tmp_path, line):
    (tmp_path / "bomb").write_bytes(gzip.compress(b"1" * MIB) * 4096)
    assert capped(line).stderr.startswith("bomb:1: the line is longer than the limit of 256 MiB")


def test_a_long_line_takes_memory_for_what_it_holds(capped, tmp_path):
    parts = [b"1 1:1\n-1", b" " * MIB, b"2:1\n"]
    start, blanks, end = map(gzip.compress, parts)
    (tmp_path / "long").write_bytes(start + blanks * 64 + end)
    capped("train long model", status=0)
    capped("train data clean", status=0)
    assert (tmp_path / "model").read_text() == (tmp_path / "clean").read_text()


def test_a_lack_of_memory_says_how_much_is_needed(capped, tmp_path):
    (tmp_path / "wide").write_text("".join(f"{k} 1000000:1\n" for k in range(100)))
    needed = re.search(r"about (\d+) MB, of which 800 MB are weights", capped("train wide").stderr)
    assert 800 < int(needed[1]) < 900


@pytest.mark.parametrize("threads", ["1", "2"])
def test_no_room_for_the_buffers_of_openblas_is_an_error(capped, build, monkeypatch, threads):
    if b"openblas" not in subprocess.check_output(["ldd", build / "hvopt"]):
        pytest.skip("the BLAS is another")
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", threads)
    assert "MB of address space" in capped("train data", limit=150 * MIB).stderr


def test_many_classes_take_little_more_memory_than_their_weights(build, tmp_path):
    shape = "--rows 3000 --columns 40000 --nonzeros-per-row 100 --classes 400"
    with (tmp_path / "many").open("w") as file:
        subprocess.run([build / "test/generate", *shape.split()], stdout=file, check=True)
    command = [build / "hvopt", "train", "many", "-o", "max_iterations=1", "--json"]
    printed = subprocess.check_output([sys.executable, "-c", PEAK_OF_CHILD, *command], text=True)
    report, kilobytes = printed.rsplit(maxsplit=1)
    result = json.loads(report)
    assert result["iterations"] == 1
    assert 1024 * int(kilobytes) <= 2 * 8 * result["classes"] * result["columns"]


@pytest.mark.parametrize("copies", [1, 800])
def test_unused_columns_change_nothing_and_take_no_memory(build, tmp_path, copies):
    narrow = copies * generate(build, tmp_path / "narrow", classes=3).read_text()
    (tmp_path / "narrow").write_text(narrow)
    (tmp_path / "wide").write_text(narrow.replace(" 40:", " 55000000:"))

    def measure(line):
        """The result, the memory that was touched if only to be read, and the peak."""
        command = [build / "hvopt", *line.split(), "--json"]
        with subprocess.Popen(command, stdout=subprocess.PIPE) as running:
            result = json.load(running.stdout)
            _, status, usage = os.wait4(running.pid, 0)
        assert status == 0
        return result, usage.ru_minflt * resource.getpagesize(), usage.ru_maxrss * 1024

    for flags, key in [("-s 0 -B 1", "f"), ("-s 2 -C -v 2", "iterations")][
        : 2 if copies == 1 else 1
    ]:
        expected, touched, peak = measure(f"train narrow {flags}")
        result, more_touched, higher_peak = measure(f"train wide {flags}")
        assert result["columns"] == 55000000
        assert result[key] == pytest.approx(expected[key], rel=1e-12)
        copies_of_indices = 8 * result["nonzeros"] if copies > 1 else 0
        assert more_touched < touched + copies_of_indices + 20 * MIB
        assert higher_peak < peak + copies_of_indices + 20 * MIB
