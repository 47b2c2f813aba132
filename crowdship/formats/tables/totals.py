"""Telling a table's data from its totals, by their labels and their sums, and from a row of units."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from math import nan

import numpy as np
from numpy.typing import ArrayLike

from crowdship.formats.tables.header import HARMLESS_UNITS, words_of
from crowdship.formats.tables.numbers import parse_number
from crowdship.formats.tables.table import Table

_WORDS = (
    "totals?|subtotals?|result|gesamt|gesamtergebnis|ergebnis|insgesamt|totale|totaal|eindtotaal|totalt"
    "|toplam|razem|resultat|ensemble"
)
# "Sum of trips" names a pivot table's values, and is no total.
_TOTAL = re.compile(rf"all|({_WORDS})( .*)?|(.* )?({_WORDS}|sums?|summe|suma|somme)")
_DECIMAL_MARKS = (".", ",")

_UNIT = re.compile(rf"[(\[]? *({HARMLESS_UNITS}|-|text|[ymdhs]{{1,4}}([-/.: ][ymdhs]{{1,4}})+)? *[)\]]?")


def names_a_total(label: str) -> bool:
    """As `All`, `Grand Total`, `Total général` and `Harbour Total` do."""
    return bool(_TOTAL.fullmatch(words_of(label)))


def as_numbers(cells: Iterable[str]) -> np.ndarray:
    """Shape (2, cells): with a decimal point, then with a decimal comma. Blanks are 0, and text is NaN."""
    cells = list(cells)
    return np.array([[_number(cell, mark) for cell in cells] for mark in _DECIMAL_MARKS])


def are_sums(totals: np.ndarray, sums: ArrayLike) -> bool:
    """Whether they agree, but for rounding, with either decimal mark. Both are as `as_numbers` gives them."""
    size = abs(totals).sum(axis=1)
    return bool(((abs(totals - sums).sum(axis=1) <= 0.02 * size) & (size > 0)).any())


def _is_sum_of(cell: str, column: Sequence[str]) -> bool:
    return are_sums(as_numbers([cell]), as_numbers(column).sum(axis=1, keepdims=True))


def _number(cell: str, decimal_mark: str) -> float:
    if cell.strip() in ("", "-"):
        return 0.0
    with suppress(ValueError):
        number = parse_number(cell.strip(), {decimal_mark}, set(_DECIMAL_MARKS) - {decimal_mark})
        if abs(number) < 1e100:
            return number
    return nan


def leave_out_non_data(table: Table, last_label: str) -> None:
    """`last_label` is the first cell of the last row that is not blank, in whichever column."""
    if len(table) > 1 and _are_units(table):
        _leave_out(table, 0, "units")
    if len(table) > 2 and names_a_total(last_label) and _are_totals(table, last_label):
        _leave_out(table, len(table) - 1, "totals")


def _are_units(table: Table) -> bool:
    """Only units that change nothing. A row with any other, such as `min`, stays to be refused."""
    cells = [str(column[0]).casefold() for column in table.cells.values()]
    return all(map(_UNIT.fullmatch, cells)) and any(cells)


def _are_totals(table: Table, label: str) -> bool:
    """A place or an order may be called Total too, but its numbers are then no sums."""
    filled = [column for column in table.cells.values() if column[-1] not in ("", label)]
    return all(_is_sum_of(str(column[-1]), column[:-1].tolist()) for column in filled)


def _leave_out(table: Table, row: int, what: str) -> None:
    table.notes.append(f"Left out of {table.name}: {table.line(row)}, which holds {what}.")
    table.keep(np.arange(len(table)) != row)
