"""Stopping at a table of trips whose columns are not all recognised, with a mapping of what they may mean.

Either a needed column is missing, or an unused one holds what would otherwise be drawn: times, dates, loads,
capacities or counts.
"""

import re
from collections.abc import Iterable, Sequence

from crowdship.errors import InputError, listing
from crowdship.formats.tables.header import (
    AXES,
    DEGREES,
    HeaderError,
    UnusedColumn,
    end_of,
    mapping_text,
    on_axis,
    simplify,
    speaks_of_ordering,
    unused_columns,
)
from crowdship.formats.tables.table import Table
from crowdship.formats.times.cells import (
    BLANK,
    CLOCK,
    DATE,
    DAY,
    MONTH_AND_DAY,
    STAMP,
    date_order,
    day_number,
    moment_of,
)
from crowdship.formats.times.roles import main_time
from crowdship.formats.times.rows import DATES, FIELDS
from crowdship.formats.trips.columns import COUNTS, ENDS, Layout, TripOptions
from crowdship.formats.trips.unused_columns import (
    could_be_hours,
    holds_capacities,
    holds_weights,
    possible_counts,
    time_form,
)

Candidates = dict[str, list[str]]
"""The headings that may be a column, by the column's name."""

_LATEST = re.compile(r"latest|until|before|close|max|(by|to|end|bis)$")
_EARLIEST = re.compile(r"earliest|after|open|min|(from|start|von|ab)$")
_SHORT_DATE = re.compile(r"\d\d?[-/]\d\d?([-/]\d\d| \d\d?:)")


def explain_trips(error: HeaderError, layout: Layout, options: TripOptions) -> InputError:
    """The error of a table of trips that lacks columns, with a mapping."""
    header = error.header
    if header is None or not header.missing or not options.headings_key:
        return error
    unused = unused_columns(header, error.samples)
    found = _coordinates(unused, header.missing, layout)
    faults = list(error.faults)
    lacking = [name for name in header.missing if not found.get(name)]
    ends = [end for end in ENDS if {layout[f"{end}_{axis}"].name for axis in AXES} <= set(lacking)]
    places = _places(unused, ends, options)
    if len(ends) == 2 and all(places.values()) and not options.places:
        return InputError(
            f"{error.place}: the table has no coordinates, and {places['start'][0]!r} and "
            f"{places['end'][0]!r} seem to hold place ids or names; set market.places to a file of them"
        )
    for end in ends if options.places else ():
        name = layout[f"{end}_place"].name
        found[name] = places[end]
        for axis in AXES:
            missing = layout[f"{end}_{axis}"].name
            del found[missing]
            faults = [fault for fault in faults if not fault.endswith(f"there is no column {missing}")]
        faults.insert(0, f"{error.place}: there is no column {name}, and none with its coordinates")
    if "count" in lacking:
        taken = {headings[0] for headings in found.values() if len(headings) == 1}
        found["count"] = possible_counts([column for column in unused if column.heading not in taken])
    times = _time_candidates(unused, layout)
    found |= {name: headings for name, headings in times.items() if name not in header.position}
    in_order = {column.name: found[column.name] for column in layout.values() if column.name in found}
    return InputError(*faults, mapping_text(options, in_order, _date_order_hint(options, unused)))


def _date_order_hint(options: TripOptions, unused: Iterable[UnusedColumn]) -> list[str]:
    """A comment for the mapping, if some dates leave open whether the day or the month comes first."""
    dates = [cell for column in unused for cell in column.cells if _SHORT_DATE.match(cell)]
    if not dates or options.date_order or date_order(dates):
        return []
    return [f'# For {dates[0].split()[0][:10]}, [market] may need date_order = "day-first" or "month-first".']


def _time_candidates(unused: Sequence[UnusedColumn], layout: Layout) -> Candidates:
    """For the columns of times and dates that some heading's words point to."""
    found: Candidates = {}
    timed = [(column.heading, form) for column in unused if (form := time_form(column)) != BLANK]
    for heading, form in timed:
        field = _time_field(heading, form, alone=len(timed) == 1)
        if field in layout and (form >= CLOCK or len(timed) == 1):
            found.setdefault(layout[field].name, []).append(heading)
    return found


def _time_field(heading: str, form: int, alone: bool) -> str:
    end, simple = end_of(heading), simplify(heading)
    if form == DATE:
        return f"{end}_date" if end else "date"
    if end == "start":
        return "start_closes" if _LATEST.search(simple) else "start_opens"
    if end == "end":
        if _LATEST.search(simple) or re.search("due|deadline|promis|window|slot|fenster", simple):
            return "end_closes"
        # A recorded drop-off is no deadline.
        return "end_opens" if _EARLIEST.search(simple) else "arrival"
    if speaks_of_ordering(heading):
        return "release"
    return "start_opens" if alone else ""


def _coordinates(unused: Sequence[UnusedColumn], missing: Sequence[str], layout: Layout) -> Candidates:
    found: Candidates = {}
    for axis in AXES:
        ends = [end for end in ENDS if layout[f"{end}_{axis}"].name in missing]
        for end, headings in _by_end(on_axis(unused, axis), ends).items():
            found[layout[f"{end}_{axis}"].name] = headings
    return found


