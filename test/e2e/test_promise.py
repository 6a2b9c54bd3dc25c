"""Whatever is public keeps working. test/interface lists it, one fact a line."""

import json
import re

import pytest
from headers import declarations
from library import Library
from programs import ROOT, commands, listed, output

CLASSES = "1 1:1 2:0.5\n-1 1:0.3 2:2\n1 1:2 2:1.5\n-1 1:1 2:0.4\n"


def pinned(name):
    return set((ROOT / f"test/interface/{name}.txt").read_text().splitlines())


def assert_pinned(name, facts, within=lambda fact: True):
    """`within` picks the lines of the list that these facts must cover."""
    found, path = set(facts), f"test/interface/{name}.txt"
    expected = set(filter(within, pinned(name)))
    complaints = []
    if gone := sorted(expected - found):
        complaints += ["This breaks the promise that programs keep working. Restore:", *gone]
    if new := sorted(found - expected):
        complaints += [f"This is new. If it is to be kept for good, add it to {path}:", *new]
    if complaints:
        pytest.fail("\n".join(complaints), pytrace=False)


@pytest.fixture
def data(tmp_path):
    (tmp_path / "data").write_text(CLASSES * 2)
    return tmp_path / "data"


def test_declarations():
    assert_pinned("declarations", declarations())


def defined(*library):
    lines = output("nm", "--defined-only", "--extern-only", *library)
    return set(re.findall(r"^\w+ \w (\S+)$", lines, re.M))


def test_exported_symbols(build):
    assert_pinned("symbols", defined("--dynamic", build / "libhvopt.so.1"))
    functions = re.findall(r"^function .*?(\w+)\(", "\n".join(declarations()), re.M)
    assert set(functions) == pinned("symbols")


def test_the_static_library_keeps_to_its_prefix(build):
    """Names with two underscores or a dot are the compiler's."""
    names = defined(build / "libhvopt.a")
    assert "hv_solve" in names
    assert [name for name in names if not re.match(r"hv_|HV_|__|.*\.", name)] == []


def option_facts(owner, name, kind, values, *defaults):
    words = values.split("|") if "|" in values else {"auto"} & set(defaults)
    return [f"{owner}: {name} is {kind}", *(f"{owner}: {name} takes {word}" for word in words)]


def is_unlisted(fact):
    return fact.startswith(("trainer: ", "eigenpair: "))


def test_methods_problems_and_options(build):
    facts = [f"method {row['name']}" for row in listed(build, "methods")]
    facts += [f"problem {row['name']}" for row in listed(build, "problems")]
    for row in listed(build, "options"):
        parts = (row[key] for key in ("name", "type", "range", "default", "paper"))
        facts += option_facts(row["method"] or "every method", *parts)
    assert_pinned("options", facts, within=lambda fact: not is_unlisted(fact))


def test_the_options_and_losses_that_no_call_lists(build, build_options):
    if build_options["b_sanitize"] not in ("none", []):
        pytest.skip("a sanitized library needs a sanitized Python")
    library = Library(build / "libhvopt.so.1")
    facts = [f"trainer: the loss takes {loss}" for loss in library.losses()]
    facts += [f"trainer: {name} is {kind}" for name, kind, _ in library.trainer_settings()]
    for name, kind, values in library.eigenpair_options():
        words = [
            word
            for word in ["auto", *values.split("|")]
            if not library.eigenpair_refusal(name, word)
        ]
        facts += [f"eigenpair: {name} is {kind}", *(f"eigenpair: {name} takes {w}" for w in words)]
    assert_pinned("options", facts, within=is_unlisted)


def flag_facts(program):
    for command in commands(program):
        for flag in (flag for group in command.groups.values() for flag in group):
            *names, last = flag.form.split(", ")
            name, _, value = last.partition(" ")
            for each in [*names, name]:
                yield f"{command.name} {each}{' VALUE' if value else ''}"


def key_facts(path, value):
    if isinstance(value, dict):
        for key, member in value.items():
            yield from key_facts(f"{path}.{key}", member)
    elif isinstance(value, list):
        for element in value:
            yield from key_facts(f"{path}[]", element)
    else:
        yield path


def test_flags(build):
    assert_pinned("flags", flag_facts(build / "hvopt"))


def test_json_keys_and_csv_columns(hvopt, data, tmp_path):
    facts = []
    for words in (
        "train data classes",
        "train data values --loss squared",
        "train data --loss softmax",
        "train data --loss squared-hinge --folds 2",
        "train data --loss squared --folds 2",
        "train data searched --search --folds 2",
        "train data --search --folds 3 --score auc",
        "train data -s 11 --search --folds 2",
        "predict data classes",
        "predict data values",
        "solve WOODS:4",
        "solve WOODS:4 --check",
        "compare WOODS:4 --methods auto --csv runs",
        "list methods",
        "list options",
        "list problems",
    ):
        printed = hvopt(*words.split(), "--json", cwd=tmp_path).stdout
        facts += key_facts(f"{words}: ", json.loads(printed))
    columns = (tmp_path / "runs").read_text().splitlines()[0].split(",")
    facts += [f"compare --csv: column {k:02} is {name}" for k, name in enumerate(columns)]
    assert_pinned("results", facts)


def test_the_flags_and_keys_of_hvopt_mpi(mpi_program, data):
    result = json.loads(output(mpi_program, "train", data, "--json"))
    assert_pinned("mpi", [*flag_facts(mpi_program), *key_facts("train data: ", result)])
