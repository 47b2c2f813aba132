"""The rows that people put around their data: units below the header, and totals at the end."""

import re

import numpy as np

from crowdship.formats.header import HARMLESS_UNITS
from crowdship.formats.table import Table
from crowdship.formats.totals import is_sum_of, names_a_total

_UNIT = re.compile(rf"[(\[]? *({HARMLESS_UNITS}|-|text|[ymdhs]{{1,4}}([-/.: ][ymdhs]{{1,4}})+)? *[)\]]?")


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
    return all(is_sum_of(str(column[-1]), column[:-1].tolist()) for column in filled)


def _leave_out(table: Table, row: int, what: str) -> None:
    table.notes.append(f"Left out of {table.name}: {table.line(row)}, which holds {what}.")
    table.keep(np.arange(len(table)) != row)
