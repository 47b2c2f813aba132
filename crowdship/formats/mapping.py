"""What the headings that are not recognised may mean, as lines to paste into a scenario.

A heading is proposed only where it is the one that fits. Otherwise the line says `?`.
"""

import json
import re
from collections.abc import Iterable, Mapping, Sequence

from crowdship.errors import InputError, listing
from crowdship.formats.header import UNDECIDED, HeaderError, simplify
from crowdship.formats.heading_words import end_of, speaks_of_ordering
from crowdship.formats.reading import Reading
from crowdship.formats.time_cells import BLANK, CLOCK, DATE, date_order
from crowdship.formats.trip_columns import Layout
from crowdship.formats.unused_columns import UnusedColumn, possible_counts, time_form, unused_columns

Candidates = dict[str, list[str]]
"""The headings that may be a column, by the column's name."""

_AXES = {
    "lat": re.compile(r"lat(?!e|form|ion)|breite|enlem|szer|y\d?$"),
    "lon": re.compile(r"lon(?!don)|lng|lange|laenge|boylam|dlug|x\d?$"),
}
_LATEST = re.compile(r"latest|until|before|close|max|(by|to|end|bis)$")
_EARLIEST = re.compile(r"earliest|after|open|min|(from|start|von|ab)$")
_DEGREES = re.compile(r"-?\d{1,3}[.,]\d{2,}")
_SHORT_DATE = re.compile(r"\d\d?[-/]\d\d?([-/]\d\d| \d\d?:)")
_ENDS = ("start", "end")


def explain_trips(error: HeaderError, layout: Layout, reading: Reading) -> InputError:
    """The error of a table of trips that lacks columns, with a mapping."""
    header = error.header
    if header is None or not header.missing or not reading.headings_key:
        return error
    unused = unused_columns(header, error.samples)
    found = _coordinates(unused, header.missing, layout)
    faults = list(error.faults)
    lacking = [name for name in header.missing if not found.get(name)]
    ends = [end for end in _ENDS if {layout[f"{end}_{axis}"].name for axis in _AXES} <= set(lacking)]
    places = _places(unused, ends, reading)
    if len(ends) == 2 and all(places.values()) and not reading.places:
        return InputError(
            f"{error.place}: the table has no coordinates, and {places['start'][0]!r} and "
            f"{places['end'][0]!r} seem to hold place ids or names; set market.places to a file of them"
        )
    for end in ends if reading.places else ():
        name = layout[f"{end}_place"].name
        found[name] = places[end]
        for axis in _AXES:
            missing = layout[f"{end}_{axis}"].name
            del found[missing]
            faults = [fault for fault in faults if not fault.endswith(f"there is no column {missing}")]
        faults.insert(0, f"{error.place}: there is no column {name}, and none with its coordinates")
    if "count" in lacking:
        taken = {headings[0] for headings in found.values() if len(headings) == 1}
        found["count"] = possible_counts([column for column in unused if column.heading not in taken])
    times = time_candidates(unused, layout)
    found |= {name: headings for name, headings in times.items() if name not in header.position}
    in_order = {column.name: found[column.name] for column in layout.values() if column.name in found}
    return InputError(*faults, mapping_text(reading, in_order, unused))


def explain_places(error: HeaderError, reading: Reading) -> InputError:
    """The same for a table of places."""
    header = error.header
    if header is None or not header.missing or not reading.headings_key:
        return error
    unused = unused_columns(header, error.samples)
    axes = {"latitude": "lat", "longitude": "lon"}
    found = {name: _on_axis(unused, axis) for name, axis in axes.items() if name in header.missing}
    return InputError(*error.faults, mapping_text(reading, found))


def mapping_text(
    reading: Reading, found: Mapping[str, Sequence[str]], unused: Iterable[UnusedColumn] = ()
) -> str:
    """One table of TOML, which holds what the scenario names already."""
    lines = [f"[{reading.headings_key}]"]
    candidates = {**{name: [heading] for name, heading in reading.headings.items()}, **found}
    for name, headings in candidates.items():
        heading = headings[0] if len(headings) == 1 else UNDECIDED
        choice = f"  # one of {listing(headings, 6)}" if len(headings) > 1 else ""
        lines.append(f"{name} = {json.dumps(heading, ensure_ascii=False)}{choice}")
    dates = [cell for column in unused for cell in column.cells if _SHORT_DATE.match(cell)]
    if dates and not (reading.date_order or date_order(dates)):
        lines.append(
            f'# For {dates[0].split()[0][:10]}, [market] may need date_order = "day-first" or "month-first".'
        )
    undecided = any(len(headings) != 1 for headings in candidates.values())
    check = f"Put a heading for each {UNDECIDED} in this mapping" if undecided else "Check this mapping"
    where = "in place of the one that it has" if reading.headings else "at its end"
    return "\n".join([f"{check}, and paste it into the scenario {where}:", "", *lines])


def time_candidates(unused: Sequence[UnusedColumn], layout: Layout) -> Candidates:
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


def _on_axis(unused: Sequence[UnusedColumn], axis: str) -> list[str]:
    return [
        column.heading
        for column in unused
        if _AXES[axis].search(simplify(column.heading)) and any(map(_DEGREES.fullmatch, column.cells))
    ]


def _coordinates(unused: Sequence[UnusedColumn], missing: Sequence[str], layout: Layout) -> Candidates:
    found: Candidates = {}
    for axis in _AXES:
        ends = [end for end in _ENDS if layout[f"{end}_{axis}"].name in missing]
        for end, headings in _by_end(_on_axis(unused, axis), ends).items():
            found[layout[f"{end}_{axis}"].name] = headings
    return found


def _places(unused: Sequence[UnusedColumn], ends: Sequence[str], reading: Reading) -> dict[str, list[str]]:
    """For each of `ends`, the headings that may be over the ids of its places."""
    untimed = [column for column in unused if time_form(column) == BLANK]
    if reading.places:
        fitting = [column.heading for column in untimed if reading.places.share_known(column.cells) > 0.5]
    else:
        named = [column for column in untimed if end_of(column.heading)]
        fitting = [column.heading for column in named if not any(map(_DEGREES.match, column.cells))]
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
