"""Real sets reach optima that other solvers found."""

import csv
import json
import lzma
import os
import shutil
from concurrent.futures import ThreadPoolExecutor

import pytest
from libsvm import result_of

SMALL = ["a4a", "a9a", "german.numer", "heart_scale", "housing_scale", "letter", "mushrooms"]
SMALL += ["svmguide1", "w4a", "w8a"]
LARGE = ["imdb-unigram", "ng20-bigram"]
SLOW = ["news20"]
GTOL = 1e-8


@pytest.fixture(scope="module")
def optima(shared):
    with (shared / "data/optima.tsv").open() as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    assert {row["set"] for row in rows} == {*SMALL, *LARGE, *SLOW}
    return rows


@pytest.fixture(scope="module")
def large_sets(shared, build, tmp_path_factory):
    options = json.loads((build / "meson-info/intro-buildoptions.json").read_text())
    if any(option["name"] == "b_sanitize" and option["value"] != "none" for option in options):
        pytest.skip("too slow under sanitizers")
    folder = tmp_path_factory.mktemp("large")

    def unpack(name):
        with lzma.open(shared / f"data/{name}.xz") as packed, (folder / name).open("wb") as out:
            shutil.copyfileobj(packed, out, 1 << 20)

    with ThreadPoolExecutor() as pool:
        list(pool.map(unpack, LARGE))
    yield folder
    shutil.rmtree(folder)


def assert_optima(hvopt, optima, name, path):
    for row in (row for row in optima if row["set"] == name):
        intercept = ["--intercept"] if row["intercept"] == "yes" else []
        plain_logistic = row["loss"] == "logistic" and not intercept
        for method in ["auto", "hsodm"] if plain_logistic else ["auto"]:
            flags = ["--loss", row["loss"], "--l2", row["l2"], *intercept, "--method", method]
            result = result_of(hvopt("train", path, *flags, "--gtol", GTOL, "--json"))
            assert result["gradient_norm"] <= GTOL
            # The penalty's strong convexity bounds the gap; the table has 15 digits.
            gap = GTOL**2 / (2 * float(row["l2"])) * (10 if intercept else 1)
            assert result["f"] == pytest.approx(float(row["f"]), abs=gap + 1e-13), flags


@pytest.mark.parametrize("name", SMALL)
def test_small_sets(hvopt, shared, optima, name):
    assert_optima(hvopt, optima, name, shared / f"data/{name}.xz")


@pytest.mark.parametrize("name", LARGE)
def test_large_sets(hvopt, large_sets, optima, name):
    assert_optima(hvopt, optima, name, large_sets / name)


@pytest.mark.skipif("HVOPT_SLOW" not in os.environ, reason="too slow for CI; set HVOPT_SLOW")
@pytest.mark.parametrize("name", SLOW)
def test_slow_sets(hvopt, shared, optima, name):
    assert_optima(hvopt, optima, name, shared / f"data/{name}.xz")


@pytest.mark.parametrize("name", ["a9a", "w8a"])
def test_every_method_with_its_defaults(hvopt, shared, optima, name):
    """`cr` has no default for the Lipschitz constant."""
    optimum = next(row["f"] for row in optima if (row["set"], row["l2"]) == (name, "1e-05"))
    methods = [
        row["name"] for row in json.loads(hvopt("list", "methods", "--json").stdout)["methods"]
    ]
    for method in set(methods) - {"cr"}:
        flags = ["--l2", 1e-5, "--method", method, "--gtol", GTOL, "--json"]
        result = result_of(hvopt("train", shared / f"data/{name}.xz", *flags))
        assert result["f"] == pytest.approx(float(optimum), abs=GTOL**2 / 2e-5 + 1e-13), method
