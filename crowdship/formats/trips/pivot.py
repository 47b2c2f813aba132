"""Square tables, with places across the top and down the side, as pandas and spreadsheets export them.

Any part but the top and the body may be absent:

    Trips in May                            titles
    hour           7    7    8    8   All   levels, above or below the top
    destination    A    B    A    B         the top
    origin                                  a row of its own for the headings of the side
    A              0    5    1    2     8   the body, with totals
"""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, field
from itertools import islice, takewhile
from pathlib import Path
from typing import NamedTuple

import numpy as np

from crowdship.errors import InputError
from crowdship.formats.tables.grid import HEADER_WITHIN, Grid
from crowdship.formats.tables.header import simplify, words_of
from crowdship.formats.tables.table import MISSING
from crowdship.formats.tables.totals import are_sums, as_numbers, names_a_total
from crowdship.formats.trips.columns import CROWDSHIPPERS, REQUESTS

_SAMPLE = 30
"""How many rows of the body are looked at to tell how the table is laid out."""
_MOST_LEVELS = 3
_VALUE = re.compile(r"[\d\s.,'+%e-]*|inf|nan", re.IGNORECASE)

_END_WORDS = {
    "start": re.compile(
        r"o|orig|\w*origin\w*|origen|origem|from|start\w*|source|home|residence|departures?|depart|pickup|pu"
        r"|entry|entries|boarding|sender|von|quell\w*|herkunft\w*|wohn\w*|domicile|kalkis|baslangic"
    ),
    "end": re.compile(
        r"d|dest|\w*destin\w*|to|end|target|work|working|workplace|arrivals?|arrivee|dropoff|delivery|do|exits?"
        r"|alighting|recipient|nach|ziel\w*|arbeits\w*|travail|varis|bitis"
    ),
}
_WEAK_WORDS = ("o", "d", "do", "to", "from", "von", "nach", "work", "source")
_PLACE_WORDS = re.compile(
    r"(place|zone|station|stop|location|node|area|district|tract|region|city|name|code|id|number)s?"
    r"|no|taz|msoa|of|usual|the|lieu|de|\d*"
)
_KNOWN = {
    heading: end
    for end in _END_WORDS
    for layout in (REQUESTS, CROWDSHIPPERS)
    for heading in layout[f"{end}_place"].fallbacks
}
_DOWN_ARROW = re.compile("[\u2193\u25bc\u2b07]")
_ACROSS_ARROW = re.compile("[\u2192\u25ba\u25b6\u27a1]")

OTHER_END = {"start": "end", "end": "start"}


class Row(NamedTuple):
    line: int
    cells: Sequence[str]

    def at(self, position: int) -> str:
        return self.cells[position] if position < len(self.cells) else ""

    def label(self, before: int) -> str:
        return next(filter(None, self.cells[:before]), "")


class Level(NamedTuple):
    """A row of the header other than the top, such as the hours, or the names of the values."""

    label: str
    cells: dict[int, str]
    """By position. A cell that is written once stands for the blank ones to its right as well."""


@dataclass(frozen=True)
class PivotSearch:
    """What is known before the table is seen."""

    place: Callable[[str], int | None]
    """The number of the place with some id, if there is one."""
    is_detail: Callable[[str], bool] = lambda heading: False
    """Whether a heading is that of something else that values are split by, such as the hour."""
    mapped: Mapping[str, str] = field(default_factory=dict)
    """The user's own headings for "start" and "end"."""
    on_top: Callable[[str], bool] | None = None
    """Whether a cell may stand across the top, if that has something other than places."""

    def is_place(self, cell: str) -> bool:
        return bool(cell) and self.place(cell) is not None

    def fits_top(self, cell: str) -> bool:
        return (self.on_top or self.is_place)(cell)

    def is_total(self, label: str) -> bool:
        return names_a_total(label) and not self.is_place(label)


