"""Tables of flows: how many travel from each place to each other, in long form or as a square."""

from pathlib import Path

import numpy as np

from crowdship.errors import InputError, counted
from crowdship.formats.flow_squares import SquareReader, are_hours
from crowdship.formats.header import Column
from crowdship.formats.heading_words import is_of_a_pivot
from crowdship.formats.reading import Reading
from crowdship.formats.table import Table
from crowdship.formats.totals import names_a_total
from crowdship.formats.trip_columns import Layout, flow_layout
from crowdship.formats.trips import TripFile, read_trip_table, trips_in


def read_flows(path: Path, trip_layout: Layout, reading: Reading, is_request: bool) -> TripFile:
    """Each row of the result stands for `count` trips."""
    layout = flow_layout(trip_layout)
    reshape = SquareReader(path, layout, reading).as_long if reading.places else None
    table = read_trip_table(path, layout, reading, reshape)
    if reshape and "count" not in reading.headings and are_hours(table.header.unused):
        # What was taken for the count is the total of a table with a column for each hour.
        table = read_trip_table(path, {**layout, "count": Column("count")}, reading, reshape)
    _leave_out_subtotals(table, layout, reading)
    file = trips_in(path, table, layout, reading, is_request)
    trips = file.trips
    if not trips["count"].sum() > 0:
        raise InputError(f"{table.source}: its counts add up to nothing")
    keys = np.column_stack([trips[name] for name in ("start", "end", "start_opens", "day")])
    if repeats := len(keys) - len(np.unique(np.nan_to_num(keys), axis=0)):
        table.notes.append(
            f"Mind that {path.name} has {counted(repeats, 'row')} with the places and time of an earlier "
            "one. Their counts are added, so none of them should be a subtotal."
        )
    return file


def _leave_out_subtotals(table: Table, layout: Layout, reading: Reading) -> None:
    """A pivot table in long form has rows of totals, and writes a label only in the first of its rows."""
    fields = [
        field for field in ("start_place", "end_place", "start_opens", "date", "kind") if field in layout
    ]
    names = [layout[field].name for field in fields if layout[field].name in table.cells]
    names.sort(key=table.header.position.__getitem__)
    totals = np.zeros(len(table), bool)
    for name in names:
        for label in filter(names_a_total, set(table.cells[name].tolist())):
            is_place = reading.places and reading.places.number_of(label) is not None
            is_only_value = len(table) and (table.cells[name] == label).all()  # a table for "all" hours
            if not (is_place or is_only_value):
                totals |= table.cells[name] == label
    if totals.any():
        table.keep(~totals)
        table.notes.append(f"Left out of {table.name}: {counted(int(totals.sum()), 'row')} of totals.")
    if totals.any() or is_of_a_pivot(table.heading("count")):
        repeats = np.ones(len(table), bool)
        for name in names[:-1]:
            repeats &= table.cells[name] == ""
            written = np.maximum.accumulate(np.where(repeats, 0, np.arange(len(table))))
            table.cells[name] = table.cells[name][written]
