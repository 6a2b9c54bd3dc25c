"""Plots for the docs: small SVG files that read well on light and on dark pages."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure

PAGE_LETTERS = 115
INK = "#7a828e"
COLOURS = ["#2f81f7", "#e8710a", "#2da44e", "#e5484d", "#a371f7", "#12a5b8", "#b8960c", "#db61a2"]

STYLE = {
    "svg.fonttype": "none",
    "svg.hashsalt": "hvopt",
    "font.size": 10,
    "font.sans-serif": ["DejaVu Sans", "Helvetica", "Arial"],
    "axes.titlesize": 10,
    "xtick.labelsize": 9,
    "ytick.labelsize": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "grid.alpha": 0.25,
    "legend.frameon": False,
    **dict.fromkeys(["text.color", "axes.labelcolor", "axes.edgecolor", "grid.color"], INK),
    **dict.fromkeys(["xtick.color", "ytick.color"], INK),
}


def panels(rows: int, columns: int, height: float) -> tuple[Any, list[Any]]:
    """A figure as wide as a page, and its axes row by row. They share the vertical scale."""
    matplotlib.rcParams.update(STYLE)
    figure = Figure(figsize=(9, height), layout="constrained")
    return figure, list(figure.subplots(rows, columns, sharey=True, squeeze=False).flat)


def line_style(index: int) -> dict[str, str]:
    lap, colour = divmod(index, len(COLOURS))
    return {"color": COLOURS[colour], "linestyle": ["-", "--", ":"][lap % 3]}


def set_ticks(axis: Any, ticks: Sequence[float]) -> None:
    axis.set_ticks(ticks, [f"{tick:,.10g}" for tick in ticks])
    axis.set_ticks([], minor=True)


def save(figure: Any, path: Path) -> None:
    """Adds the first panel's legend below."""
    lines, labels = figure.axes[0].get_legend_handles_labels()
    widths = [len(label) + 8 for label in labels]
    columns = len(labels) if sum(widths) <= PAGE_LETTERS else max(1, PAGE_LETTERS // max(widths))
    figure.legend(lines, labels, loc="outside lower center", ncols=columns)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, transparent=True, metadata={"Date": None, "Creator": None})