def _places(
    unused: Sequence[UnusedColumn], ends: Sequence[str], options: TripOptions
) -> dict[str, list[str]]:
    """For each of `ends`, the headings that may be over the ids of its places."""
    untimed = [column for column in unused if time_form(column) == BLANK]
    if options.places:
        fitting = [column.heading for column in untimed if options.places.share_known(column.cells) > 0.5]
    else:
        named = [column for column in untimed if end_of(column.heading)]
        fitting = [column.heading for column in named if not any(map(DEGREES.match, column.cells))]
    # A table often gives both a place's id and its name.
    return {
        end: [each for each in headings if end_of(each) and _names_an_id(each)] or headings
        for end, headings in _by_end(fitting, ends).items()
    }


def _names_an_id(heading: str) -> bool:
    return bool(re.search("id$|code|number|zone", simplify(heading)))


def _by_end(headings: Sequence[str], ends: Sequence[str]) -> dict[str, list[str]]:
    """Headings that name no end may be any end that no heading names."""
    unnamed = [heading for heading in headings if not end_of(heading)]
    found = {end: [heading for heading in headings if end_of(heading) == end] for end in ends}
    if len(unnamed) == 1 and sum(not named for named in found.values()) > 1:
        return found  # one heading cannot be both
    return {end: named or unnamed for end, named in found.items()}


def check_not_flows(table: Table, layout: Layout, options: TripOptions) -> None:
    """A table of ids with counts must not pass for a list of single trips."""
    places = [column for column in layout.values() if column.instead_of and column.name in table.cells]
    if "count" in layout or not places or options.headings.get("count") == "":
        return
    unused = unused_columns(table.header, table.samples)
    counts = possible_counts([column for column in unused if not holds_weights(column)])
    only_places = len(table.cells) == len(places) and all(time_form(column) == BLANK for column in unused)
    if counts and (only_places or simplify(counts[0]) in COUNTS):
        side = options.headings_key.removesuffix("_columns")
        raise InputError(
            f"{table.source}: {counts[0]!r} seems to count trips. For a table of flows, write {side}_flows "
            f'in place of {side}_file; if each row is one trip, set {options.headings_key}.count = ""'
        )


def check_passed_over(
    table: Table, layout: Layout, options: TripOptions, is_request: bool, dated: bool
) -> None:
    """Stop, with one mapping for them all, at the columns on which the day hangs. Note the other times."""
    unused = unused_columns(table.header, table.samples)
    check = _Check(table, layout, options)
    timed = [column for column in unused if time_form(column) != BLANK]
    if options.headings_key:
        check.times(timed, [column for column in unused if could_be_hours(column)])
        if not (dated or check.faults):
            check.dates(timed)
        check.weights([column for column in unused if column not in timed], is_request)
    if check.faults:
        raise InputError(
            *check.faults, mapping_text(options, check.candidates, _date_order_hint(options, unused))
        )
    if timed:
        check.note_times(timed)


class _Check:
    def __init__(self, table: Table, layout: Layout, options: TripOptions) -> None:
        self.table = table
        self.layout = layout
        self.options = options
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
            found = self._lacking(_time_candidates(timed, self.layout))
            has_a_time = any(set(headings) & set(clocks) for headings in found.values())
            self.candidates |= found if has_a_time else {**found, name: clocks}
        elif bands:
            self.table.notes.append(
                f"Mind that times are drawn for {self.table.name}. If the bands under {bands[0].heading!r} "
                f"are hours, name that column in {self.options.headings_key}."
            )

    def dates(self, timed: list[UnusedColumn]) -> None:
        if any(self.layout[field].name in self.options.headings for field in DATES if field in self.layout):
            return
        days = {column.heading: _days(column) for column in timed if time_form(column) >= DATE}
        headings = [heading for heading in days if len(days[heading]) > 1]
        if self.options.day and not headings:
            headings = [heading for heading in days if days[heading] - {day_number(self.options.day)}]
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
        table, key = self.table, self.options.headings_key
        table.unused_times = [column.heading for column in timed]
        examples = [
            f' If one should, name it as in {key}.{name} = "{headings[0]}".'
            for name, headings in self._lacking(_time_candidates(timed, self.layout)).items()
            if key and len(headings) == 1
        ]
        table.notes.append(
            f"Mind that dates or times in {table.name} play no part: {listing(table.unused_times)}."
            + "".join(examples[:1])
        )

    def _settled(self, *fields: str) -> bool:
        """Whether one of these is read, or the scenario says that it is not to be."""
        names = [self.layout[field].name for field in fields if field in self.layout]
        return any(name in self.table.cells or name in self.options.headings for name in names)

    def _lacking(self, found: dict[str, list[str]]) -> dict[str, list[str]]:
        return {name: headings for name, headings in found.items() if name not in self.table.cells}

    def _advice(self, name: str) -> str:
        return f'name it as below, or set {self.options.headings_key}.{name} = ""'


def _days(column: UnusedColumn) -> set[float]:
    cells = {cell.replace("-", "/") if MONTH_AND_DAY.fullmatch(cell) else cell for cell in column.cells}
    moments = map(moment_of, cells)
    return {seconds // DAY for form, seconds, _, _ in moments if form in (DATE, STAMP)}
