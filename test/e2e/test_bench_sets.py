"""How the benchmarks find their data sets."""

import bz2
import gzip
import importlib
import lzma
from pathlib import Path

import pytest

ROWS = b"+1 1:1\n-1 2:1\n"
PACKERS = {"": bytes, ".bz2": bz2.compress, ".xz": lzma.compress, ".gz": gzip.compress}


@pytest.fixture
def sets(monkeypatch, tmp_path):
    monkeypatch.syspath_prepend(Path(__file__).resolve().parents[1])
    module = importlib.import_module("bench.tools.sets")
    monkeypatch.setattr(module, "CACHE", tmp_path / "cache")
    return module


@pytest.mark.parametrize("suffix", PACKERS)
def test_a_set_is_found_as_it_is_published(sets, tmp_path, suffix):
    (tmp_path / f"news20.binary{suffix}").write_bytes(PACKERS[suffix](ROWS))
    path = sets.find("news20.binary", tmp_path)
    assert (path.name, path.read_bytes()) == ("news20.binary", ROWS)
    assert sets.file_or_set(Path("news20.binary"), tmp_path) == path
    assert sets.find("news20", tmp_path) is None


def test_an_absent_set_is_left_out_with_a_remedy(sets, capsys):
    assert sets.find("a9a", None) is None
    assert "--data" in capsys.readouterr().err


def test_a_cached_copy_follows_its_source(sets, tmp_path):
    for copies in (1, 2):
        folder = tmp_path / str(copies)
        folder.mkdir()
        (folder / "a9a.bz2").write_bytes(bz2.compress(ROWS * copies))
        assert len(sets.load_binary(sets.find("a9a", folder)).labels) == 2 * copies


@pytest.mark.parametrize("suffix", [".bz2", ".xz", ".gz"])
def test_a_cut_download_is_refused_each_time(sets, tmp_path, suffix):
    (tmp_path / f"a9a{suffix}").write_bytes(PACKERS[suffix](ROWS)[:-5])
    for _ in range(2):
        with pytest.raises(SystemExit, match="cannot be unpacked"):
            sets.find("a9a", tmp_path)


def test_other_labels_are_refused(sets, tmp_path):
    (tmp_path / "mushrooms").write_text("1 1:1\n2 2:1\n")
    with pytest.raises(SystemExit, match="labels 1 and -1"):
        sets.load_binary(tmp_path / "mushrooms")


def test_fashion_is_derived_from_the_published_images(sets, tmp_path):
    images = b"".join(bytes([0, shade]).ljust(784, b"\0") for shade in (255, 9, 51))
    (tmp_path / sets.FASHION_IMAGES).write_bytes(gzip.compress(bytes(16) + images))
    (tmp_path / sets.FASHION_LABELS).write_bytes(gzip.compress(bytes(8) + bytes([0, 3, 6])))
    assert sets.find("fashion-0v6", tmp_path).read_text() == "+1 2:1\n-1 2:0.2\n"
