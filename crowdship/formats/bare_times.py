"""What a time that is a bare number counts: seconds, minutes, hours, or hours and minutes as in 0830."""

from collections.abc import Mapping

import numpy as np

from crowdship.formats.heading_words import speaks_of_hours
from crowdship.formats.reading import Reading
from crowdship.formats.table import Floats, Table
from crowdship.formats.time_cells import NUMBER
from crowdship.formats.time_columns import (
    Cells,
    bare_numbers,
    could_be_clocks,
    has_leading_zeros,
    read_numbers_as_clocks,
    refuse,
)

_SECONDS = {"s": 1, "min": 60, "h": 3600}
_LAST_HOUR = 48
_MINUTES_IN_A_DAY = 1440
_LAST_CLOCK = 2400


def apply_unit(table: Table, columns: Mapping[str, Cells], reading: Reading) -> None:
    """Turn the numbers in these columns, which go by name, into seconds or clock times."""
    if "hour" in columns:  # the only time of a table of flows
        _read_hours(table, "hour", columns["hour"], reading)
    elif reading.time_unit:
        for name, cells in columns.items():
            _convert(table, name, cells, reading.time_unit)
    else:
        _infer_units(table, columns, reading)


def _convert(table: Table, name: str, cells: Cells, unit: str) -> None:
    if unit == "hhmm":
        read_numbers_as_clocks(table, name, cells)
    else:
        cells["seconds"][cells["form"] == NUMBER] *= _SECONDS[unit]


def _numbers(cells: Cells) -> Floats:
    return cells["seconds"][bare_numbers(cells)]


def _infer_units(table: Table, columns: Mapping[str, Cells], reading: Reading) -> None:
    if any(has_leading_zeros(table, name, cells) for name, cells in columns.items()):
        _read_as_clocks(table, {name: cells for name, cells in columns.items() if could_be_clocks(cells)})
    largest = {name: _numbers(cells).max(initial=0) for name, cells in columns.items()}
    for name, cells in columns.items():
        if speaks_of_hours(table.heading(name)) and 0 < largest[name] <= _LAST_HOUR:
            _convert(table, name, cells, "h")
            del largest[name]
    # Beside clock times, one such column is suspect. Among seconds, it may only be early.
    beside_clocks = any((cells["form"] > NUMBER).any() for cells in columns.values())
    all_early = max(largest.values(), default=0) <= _LAST_CLOCK
    small = [name for name in largest if 0 < largest[name] <= _LAST_CLOCK and (beside_clocks or all_early)]
    if small and reading.headings_key:
        table.notes.append(
            f"Mind that the numbers under {', '.join(map(table.heading, small))} are read as seconds, "
            'and all lie in the first 40 minutes of the day. Set market.time_unit to "hhmm" if 830 is '
            '08:30, or to "min" or "h".'
        )


def _read_as_clocks(table: Table, columns: Mapping[str, Cells]) -> None:
    for name, cells in columns.items():
        read_numbers_as_clocks(table, name, cells)
    headings = ", ".join(map(table.heading, columns))
    table.notes.append(f"The numbers under {headings} are read as clock times: 0830 is 08:30.")


def _read_hours(table: Table, name: str, cells: Cells, reading: Reading) -> None:
    """Numbers that can be hours are, since `time_unit` may be meant for the market's other table."""
    numbers = _numbers(cells)
    beyond = bare_numbers(cells) & (cells["seconds"] > _LAST_HOUR)
    if has_leading_zeros(table, name, cells) and reading.time_unit in (None, "hhmm"):
        _read_as_clocks(table, {name: cells})
    elif not beyond.any():
        _convert(table, name, cells, "h")
    elif reading.time_unit:
        _convert(table, name, cells, reading.time_unit)
    elif np.count_nonzero(numbers) > 2 * beyond.sum():
        refuse(table, name, cells, beyond, f"an hour lies between 0 and {_LAST_HOUR}")
        _convert(table, name, cells, "h")
    elif could_be_clocks(cells) and _unlike_minutes(numbers):
        _read_as_clocks(table, {name: cells})
    else:
        cause = 'too large for an hour; set market.time_unit to "hhmm" if 830 is 08:30, or to "min" or "s"'
        table.complain(beyond, name, cause, unsettled=True)


def _unlike_minutes(numbers: Floats) -> bool:
    """As 700 and 1600 are. Both 420 and 600 could be minutes after midnight."""
    too_late = numbers.max() > _MINUTES_IN_A_DAY
    on_the_hour = not (numbers % 100).any() and (numbers % 60).any()
    return bool(numbers.max() <= _LAST_CLOCK and (too_late or on_the_hour))
