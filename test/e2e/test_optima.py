"""Real sets reach optima that other solvers found."""

import csv
import os
import shutil
from concurrent.futures import ThreadPoolExecutor

import pytest
from libsvm import result_of, unpack
from programs import listed

SMALL = ["a4a", "german.numer", "heart_scale", "housing_scale", "mushrooms", "svmguide1", "w4a"]
MEDIUM = ["a9a", "letter", "w8a"]
LARGE = ["imdb-unigram", "ng20-bigram"]
SLOW = ["news20"]
SMALLER = {"a9a": "heart_scale", "w8a": "german.numer"}
GTOL = 1e-8


@pytest.fixture(scope="module")
def optima(shared):
    with (shared / "data/optima.tsv").open() as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    assert {row["set"] for row in rows} == {*SMALL, *MEDIUM, *LARGE, *SLOW}
    return rows


@pytest.fixture(scope="module")
def sanitized(build_options):
    """Such a build is slow, and is there to find bad accesses, for which small sets will do."""
    return build_options["b_sanitize"] != "none"


@pytest.fixture(scope="module")
def large_sets(shared, sanitized, tmp_path_factory):
    if sanitized:
        pytest.skip("too slow under sanitizers")
    folder = tmp_path_factory.mktemp("large")
    with ThreadPoolExecutor() as pool:
        list(pool.map(lambda name: unpack(shared, name, folder), LARGE))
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
def test_small_sets(hvopt, shared, optima, sanitized, name):
    if sanitized:
        optima = {(row["set"], row["loss"], row["intercept"]): row for row in optima}.values()
    assert_optima(hvopt, optima, name, shared / f"data/{name}.xz")


@pytest.mark.parametrize("name", MEDIUM)
def test_medium_sets(hvopt, shared, optima, sanitized, tmp_path, name):
    if sanitized:
        pytest.skip("too slow under sanitizers")
    assert_optima(hvopt, optima, name, unpack(shared, name, tmp_path))


@pytest.mark.parametrize("loss", ["squared-hinge", "softmax"])
def test_methods_agree_on_the_losses_that_no_small_set_has(hvopt, shared, loss):
    flags = [shared / "data/a4a.xz", "--loss", loss, "--l2", 1e-3, "--gtol", GTOL, "--json"]
    auto, hsodm = (result_of(hvopt("train", *flags, "--method", m)) for m in ("auto", "hsodm"))
    assert auto["f"] == pytest.approx(hsodm["f"], abs=GTOL**2 / 2e-3 + 1e-13)


@pytest.mark.parametrize("name", LARGE)
def test_large_sets(hvopt, large_sets, optima, name):
    assert_optima(hvopt, optima, name, large_sets / name)


@pytest.mark.skipif("HVOPT_SLOW" not in os.environ, reason="too slow for CI; set HVOPT_SLOW")
@pytest.mark.parametrize("name", SLOW)
def test_slow_sets(hvopt, shared, optima, name):
    assert_optima(hvopt, optima, name, shared / f"data/{name}.xz")


@pytest.mark.parametrize("name", SMALLER)
def test_every_method_with_its_defaults(hvopt, build, shared, optima, sanitized, tmp_path, name):
    """`cr` has no default for the Lipschitz constant."""
    name = SMALLER[name] if sanitized else name
    optimum = next(row["f"] for row in optima if (row["set"], row["l2"]) == (name, "1e-05"))
    path = unpack(shared, name, tmp_path)
    for method in {row["name"] for row in listed(build, "methods")} - {"cr"}:
        flags = ["--l2", 1e-5, "--method", method, "--gtol", GTOL, "--json"]
        result = result_of(hvopt("train", path, *flags))
        assert result["f"] == pytest.approx(float(optimum), abs=GTOL**2 / 2e-5 + 1e-13), method