@dataclass(frozen=True)
class Pivot:
    path: Path
    grid: Grid
    search: PivotSearch
    line: int
    """That of the top."""
    top_label: str
    """What the top is called, if the side has its headings in another row."""
    last_header_line: int
    width: int
    side: int
    """The position of the places down the side."""
    side_end: str
    """The end of a trip that the side gives, "start" or "end", or "" if nothing says."""
    details: dict[int, str]
    """By position, the other headings along the side."""
    first_value: int
    """The position after the columns along the side."""
    totals: list[str]
    """What the top says of each column of totals."""
    across: dict[int, str]
    """By position, what the top says of each column of values. Totals are left out."""
    levels: list[Level]

    def rows(self) -> Iterator[Row]:
        """The body, less totals and footnotes."""
        checked = list(self.across)[:8]
        sums, count = np.zeros((2, len(checked))), 0
        previous = Row(0, ())
        for row in _stripped(self.grid):
            if row.line <= self.last_header_line or self._is_labelled_as_total(row):
                continue
            values = as_numbers(map(row.at, checked))
            if not self.search.is_place(row.at(self.side)):
                is_footnote = not any(row.cells[self.first_value :])
                is_inner = not row.at(self.side) and any(map(row.at, self.details))
                is_total = count > 1 and not is_inner and are_sums(values, sums)
                if is_footnote or is_total:
                    continue
            sums, count = sums + values, count + 1
            previous = self._with_labels(row, previous)
            yield previous
        for line, cause in self.grid.remarks.unreadable.values():
            raise InputError(f"{self.path}, row {line}: a cell cannot be read: {cause}")

    def _is_labelled_as_total(self, row: Row) -> bool:
        labels = row.cells[: self.first_value]
        if self.search.is_place(row.at(self.side)):  # Its name may be "Total Wine".
            labels = [label for label in labels if " " not in label]
        return any(map(self.search.is_total, labels))

    def _with_labels(self, row: Row, previous: Row) -> Row:
        """A spreadsheet writes an outer label only in the first of its rows."""
        blanks = len(list(takewhile(lambda cell: not cell, row.cells)))
        if blanks >= self.first_value:
            return row
        return Row(row.line, [*map(previous.at, range(blanks)), *row.cells[blanks:]])


def first_rows(grid: Grid) -> list[Row]:
    """Those that are not blank, as far down as a header and a sample of its body may reach."""
    rows: list[Row] = []
    with suppress(InputError):  # The grid may have been split by the wrong separator.
        rows.extend(islice(_stripped(grid), HEADER_WITHIN + _SAMPLE))
    return rows


def find_pivot(path: Path, grid: Grid, search: PivotSearch) -> Pivot | None:
    rows = first_rows(grid)
    for number, top in enumerate(rows[:-1][:HEADER_WITHIN]):
        after = rows[number + 1 : number + 1 + _SAMPLE]
        if not grid.typed and top.at(0) and len(after[0].cells) == len(top.cells) + 1 and after[0].cells[-1]:
            shifted = Row(top.line, ["", *top.cells])  # R writes no heading over the first column.
            top = shifted if search.fits_top(top.at(0)) else top
        if pivot := _Attempt(search, rows[:number][-_MOST_LEVELS:], top, after).pivot(path, grid):
            return pivot
    return None


def _stripped(grid: Grid) -> Iterator[Row]:
    with closing(grid.rows()) as rows:
        for line, cells in rows:
            if any(stripped := [cell.strip() for cell in cells]):
                yield Row(line, stripped)


def _is_value(cell: str) -> bool:
    return cell in MISSING or bool(_VALUE.fullmatch(cell))


def _share(cells: Sequence[str], test: Callable[[str], bool]) -> float:
    filled = [cell for cell in cells if cell]
    return sum(map(test, filled)) / max(len(filled), 1)


