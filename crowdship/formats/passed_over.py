"""Unused columns that hold what would otherwise be drawn: times, dates, loads, capacities and counts."""

from crowdship.errors import InputError, listing
from crowdship.formats.header import simplify
from crowdship.formats.mapping import mapping_text, time_candidates
from crowdship.formats.reading import Reading
from crowdship.formats.table import Table
from crowdship.formats.time_cells import BLANK, DATE, DAY, MONTH_AND_DAY, STAMP, day_number, moment_of
from crowdship.formats.time_roles import main_time
from crowdship.formats.times import DATES, FIELDS
from crowdship.formats.trip_columns import COUNTS, Layout
from crowdship.formats.unused_columns import (
    UnusedColumn,
    could_be_hours,
    holds_capacities,
    holds_weights,
    possible_counts,
    time_form,
    unused_columns,
)


def check_not_flows(table: Table, layout: Layout, reading: Reading) -> None:
    """A table of ids with counts must not pass for a list of single trips."""
    places = [column for column in layout.values() if column.instead_of and column.name in table.cells]
    if "count" in layout or not places or reading.headings.get("count") == "":
        return
    unused = unused_columns(table.header, table.samples)
    counts = possible_counts([column for column in unused if not holds_weights(column)])
    only_places = len(table.cells) == len(places) and all(time_form(column) == BLANK for column in unused)
    if counts and (only_places or simplify(counts[0]) in COUNTS):
        side = reading.headings_key.removesuffix("_columns")
        raise InputError(
            f"{table.source}: {counts[0]!r} seems to count trips. For a table of flows, write {side}_flows "
            f'in place of {side}_file; if each row is one trip, set {reading.headings_key}.count = ""'
        )


def check_passed_over(table: Table, layout: Layout, reading: Reading, is_request: bool, dated: bool) -> None:
    """Stop, with one mapping for them all, at the columns on which the day hangs. Note the other times."""
    unused = unused_columns(table.header, table.samples)
    check = _Check(table, layout, reading)
    timed = [column for column in unused if time_form(column) != BLANK]
    if reading.headings_key:
        check.times(timed, [column for column in unused if could_be_hours(column)])
        if not (dated or check.faults):
            check.dates(timed)
        check.weights([column for column in unused if column not in timed], is_request)
    if check.faults:
        raise InputError(*check.faults, mapping_text(reading, check.candidates, unused))
    if timed:
        check.note_times(timed)


class _Check:
    def __init__(self, table: Table, layout: Layout, reading: Reading) -> None:
        self.table = table
        self.layout = layout
        self.reading = reading
        self.faults: list[str] = []
        self.candidates: dict[str, list[str]] = {}

    def times(self, timed: list[UnusedColumn], bands: list[UnusedColumn]) -> None:
        if self._settled(*FIELDS):
            return
        name = self.layout[main_time(self.layout)].name
        if clocks := [column.heading for column in timed if time_form(column) != DATE]:
            self.faults.append(
                f"{self.table.source}: no column of times is recognised, though {listing(clocks)} may be "
                f"one; {self._advice(name)} to have times drawn"
            )
            found = self._lacking(time_candidates(timed, self.layout))
            has_a_time = any(set(headings) & set(clocks) for headings in found.values())
            self.candidates |= found if has_a_time else {**found, name: clocks}
        elif bands:
            self.table.notes.append(
                f"Mind that times are drawn for {self.table.name}. If the bands under {bands[0].heading!r} "
                f"are hours, name that column in {self.reading.headings_key}."
            )

    def dates(self, timed: list[UnusedColumn]) -> None:
        if any(self.layout[field].name in self.reading.headings for field in DATES if field in self.layout):
            return
        days = {column.heading: _days(column) for column in timed if time_form(column) >= DATE}
        headings = [heading for heading in days if len(days[heading]) > 1]
        if self.reading.day and not headings:
            headings = [heading for heading in days if days[heading] - {day_number(self.reading.day)}]
        if headings:
            self.faults.append(
                f"{self.table.source}: no dates are read, though {listing(headings)} holds some, so all rows "
                f"would fall on one day; {self._advice('date')} if that is meant"
            )
            self.candidates["date"] = headings

    def weights(self, unused: list[UnusedColumn], is_request: bool) -> None:
        fits = holds_weights if is_request else holds_capacities
        headings = [column.heading for column in unused if fits(column)]
        if not headings or self._settled("size"):
            return
        name, plural = ("load", "loads") if is_request else ("capacity", "capacities")
        if "size" not in self.layout:
            self.table.notes.append(
                f"Mind that {listing(headings)} in {self.table.name} plays no part: with flows, {plural} "
                f"are drawn from market.{name}."
            )
            return
        self.faults.append(
            f"{self.table.source}: no column of {plural} is recognised, though {listing(headings)} may be "
            f"one; {self._advice(name)} to have {plural} drawn. Its numbers are taken as they stand, so "
            "loads and capacities must be in the same unit"
        )
        self.candidates[name] = headings

    def note_times(self, timed: list[UnusedColumn]) -> None:
        table, key = self.table, self.reading.headings_key
        table.unused_times = [column.heading for column in timed]
        examples = [
            f' If one should, name it as in {key}.{name} = "{headings[0]}".'
            for name, headings in self._lacking(time_candidates(timed, self.layout)).items()
            if key and len(headings) == 1
        ]
        table.notes.append(
            f"Mind that dates or times in {table.name} play no part: {listing(table.unused_times)}."
            + "".join(examples[:1])
        )

    def _settled(self, *fields: str) -> bool:
        """Whether one of these is read, or the scenario says that it is not to be."""
        names = [self.layout[field].name for field in fields if field in self.layout]
        return any(name in self.table.cells or name in self.reading.headings for name in names)

    def _lacking(self, found: dict[str, list[str]]) -> dict[str, list[str]]:
        return {name: headings for name, headings in found.items() if name not in self.table.cells}

    def _advice(self, name: str) -> str:
        return f'name it as below, or set {self.reading.headings_key}.{name} = ""'


def _days(column: UnusedColumn) -> set[float]:
    cells = {cell.replace("-", "/") if MONTH_AND_DAY.fullmatch(cell) else cell for cell in column.cells}
    moments = map(moment_of, cells)
    return {seconds // DAY for form, seconds, _, _ in moments if form in (DATE, STAMP)}
