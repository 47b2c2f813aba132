"""Telling the totals of a table from its data, by their labels and by their sums."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from math import nan

import numpy as np
from numpy.typing import ArrayLike

from crowdship.formats.heading_words import words_of
from crowdship.formats.numbers import parse_number

_WORDS = (
    "totals?|subtotals?|result|gesamt|gesamtergebnis|ergebnis|insgesamt|totale|totaal|eindtotaal|totalt"
    "|toplam|razem|resultat|ensemble"
)
# "Sum of trips" names a pivot table's values, and is no total.
_TOTAL = re.compile(rf"all|({_WORDS})( .*)?|(.* )?({_WORDS}|sums?|summe|suma|somme)")
_DECIMAL_MARKS = (".", ",")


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


def is_sum_of(cell: str, column: Sequence[str]) -> bool:
    return are_sums(as_numbers([cell]), as_numbers(column).sum(axis=1, keepdims=True))


def _number(cell: str, decimal_mark: str) -> float:
    if cell.strip() in ("", "-"):
        return 0.0
    with suppress(ValueError):
        number = parse_number(cell.strip(), {decimal_mark}, set(_DECIMAL_MARKS) - {decimal_mark})
        if abs(number) < 1e100:
            return number
    return nan
