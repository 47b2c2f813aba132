"""A table of plain text, which the console, the page and the files for a paper all draw."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

from simulation.labels.metrics import metric
from simulation.results.results import Results

NOTHING = "-"
_NAMES = ("case", "baseline", "set", "algorithm", "run", "error")


class TitledTable(NamedTuple):
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    numeric: Sequence[int] = ()
    """The columns to align on the right."""
    note: str = ""
    name: str = ""
    """Of its file. By default it is made from the title."""


class Numbers:
    """How one metric is written in one table: shares as percentages, small values with more decimals."""

    def __init__(self, name: str, values: Iterable[float | None], decimals: int | None = None) -> None:
        what = metric(name)
        self._scale = what.scale
        largest = max((abs(value or 0) for value in values), default=0)
        self._decimals = what.decimals(largest) if decimals is None else decimals

    def __call__(self, value: float | None, sign: str = "") -> str:
        return NOTHING if value is None else f"{value * self._scale:{sign}z,.{self._decimals}f}"

    def interval(self, row: Mapping[str, Any], sign: str = "") -> str:
        return row["note"] or f"{self(row['low'], sign)} to {self(row['high'], sign)}"


def rows_of(results: Results, name: str, **wanted: str) -> list[dict[str, Any]]:
    """A table's rows that have the wanted values, with None for blanks and names as text."""
    table = results.tables.get(name, pd.DataFrame())
    return [
        {
            str(key): None if pd.isna(value) or value == "" else str(value) if key in _NAMES else value
            for key, value in row.items()
        }
        for row in table.to_dict("records")
        if all(row[key] == value for key, value in wanted.items())
    ]


def has_gaps(results: Results, figure: str) -> bool:
    """Whether some finished run of a study has no value of a figure."""
    return bool(results.tables["runs"][figure].isna().any())


def p_value(value: float | None) -> str:
    if value is None:
        return NOTHING
    return f"{value:.3f}" if value >= 0.001 else f"{value:.1e}" if value > 1e-300 else "<1e-300"
