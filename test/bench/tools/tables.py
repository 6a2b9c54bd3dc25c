"""Tables for the docs."""

from collections.abc import Sequence


def print_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    """Prints Markdown whose columns line up as plain text too, and a blank line."""
    cells = [[cell.replace("|", r"\|") for cell in row] for row in [header, *rows]]
    widths = [max(3, *map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    for row in cells:
        print("|", " | ".join(map(str.ljust, row, widths)), "|")
    print()


def against(figure: float, most: float, form: str = ".2f") -> str:
    """A figure, and whether it meets its target."""
    return f"{figure:{form}} ({'met' if figure <= most else 'missed'})"
