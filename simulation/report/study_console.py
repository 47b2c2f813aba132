"""A study's tables and box plots in the console."""

from collections.abc import Iterator
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table

from simulation.report.console import _text
from simulation.report.study_tables import TitledTable, case_tables, closing_tables, solver_tables
from simulation.results import Results

MOST_ROWS = 60
_PLOT_WIDTH = 56


def print_study(results: Results, console: Console) -> None:
    for table in (
        *case_tables(results),
        *solver_tables(results),
        *_box_plots(results),
        *closing_tables(results),
    ):
        _print_table(table, console)
    for note in results.summary["notes"]:
        console.print(_text(note))


def _print_table(titled: TitledTable, console: Console) -> None:
    table = Table(
        box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True, header_style=""
    )
    for index, name in enumerate(titled.header):
        table.add_column(_text(name), justify="right" if index in titled.numeric else "left", overflow="fold")
    for row in titled.rows[:MOST_ROWS]:
        table.add_row(*map(_text, row))
    console.print(_text(titled.title, "bold cyan"), table, sep="\n")
    if len(titled.rows) > MOST_ROWS:
        console.print(f"... and {len(titled.rows) - MOST_ROWS:,} more rows, in the results folder.")
    if titled.note:
        console.print(_text(titled.note))
    console.print()


def _box_plots(results: Results) -> Iterator[TitledTable]:
    """Figure 1, each set on a scale of its own."""
    if "figure1" not in results.tables:
        return
    for name, boxes in results.tables["figure1"].groupby("set", sort=False):
        least, most = boxes["minimum"].min(), boxes["maximum"].max()
        if least < most:
            scale = f"{least:,.2f}".ljust(_PLOT_WIDTH // 2) + f"{most:,.2f}".rjust(_PLOT_WIDTH // 2)
            rows = [[str(row["algorithm"]), _box_plot(row, least, most)] for row in boxes.to_dict("records")]
            title = "Figure 1. Box plots of profit" + ("" if name == "all" else f": {name}")
            yield TitledTable(title, ["Algorithm", scale], rows)


def _box_plot(row: dict[Any, Any], least: float, most: float) -> str:
    """Whiskers `|--`, the box `[==]`, the median `#`, and `o` for the farthest outlier on each side."""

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
