"""The thesis's Figure 1, for the page and for the console, and our effect sizes against its own."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from simulation.report import plots
from simulation.report.plots import Chart, Spec, axis, box_chart, figure, numbers, plain
from simulation.report.tables import TitledTable
from simulation.results import Results

_PLOT_WIDTH = 56
_KEY = "|-- whiskers, [==] quartiles, # median, o the farthest outlier."


def charts(results: Results) -> Iterator[Chart]:
    for number, (title, boxes) in enumerate(_figure_1(results), 1):
        yield box_chart(f"box-plots-{number}", title, boxes, list(map(str, boxes["algorithm"])))
    if "agreement" in results.tables:
        yield _effect_sizes(results.tables["table4"].dropna(subset="agrees"))


def console_plots(results: Results) -> Iterator[TitledTable]:
    """Figure 1, each set on a scale of its own."""
    note = _KEY
    for title, boxes in _figure_1(results):
        least, most = boxes["minimum"].min(), boxes["maximum"].max()
        if least < most:
            scale = f"{least:,.2f}".ljust(_PLOT_WIDTH // 2) + f"{most:,.2f}".rjust(_PLOT_WIDTH // 2)
            rows = [[str(row["algorithm"]), _box_plot(row, least, most)] for row in boxes.to_dict("records")]
            yield TitledTable(title, ["Algorithm", scale], rows, note=note)
            note = ""


def _figure_1(results: Results) -> Iterator[tuple[str, pd.DataFrame]]:
    if "figure1" in results.tables:
        for name, boxes in results.tables["figure1"].groupby("set", sort=False):
            yield "Figure 1. Box plots of profit" + ("" if name == "all" else f": {name}"), boxes


def _box_plot(row: dict[Any, Any], least: float, most: float) -> str:
    def at(name: str) -> int:
        return round((row[name] - least) / (most - least) * (_PLOT_WIDTH - 1))

    line = [" "] * _PLOT_WIDTH
    for first, last, fill in (("low", "high", "-"), ("q1", "q3", "=")):
        line[at(first) : at(last)] = fill * (at(last) - at(first))
    for name, mark in zip(
        ("minimum", "maximum", "low", "high", "q1", "q3", "median"), "oo||[]#", strict=True
    ):
        line[at(name)] = mark
    return "".join(line)


def _effect_sizes(tests: pd.DataFrame) -> Chart:
    ends = [0.0, round(float(tests["published_effect_size"].max()) * 1.1, 2)]
    line = {"color": plots.GREY, "width": 1}
    traces: list[Spec] = [
        {"x": ends, "y": ends, "mode": "lines", "line": line, "hoverinfo": "skip", "showlegend": False}
    ]
    for agrees, name, colour, symbol in (
        (True, "The same verdict", plots.BLUE, "circle"),
        (False, "Another verdict", plots.VERMILION, "x"),
    ):
        if len(own := tests[tests["agrees"] == agrees]):
            labels = own["set"] + ": " + own["algorithm"] + " against " + own["against"]
            points = {"x": numbers(own["published_effect_size"]), "y": numbers(own["effect_size"])}
            look = {"mode": "markers", "marker": {"color": colour, "symbol": symbol, "size": 8}}
            hover = {"text": list(map(plain, labels)), "hovertemplate": "%{text}<extra></extra>"}
            traces.append({"name": name} | points | look | hover)
    caption = "A point for each test of the thesis's Table 4. On the line, the two effect sizes are equal."
    found = figure(traces, axis("Effect size d in the thesis"), axis("Effect size d here"), 310)
    return Chart("effect-sizes", "Effect sizes, here and in the thesis", caption, found)