class _Attempt:
    """One row, tried as the top."""

    def __init__(self, search: PivotSearch, above: Sequence[Row], top: Row, after: Sequence[Row]) -> None:
        self.search = search
        self.above = above
        self.top = top
        self.first_place = next((k for k, cell in enumerate(top.cells[:100]) if search.fits_top(cell)), 0)
        self.below = list(takewhile(self._is_of_header, after[:_MOST_LEVELS])) if self.first_place else []
        self.body = after[len(self.below) :]
        # The row that has the headings of the side.
        self.headings = self.below[-1] if self.below and self.below[-1].label(self.first_place) else top
        if self.search.is_detail(self.headings.label(self.first_place)) and self._has_values(self.headings):
            self.headings = top

    def pivot(self, path: Path, grid: Grid) -> Pivot | None:
        side = self._side() if self.first_place and self.body else None
        if side is None or not self._is_top(side):
            return None
        first_value = side + 1
        while first_value < self.first_place and self._is_along_side(first_value):
            first_value += 1
        width = max(len(row.cells) for row in (self.top, *self.below, *self.body))
        positions = range(first_value, width)
        levels = self._levels(positions)
        totals = self._total_columns(positions, levels)
        split_below = any(self._has_values(row) for row in self.below)
        names = _filled_across(self.top, positions) if split_below else {k: self.top.at(k) for k in positions}
        headings = {
            position: self.headings.at(position) for position in range(first_value) if position != side
        }
        return Pivot(
            path=path,
            grid=grid,
            search=self.search,
            line=self.top.line,
            top_label=self._top_label(),
            width=width,
            last_header_line=(self.top, *self.below)[-1].line,
            side=side,
            side_end=self._side_end(path, side, first_value, totals),
            details={position: heading for position, heading in headings.items() if heading},
            first_value=first_value,
            totals=[self.top.at(position) for position in sorted(totals)],
            across={position: name for position, name in names.items() if position not in totals},
            levels=levels,
        )

    def _levels(self, positions: range) -> list[Level]:
        """Rows above the top are titles, unless the top repeats itself or has a label as pandas writes it."""
        places = [cell for cell in self.top.cells[positions.start :] if cell]
        above = self.above if len(set(places)) < len(places) or self._top_label() else ()
        # A spreadsheet names the levels in a row of its own, above them.
        named = [
            cell for row in above for cell in row.cells[positions.start :] if self.search.is_detail(cell)
        ]
        levels = []
        for row in (*above, *self.below):
            cells = [cell for cell in row.cells[positions.start :] if cell]
            label = "" if row is self.headings else row.label(positions.start)
            if row in above[-1:] and not label and len(named) == 1:
                label = named[0]
            if cells and not all(map(self.search.is_total, cells)):  # as in a filter that says (All)
                levels.append(Level(label, _filled_across(row, positions)))
        return levels

    def _top_label(self) -> str:
        return "" if self.headings is self.top else self.top.label(self.first_place)

    def _has_values(self, row: Row) -> bool:
        return any(row.cells[self.first_place :])

    def _is_of_header(self, row: Row) -> bool:
        labels, cells = row.cells[: self.first_place], row.cells[self.first_place :]
        if any(map(self.search.is_place, labels)) or any(map(self.search.is_total, labels)):
            return False
        if self.search.is_detail(row.label(self.first_place)) or _share(cells, _is_value) < 0.5:
            return True
        # The codes of the places whose names are above them.
        pairs = zip(cells, self.top.cells[self.first_place :], strict=False)
        known = [(cell, name) for cell, name in pairs if cell != name and self.search.is_place(name)]
        return len(known) > 1 and all(self.search.place(a) == self.search.place(b) for a, b in known)

    def _side(self) -> int | None:
        def holds_places(position: int) -> bool:
            cells = [row.at(position) for row in self.body if not self.search.is_total(row.at(position))]
            return _share(cells, self.search.is_place) >= 0.5

        positions = [k for k in range(self.first_place) if not self.search.is_detail(self.headings.at(k))]
        fitting = list(filter(holds_places, positions))
        named = [k for k in fitting if _end_in_corner(self.headings.at(k), self.search.mapped)]
        return next(iter(named or fitting), None)

    def _is_top(self, side: int) -> bool:
        """Other rows can have ids too: a filter such as `mode, 1`, and any row of a long table."""
        cells = [cell for cell in self.top.cells[self.first_place :] if not self.search.is_total(cell)]
        corner, first_row = self.top.at(side), self.body[0]
        is_level = self.search.is_detail(corner) and not self.search.on_top
        if is_level or _share(cells, self.search.fits_top) < 0.5:
            return False
        places_next = sum(map(self.search.is_place, first_row.cells[self.first_place :]))
        if not self.search.is_place(first_row.at(side)) and places_next > sum(map(bool, cells)) + 1:
            return False
        if any(self._has_values(row) and len(row.cells) > len(self.top.cells) + 1 for row in self.below):
            return False
        under_a_full_row = self.above and all(map(self.above[-1].at, range(side, len(self.top.cells))))
        is_labelled = (
            not corner or self.headings is not self.top or _end_in_corner(corner, self.search.mapped)
        )
        return bool(is_labelled or not under_a_full_row)

    def _is_along_side(self, position: int) -> bool:
        """An unknown place at the start of the top has numbers below it, and names and details do not."""
        heading = self.headings.at(position)
        cells = [row.at(position) for row in self.body]
        return self.search.is_detail(heading) or (any(cells) and _share(cells, _is_value) < 0.5)

    def _total_columns(self, positions: range, levels: Sequence[Level]) -> set[int]:
        def labels(position: int) -> list[str]:
            own = self.top.at(position)
            details = [level.cells[position] for level in levels if self.search.is_detail(level.label)]
            # Above a place, a title may well say "Total trips".
            others = [] if own else [row.at(position) for row in (*self.above, *self.below)]
            return [own, *details, *others]

        totals = {position for position in positions if any(map(self.search.is_total, labels(position)))}
        others = [k for k in positions if k not in totals and any(row.at(k) for row in self.body)]
        unknown = [position for position in others if not self.search.fits_top(self.top.at(position))]
        if 0 < len(unknown) <= 3 and len(others) > 2 and len(self.body) > 1:
            values = np.stack([as_numbers(map(row.at, others)) for row in self.body], axis=1)
            for position in unknown:
                own_values = values[:, :, others.index(position)]
                if are_sums(own_values, values.sum(axis=2) - own_values):
                    totals.add(position)
        return totals

    def _side_end(self, path: Path, side: int, first_value: int, totals: set[int]) -> str:
        mapped = self.search.mapped
        of_side = _end_in_corner(self.headings.at(side), mapped)
        of_top = _end_in_corner(self._top_label(), mapped)
        if not (of_side or of_top):
            # A column of totals that is called "Exits" sums rows of exits.
            beside = [self.top.at(position) for position in totals]
            beside += [cell for row in self.body for cell in row.cells[:side]]
            over_side = [cell for row in self.above[-2:] for cell in row.cells[:first_value]]
            over_top = [cell for row in self.above[-2:] for cell in row.cells[first_value:]]
            of_top = _only_end(over_top, mapped)
            of_side = _only_end([*over_side, *beside], mapped)
        if of_side and of_side == of_top:
            raise InputError(
                f"{path}: the side and the top of the square are both labelled as the {of_side} of a trip; "
                'write "origin" or "destination" above its first column, and remove the other labels'
            )
        return of_side or OTHER_END.get(of_top, "")


def _only_end(labels: Sequence[str], mapped: Mapping[str, str]) -> str:
    ends = {end_named(label, mapped) for label in labels if label} - {""}
    return ends.pop() if len(ends) == 1 else ""


def _filled_across(row: Row, positions: range) -> dict[int, str]:
    cells, latest = {}, ""
    for position in positions:
        latest = row.at(position) or latest
        cells[position] = latest
    return cells


def end_named(label: str, mapped: Mapping[str, str]) -> str:
    """The end that the whole label names, or "". `mapped` has the user's own headings for the ends.

    A title may hold any word, so only a label that is plainly the name of an end counts.
    """
    simple = simplify(label)
    for end, heading in mapped.items():
        if heading and simplify(heading) == simple:
            return end
    words = [word for word in words_of(label).split() if not _PLACE_WORDS.fullmatch(word)]
    return _KNOWN.get(simple) or (_end_of_word(words[0]) if len(words) == 1 else "")


def _end_in_corner(label: str, mapped: Mapping[str, str]) -> str:
    """The end that the first column's heading gives it. In `from/to`, the first word is the side's."""
    if end := end_named(label, mapped):
        return end
    down, across = _DOWN_ARROW.search(label), _ACROSS_ARROW.search(label)
    words = words_of(label).split()
    ends = [end for word in words if (end := _end_of_word(word))]
    if len(set(ends)) == 2:
        top_comes_first = down and across and across.start() < down.start()
        return OTHER_END[ends[0]] if top_comes_first else ends[0]
    # Inside a title, as in "Trips to work", these words name no end.
    telling = [end for word in words[1:] if word not in _WEAK_WORDS and (end := _end_of_word(word))]
    return next(filter(None, [*map(_end_of_word, words[:1]), *telling]), "")


def _end_of_word(word: str) -> str:
    return next((end for end, words in _END_WORDS.items() if words.fullmatch(word)), "")
