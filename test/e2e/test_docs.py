"""The manual agrees with the product."""

import re
import subprocess
from pathlib import Path

import pages
import pytest
from programs import ROOT

PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")])

SHIPPED = sorted([ROOT / "README.md", *filter(Path.is_file, ROOT.glob("docs/**/*"))])
# The tests' folder of reference data, under any of its names, and paths that only one machine has.
PRIVATE = r"HVOPT_SHARED|\.\./shared\b|\bshared/|(?<![\w.~/-])/(?:work|tmp|root|home)/\S*"


def test_the_first_example_minimises_rosenbrock(build):
    output = subprocess.check_output([build / "test/solvers/example_minimize"], text=True)
    assert output == "converged at (1.0000, 1.0000)\n"


def test_the_manual_quotes_the_first_example():
    source = [line.strip() for line in (ROOT / "docs/examples/minimize.c").read_text().splitlines()]
    quoted = re.findall(r"```c\n(.*?)```", (ROOT / "docs/library.md").read_text(), re.S)[0]
    assert set(quoted.splitlines()) <= set(source)


def test_the_example_of_least_squares_ignores_its_outlier(build):
    output = subprocess.check_output([build / "test/solvers/example_least_squares"], text=True)
    assert output == "converged at a = 3.00, b = 0.50\n"


def test_the_options_page_is_current(build):
    assert pages.OPTIONS.read_text() == pages.options_page(build), "run ./dev format"


@pytest.mark.usefixtures("mpi_program")
def test_the_manual_page_is_current(build):
    assert pages.MANUAL.read_text() == pages.manual_page(build), "run ./dev format"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#\s]+)[^)\s]*\)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_to_sections_find_their_headings(page):
    def anchors(path):
        headings = re.findall(r"^#+ (.*)", path.read_text(), re.M)
        return [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]

    links = re.findall(r"\]\((?!https?:)([^)#\s]*)#([^)\s]+)\)", page.read_text())
    lost = [link for link in links if link[1] not in anchors(page.parent / (link[0] or page.name))]
    assert lost == []


def test_the_manual_names_no_private_folder_or_variable():
    found = {str(path): re.findall(PRIVATE, path.read_text(errors="replace")) for path in SHIPPED}
    assert {path: names for path, names in found.items() if names} == {}
