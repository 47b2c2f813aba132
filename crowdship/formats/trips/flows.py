"""Tables of flows: how many travel from each place to each other, in long form or as a square."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial
from itertools import pairwise
from pathlib import Path

import numpy as np

from crowdship.errors import InputError, counted, listing
from crowdship.formats.tables.grid import HEADER_WITHIN, Grid, Remarks, Rows, check_rows
from crowdship.formats.tables.header import Column, is_of_a_pivot, mapping_text, simplify
from crowdship.formats.tables.table import MISSING, Table
from crowdship.formats.tables.totals import names_a_total
from crowdship.formats.times.cells import CLOCK, form_of
from crowdship.formats.trips.columns import COUNTS, PIVOT_COUNTS, Layout, TripOptions, flow_layout
from crowdship.formats.trips.pivot import (
    OTHER_END,
    Level,
    Pivot,
    PivotSearch,
    Row,
    end_named,
    find_pivot,
    first_rows,
)
from crowdship.formats.trips.reader import TripFile, read_trip_table, trips_in

_NOBODY = {*MISSING, "0", "0.0", "-", "NaN", "nan"}
_DETAILS = ("start_opens", "date", "kind")


def read_flows(path: Path, trip_layout: Layout, options: TripOptions, is_request: bool) -> TripFile:
    """Each row of the result stands for `count` trips."""
    layout = flow_layout(trip_layout)
    reshape = SquareReader(path, layout, options).as_long if options.places else None
    table = read_trip_table(path, layout, options, reshape)
    if reshape and "count" not in options.headings and _are_hours(table.header.unused):
        # What was taken for the count is the total of a table with a column for each hour.
        table = read_trip_table(path, {**layout, "count": Column("count")}, options, reshape)
    _leave_out_subtotals(table, layout, options)
    file = trips_in(path, table, layout, options, is_request)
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


def _leave_out_subtotals(table: Table, layout: Layout, options: TripOptions) -> None:
    """A pivot table in long form has rows of totals, and writes a label only in the first of its rows."""
    fields = [
        field for field in ("start_place", "end_place", "start_opens", "date", "kind") if field in layout
    ]
    names = [layout[field].name for field in fields if layout[field].name in table.cells]
    names.sort(key=table.header.position.__getitem__)
    totals = np.zeros(len(table), bool)
    for name in names:
        for label in filter(names_a_total, set(table.cells[name].tolist())):
            is_place = options.places and options.places.number_of(label) is not None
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


def _are_hours(headings: Sequence[str]) -> bool:
    """Whether some headings can only be times of day. 1 to 12 may be months, and 1 to 20 days."""
    hours = [heading for heading in headings if _may_be_an_hour(heading)]
    numbers = [int(hour) for hour in hours if hour.isdecimal()]
    if not numbers:
        return len(hours) > 1
    return len(hours) > 1 and max(numbers) > 12 and min(numbers) != 1


def _may_be_an_hour(cell: str) -> bool:
    return bool(re.fullmatch(r"[01]?\d|2[0-3]", cell, re.ASCII)) or (":" in cell and form_of(cell) == CLOCK)


class SquareReader:
    """Rewrites a pivot table of flows with a row for each of its cells."""

    def __init__(self, path: Path, layout: Layout, options: TripOptions) -> None:
        self._path = path
        self._layout = layout
        self._options = options
        self._mapped = {end: options.headings.get(layout[f"{end}_place"].name, "") for end in OTHER_END}
        self._place = cache(options.places.number_of) if options.places else lambda name: None

    def as_long(self, grid: Grid) -> Grid | None:
        """None if the grid holds no such table."""
        if pivot := self._with_hours_on_top(grid):
            return self._long_grid(pivot, "start_place", "start_opens", "origins and destinations", "hours")
        if not (
            pivot := find_pivot(self._path, grid, PivotSearch(self._place, self._is_detail, self._mapped))
        ):
            return self._with_header_in_one_row(grid)
        side_end = pivot.side_end or "start"
        down, along = ("origins", "destinations") if side_end == "start" else ("destinations", "origins")
        return self._long_grid(pivot, f"{side_end}_place", f"{OTHER_END[side_end]}_place", down, along)

    def _with_header_in_one_row(self, grid: Grid) -> Grid | None:
        """In a long table, pandas may write the headings of the values above those of the places."""
        rows = first_rows(grid)
        for above, row in pairwise(rows[:HEADER_WITHIN]):
            ends = {end_named(cell, self._mapped) for cell in row.cells if cell}
            width = max(len(above.cells), len(row.cells))
            if {"start", "end"} <= ends and not any(row.at(k) and above.at(k) for k in range(width)):
                header = [row.at(k) or above.at(k) for k in range(width)]
                return replace(grid, rows=partial(_with_header, grid, row.line, header))
        return None

    def _with_hours_on_top(self, grid: Grid) -> Pivot | None:
        def is_detail(heading: str) -> bool:
            return bool(self._field_of(heading))

        search = PivotSearch(self._place, is_detail, self._mapped, on_top=_may_be_an_hour)
        pivot = find_pivot(self._path, grid, search)
        if not pivot or "end_place" not in map(self._field_of, pivot.details.values()):
            return None
        labels = [cell for level in pivot.levels for cell in level.cells.values()]
        labelled = "start_opens" in map(self._field_of, [pivot.top_label, *labels])
        return pivot if labelled or _are_hours(list(pivot.across.values())) else None

    def _is_detail(self, heading: str) -> bool:
        return self._field_of(heading) in _DETAILS

    def _field_of(self, heading: str) -> str:
        """Of the fields that go with an origin, the one that a heading names, or ""."""
        if not heading:
            return ""
        for field in (field for field in _DETAILS if field in self._layout):
            column = self._layout[field]
            names = [self._options.headings.get(column.name, column.name), *column.aliases, *column.fallbacks]
            if simplify(heading) in map(simplify, names):
                return field
        return "end_place" if end_named(heading, self._mapped) == "end" else ""

    def _heading(self, field: str) -> str:
        name = self._layout[field].name
        return self._options.headings.get(name) or name

    def _long_grid(self, pivot: Pivot, side_field: str, top_field: str, down: str, along: str) -> Grid:
        across = self._columns_of_counts(pivot)
        levels = [
            level
            for level in pivot.levels
            if self._is_detail(level.label) or (level.label and _repeats_places(across, level))
        ]
        details = [*pivot.details.values(), *(level.label for level in levels)]
        header = [*map(self._heading, (side_field, top_field, "count")), *details]
        remarks = Remarks(hidden_rows=pivot.grid.remarks.hidden_rows, notes=list(pivot.grid.remarks.notes))
        doubt = ' Nothing in it says so; if it is the other way round, write "destination" in its corner.'
        remarks.notes.append(
            f"{self._path.name} is a square table, with {down} down its side and {along} across its top."
            + ("" if pivot.side_end else doubt)
        )
        if pivot.totals:
            labels = listing(list(dict.fromkeys(filter(None, pivot.totals))), 3) or "no heading"
            remarks.notes.append(f"Left out of {self._path.name}: the totals under {labels}.")

        def rows() -> Rows:
            yield pivot.line, header
            count = 0
            for row in pivot.rows():
                self._check_width(pivot, row)
                positions = [position for position in across if row.at(position) not in _NOBODY]
                count += len(positions)
                check_rows(self._path, count)
                for position in positions:
                    cell = row.at(position)
                    if cell in pivot.grid.remarks.text_numbers.get(position, ()):
                        remarks.see_text(2, cell)
                    labels = [*map(row.at, pivot.details), *(level.cells[position] for level in levels)]
                    yield row.line, [row.at(pivot.side), across[position], cell, *labels]

        return replace(pivot.grid, rows=rows, remarks=remarks)

    def _check_width(self, pivot: Pivot, row: Row) -> None:
        """In a text file, a cell that is missing or extra has moved those after it."""
        if pivot.grid.typed or not any(row.cells[pivot.first_value :]):
            return
        if any(name for position, name in pivot.across.items() if position >= len(row.cells)):
            raise InputError(
                f"{self._path}, line {row.line}: the row has fewer cells than the top has places"
            )
        if any(row.cells[pivot.width :]):
            raise InputError(f"{self._path}, line {row.line}: the row has more cells than the top has places")

    def _columns_of_counts(self, pivot: Pivot) -> dict[int, str]:
        """A pivot table may give several values for each pair, such as trips and km, each in a block."""
        across = pivot.across
        mapped = self._options.headings.get("count")
        wanted = [simplify(mapped)] if mapped else [*COUNTS, *PIVOT_COUNTS]
        for level in pivot.levels:
            if self._is_detail(level.label) or not _repeats_places(across, level):
                continue
            blocks = list(dict.fromkeys(level.cells[position] for position in across))
            fitting = [block for block in blocks if simplify(block) in wanted]
            if len(fitting) == 1:
                across = {k: name for k, name in across.items() if level.cells[k] == fitting[0]}
            elif fitting or not level.label:  # Otherwise it splits the trips, as a level "mode" does.
                raise InputError(
                    f"{self._path}: the square has several values for each pair of places: {listing(blocks)}",
                    mapping_text(self._options, {"count": fitting or blocks}),
                )
        return across


def _with_header(grid: Grid, line: int, header: Sequence[str]) -> Rows:
    yield line, header
    yield from (row for row in grid.rows() if row[0] > line)


def _repeats_places(across: dict[int, str], level: Level) -> bool:
    """Whether some place stands under two different cells of a level."""
    named = {position: name for position, name in across.items() if name}
    return len({(level.cells[position], name) for position, name in named.items()}) > len(set(named.values()))
