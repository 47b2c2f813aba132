"""The manual's plots with a line for each solver, which looks the same in all of them."""

from pathlib import Path
from typing import Any

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from simulation.report.plots import GREY, INK, SERIES
from simulation.study.thesis import FIVE

IMAGES = Path(__file__).resolve().parents[1] / "docs" / "images"
DEFAULT = "ruin-recreate"
_LOOKS = {
    DEFAULT: (INK, "o", "-"),
    "pyvrp": (INK, "P", "--"),
    "ortools": (INK, "X", ":"),
    "init": (GREY, "h", ":"),
    **{name: (colour, marker, "-") for name, colour, marker in zip(FIVE, SERIES, "sD^v<", strict=False)},
}


def style(solver: str) -> dict[str, Any]:
    return dict(zip(("color", "marker", "linestyle"), _LOOKS[solver], strict=True), markersize=5)


def new_plot(across: str, up: str) -> tuple[Figure, Axes]:
    """The horizontal axis is logarithmic."""
    figure = Figure(figsize=(8, 4.4), layout="constrained")
    axes = figure.subplots()
    axes.set(xscale="log", xlabel=across, ylabel=up)
    axes.xaxis.set_major_formatter("{x:,g}")
    axes.grid(color="0.92")
    return figure, axes


def save(figure: Figure, name: str) -> None:
    figure.legend(loc="outside right upper", frameon=False)
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": name}):
        figure.savefig(IMAGES / f"{name}.svg", metadata={"Date": None, "Creator": None})
