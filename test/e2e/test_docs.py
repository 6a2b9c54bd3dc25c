"""The manual agrees with the product."""

import re
import subprocess

import pages
import pytest
from programs import ROOT

PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")])


def test_the_first_example_minimises_rosenbrock(build):
    output = subprocess.check_output([build / "test/solvers/example_minimize"], text=True)
    assert output == "converged at (1.0000, 1.0000)\n"


def test_the_manual_quotes_the_first_example():
    source = [line.strip() for line in (ROOT / "docs/examples/minimize.c").read_text().splitlines()]
    quoted = re.findall(r"```c\n(.*?)```", (ROOT / "docs/library.md").read_text(), re.S)[0]
    assert set(quoted.splitlines()) <= set(source)


def test_the_options_page_is_current(build):
    assert pages.OPTIONS.read_text() == pages.options_page(build), "run ./dev format"


@pytest.mark.usefixtures("mpi_program")
def test_the_manual_page_is_current(build):
    assert pages.MANUAL.read_text() == pages.manual_page(build), "run ./dev format"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#\s]+)[^)\s]*\)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []
