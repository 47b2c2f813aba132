"""Which of a table's headings are which columns, and a mapping to paste into a scenario for the others.

A heading is proposed only where it is the one that fits. Otherwise its line says `?`.
"""

import json
import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence
from difflib import SequenceMatcher, get_close_matches
from typing import NamedTuple

from crowdship.errors import InputError, listing
from crowdship.formats.tables.options import ReadOptions

HARMLESS_UNITS = "s|sec|seconds|kg|km|deg|degrees|°|[$€£₺]|usd|eur|gbp|try|tl|nok"
"""Units that change nothing. Any other, such as "(min)", keeps a heading from being recognised."""
_HARMLESS_UNIT = re.compile(rf"[(\[] *({HARMLESS_UNITS}) *[)\]]")
UNDECIDED = "?"
"""In a proposed mapping, in place of a heading that the user has to choose."""

# As they stand in simplified headings.
_START = re.compile(
    r"pick|orig|start|from|depart|source|home|resid|sender|store|shop|restaurant|begin|ready|collect|abhol|^von"
    r"|wohn|recog|partida|salida|ritiro|alis|alim|kalkis|baslangic|^pu|^o(?=lat|lon|lng|id|zone|$)|\D1$"
)
_END = re.compile(
    r"drop|dest|deliver|(?<![sv])end(?!er)|^to(?!tal)|arriv|work|recipient|receiver|customer|target|finish|due"
    r"|deadline|liefer|ziel|^nach|arbeit|ankunft|entrega|llegada|livr|consegna|teslim|varis|bitis|^do"
    r"|^d(?=lat|lon|lng|id|zone|$)|\D2$"
)
_ORDERED = re.compile(
    r"creat|order|placed|request|book|announc|accept|bestell|auftrag|siparis|pedido|commande"
)
_OF_A_PIVOT = re.compile(r"(sum|counta?|summe|anzahl|somme|nombre) (of|von|de|-) ", re.IGNORECASE)
_HOUR = re.compile(r"(?<!per )\b(hour|hr|hora|heure|stunde|uur)\b")
Samples = Mapping[int, Sequence[str]]
"""Some cells of each column that are not blank, by position."""

AXES = {
    "lat": re.compile(r"lat(?!e|form|ion)|breite|enlem|szer|y\d?$"),
    "lon": re.compile(r"lon(?!don)|lng|lange|laenge|boylam|dlug|x\d?$"),
}
DEGREES = re.compile(r"-?\d{1,3}[.,]\d{2,}")


class HeaderError(InputError):
    """The headings do not say which column is which."""

    place: str = ""
    header: "Header | None" = None
    samples: Mapping[int, list[str]] = {}
    """Some cells of each column, by position."""

    @property
    def of_another_kind(self) -> bool:
        return self.header is None or len(self.header.missing) > 3


class Column(NamedTuple):
    name: str
    aliases: tuple[str, ...] = ()
    needed: bool = True
    degrees: bool = False
    """Too small to have thousands, so that a point or comma in it must be the decimal mark."""
    fallbacks: tuple[str, ...] = ()
    """Headings that serve if there is no better one, the best first. Two of them are no fault."""
    instead_of: tuple[str, ...] = ()
    """The columns that this one can stand in for. It is not looked for if they are all there."""


def simplify(heading: str) -> str:
    """A heading without its case, accents, spaces and punctuation."""
    plain = unicodedata.normalize("NFKD", heading[:200]).casefold().replace("\u0131", "i")
    return re.sub(r"[\W_]", "", _HARMLESS_UNIT.sub("", plain)) or plain.strip()


def _one_line(heading: str) -> str:
    """A heading fit for messages."""
    words = "".join(letter if letter.isprintable() else " " for letter in heading[:200]).split()
    return " ".join(words).strip('"')


class Header:
    """One row of a file, tried as the header of a table with the given columns."""

    def __init__(self, cells: Sequence[str], columns: Sequence[Column], options: ReadOptions) -> None:
        self.cells = list(map(_one_line, cells))
        self._options = options
        self._columns = [column for column in columns if options.headings.get(column.name) != ""]
        self._positions: dict[str, list[int]] = {}
        for position, cell in enumerate(self.cells):
            self._positions.setdefault(simplify(cell), []).append(position)
        self._candidates = {column.name: self._find(column) for column in self._columns}
        for column in [column for column in self._columns if column.instead_of]:
            spare = all(map(self._candidates.get, column.instead_of)) and column.name not in options.headings
            stands_in = self._candidates[column.name] and not spare
            for name in column.instead_of if stands_in else [column.name] * spare:
                self._candidates.pop(name, None)
                columns = [other for other in columns if other.name != name]
        self._columns = [column for column in self._columns if column.name in self._candidates]
        self.position = {name: found[0] for name, found in self._candidates.items() if found}
        self.missing = [c.name for c in columns if c.needed and c.name not in self.position]

    @property
    def unused(self) -> list[str]:
        used = set(self.position.values())
        return [cell for position, cell in enumerate(self.cells) if cell and position not in used]

    def _find(self, column: Column) -> list[int]:
        """A heading that the user names comes first, then the plain name, then the aliases."""
        if heading := self._options.headings.get(column.name):
            exact = [position for position, cell in enumerate(self.cells) if cell == heading]
            return exact or self._positions.get(simplify(heading), [])
        taken = set(map(simplify, self._options.headings.values()))
        for names in ({simplify(column.name)}, set(column.aliases)):
            if found := sorted(p for name in names - taken for p in self._positions.get(name, ())):
                return found
        serving = (name for name in column.fallbacks if name in self._positions and name not in taken)
        return self._positions.get(next(serving, "\0"), [])[:1]

    def faults(self) -> Iterator[str]:
        key = self._options.headings_key
        for column in self._columns:
            name, found = column.name, self._candidates[column.name]
            advice = f'; {key}.{name} = "…" names its heading' if key else ""
            if len(found) > 1:
                headings = " and ".join(repr(self.cells[position]) for position in found[:3])
                yield f"the columns {headings} could each be {name}{advice}"
            elif found:
                continue
            elif self._options.headings.get(name) == UNDECIDED:
                yield f'{key}.{name} is still "{UNDECIDED}"; put one of the file\'s headings in its place'
            elif heading := self._options.headings.get(name):
                yield f"no column is called {heading!r}, as {key}.{name} says{self._nearest([heading])}"
            elif column.needed:
                # Where the scenario can name headings, a mapping is proposed that heeds the cells too.
                yield f"there is no column {name}{'' if key else self._nearest([name, *column.aliases])}"
            elif column.fallbacks and not column.aliases:
                continue
            elif slip := next((cell for cell in self.unused if _is_slip(simplify(cell), simplify(name))), ""):
                other = f'set {key}.{name} = ""' if key else "give it another name"
                yield f"the column {slip!r} is not known; did you mean '{name}'? If not, {other}"
        if key and self.missing and self.unused:
            yield f"the headings not recognised are {listing(self.unused, 30)}"

    def _nearest(self, names: Sequence[str]) -> str:
        unused = {simplify(cell): cell for cell in self.unused[:500]}
        for name in names:
            cutoff = 0.85 if name != names[0] else 0.75 if len(name) > 4 else 0.5
            if near := get_close_matches(simplify(name), unused, 1, cutoff):
                return f" (is {unused[near[0]]!r} meant?)"
        return ""


def _is_slip(heading: str, name: str) -> bool:
    """Whether a heading is too close to a name to be some other column."""
    if len(name) < 5:
        return sorted(heading) == sorted(name) and heading[0] == name[0]
    return abs(len(heading) - len(name)) <= 1 and SequenceMatcher(None, heading, name).ratio() >= 0.8


def words_of(heading: str) -> str:
    """In lower case, with no accents and one space between words: `pickupTime_UTC` is `pickup time utc`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading[:200])
    plain = unicodedata.normalize("NFKD", spaced).casefold().replace("\u0131", "i")
    unaccented = "".join(letter for letter in plain if not unicodedata.combining(letter))
    return " ".join(re.findall(r"[^\W_]+", unaccented))


def end_of(heading: str) -> str:
    """Which end a heading speaks of: "start", "end" or "". In `pickup_window_end`, the first word decides."""
    found = [
        (match.start(), end)
        for end, words in (("start", _START), ("end", _END))
        if (match := words.search(simplify(heading)))
    ]
    return min(found)[1] if found else ""


def is_of_a_pivot(heading: str) -> bool:
    """Whether it is what a spreadsheet calls the values of a pivot table, as `Count of id` is."""
    return bool(_OF_A_PIVOT.match(heading))


def speaks_of_ordering(heading: str) -> bool:
    return bool(_ORDERED.search(simplify(heading)))


def speaks_of_hours(heading: str) -> bool:
    """As `start_hour` does, and `trips_per_hour` does not."""
    return bool(_HOUR.search(words_of(heading)))


class UnusedColumn(NamedTuple):
    heading: str
    cells: Sequence[str]
    """A sample, with no blanks."""

    def mostly(self, pattern: re.Pattern[str]) -> bool:
        return 2 * sum(bool(pattern.fullmatch(cell[:200])) for cell in self.cells) > len(self.cells)


def unused_columns(header: Header, samples: Samples) -> list[UnusedColumn]:
    """Those that have a heading and some cells."""
    used = set(header.position.values())
    return [
        UnusedColumn(heading, samples[position])
        for position, heading in enumerate(header.cells[:500])
        if heading and position not in used and samples.get(position)
    ]


def mapping_text(
    options: ReadOptions, found: Mapping[str, Sequence[str]], comments: Iterable[str] = ()
) -> str:
    """One table of TOML, which holds what the scenario names already."""
    lines = [f"[{options.headings_key}]"]
    candidates = {**{name: [heading] for name, heading in options.headings.items()}, **found}
    for name, headings in candidates.items():
        heading = headings[0] if len(headings) == 1 else UNDECIDED
        choice = f"  # one of {listing(headings, 6)}" if len(headings) > 1 else ""
        lines.append(f"{name} = {json.dumps(heading, ensure_ascii=False)}{choice}")
    lines += comments
    undecided = any(len(headings) != 1 for headings in candidates.values())
    check = f"Put a heading for each {UNDECIDED} in this mapping" if undecided else "Check this mapping"
    where = "in place of the one that it has" if options.headings else "at its end"
    return "\n".join([f"{check}, and paste it into the scenario {where}:", "", *lines])


def on_axis(unused: Sequence[UnusedColumn], axis: str) -> list[str]:
    """The headings that may be over a latitude or a longitude. `axis` is one of AXES."""
    return [
        column.heading
        for column in unused
        if AXES[axis].search(simplify(column.heading)) and any(map(DEGREES.fullmatch, column.cells))
    ]
