"""What the columns that were not recognised seem to hold, by their headings and their cells."""

import re
from collections import Counter
from collections.abc import Sequence

from crowdship.formats.tables.header import UnusedColumn, end_of, simplify, speaks_of_hours, words_of
from crowdship.formats.times.cells import BLANK, CLOCK, DATE, MONTH_AND_DAY, NUMBER, form_of
from crowdship.formats.trips.columns import COUNTS, has_weight_unit

# These are searched for in the words of a heading.
_TIME = re.compile(r"time|\w at$|zeit|saat|zaman|время|时间|時間|stamp\b|\b(ts|epoch|uhr|when|deadline)\b")
_MOMENT = re.compile(r"(dep|depart|departure|ready|due|eta)( (s|secs?|seconds|mins?|minutes))?|\w+ of day")
_DATE = re.compile(r"\bdate|tarih")
_DAY = re.compile(r"\bdate|tarih|\b(day|datum|tag)\b")
_ID = re.compile(r"id$|\b(no|nr|num|number|code|ref|key|phone|tel|order|tracking)\b")
_SLOT = re.compile(r"slot|window|period|interval|shift|fenster|creneau|franja|horaire|horario")
_DURATION = re.compile(
    r"duration|dauer|elapsed|time ?(zone|taken)"
    r"|(travel|trip|ride|service|wait|waiting|lead|driving|avg|average|mean|median|total) ?time"
)
_MEASURE = re.compile(
    r"\b(dist|distance|distanz|distancia|entfernung|km|miles?|length|speed|age|alter|edad|income|einkommen"
    r"|renta|size|price|fare|cost|fee|floor|kg|min|mins|minutes|share|percent|pct)\b"
)
_WEIGHT = re.compile(
    r"weight|gewicht|agirli|\b(kgs?|kilos?|kilograms?|grams?|lbs?|mass|masse|wt|wgt|load|payload|poids|peso"
    r"|tons?|tonnes?|vekt|vikt|waga|paino|вес)\b|重量"
)
_CAPACITY = re.compile(r"capaci|kapazi|kapasit|payload|zuladung|nutzlast|\bkgs?\b|\bmax\w* (weight|load)")
_NOT_CARRIED = re.compile(
    r"\b(co2e?|emissions?|carbon|per|station|dock|survey|sample|sampling|id|date|time|unit|class)\b"
)
_COUNT = re.compile(
    r"\b(count|cnt|num|number|n|total|sum|trips?|flows?|riders?|ridership|passengers?|pax|journeys?|commuters?"
    r"|workers?|people|persons?|parcels?|orders?|jobs|volume|anzahl|pendler|viajes|fahrten)\b"
)
_NOT_A_COUNT = re.compile(
    r"\b(years?|yr|jahr|annee|ano|anno|yil|month|monat|mois|mes|quarter|week|weekday|day|dow|id|code|index"
    r"|unnamed|lat|latitude|lon|lng|longitude|x|y|mode|type|rank|zip|time|duration)\b"
)
# These are matched against cells.
_BAND = re.compile(r"(?!0\d{3})\d+([.,]\d+)? ?([-\u2013\u2014]|to|bis) ?\d+([.,]\d+)?")
_HOLDS_A_CLOCK = re.compile(r".{0,40}(?<![\d:])([01]?\d|2[0-4])[:時][0-5]\d(?!\d).{0,40}")
_HINTS_AT_A_TIME = re.compile(r".*(\d|morning|noon|evening|night|peak|\b[ap]m\b).*", re.IGNORECASE)
_AMOUNT = re.compile(r"[\d.,]*\d([eE]\+?\d+)?")
_AMOUNT_WITH_UNIT = re.compile(r"[\d.,]*\d ?\w{0,10}")
_COMPACT_DATE = re.compile(r"20\d\d(0[1-9]|1[0-2])[0-3]\d")
# Unix time from 2011 to 2033, and timestamps such as 20240513083000.
_STAMP_AS_A_NUMBER = re.compile(
    rf"1[3-9]\d{{8}}(\d{{3}}){{0,3}}|{_COMPACT_DATE.pattern}[0-2]\d([0-5]\d){{1,2}}"
)
_LENGTH_OF_TIME = re.compile(r"[\d.,]+ ?(s|secs?|mins?|minutes|hours|days?)", re.IGNORECASE)


def time_form(column: UnusedColumn) -> int:
    """The form of a column's dates or times, or BLANK if it holds none. Unreadable times count as CLOCK."""
    words = words_of(column.heading)
    if _DURATION.search(words) or column.mostly(_LENGTH_OF_TIME):
        return BLANK
    named_as_time = bool(_TIME.search(words) or _MOMENT.fullmatch(words)) or speaks_of_hours(column.heading)
    if _DAY.search(words) and not named_as_time and column.mostly(MONTH_AND_DAY):
        return DATE
    if column.mostly(_BAND):  # 8-10 may be hours, but as well km or years
        named_as_slot = named_as_time or _SLOT.search(words) or end_of(column.heading)
        return CLOCK if named_as_slot and could_be_hours(column) else BLANK
    forms = Counter(map(form_of, column.cells[:: len(column.cells) // 40 + 1]))
    if forms[BLANK] > forms.total() / 2:
        unreadable = column.mostly(_HOLDS_A_CLOCK) or (named_as_time and column.mostly(_HINTS_AT_A_TIME))
        if unreadable:
            return CLOCK
        return DATE if _DATE.search(words) and column.mostly(_HINTS_AT_A_TIME) else BLANK
    if forms[NUMBER] + forms[BLANK] <= forms.total() / 2:
        return max(forms)
    if all(map(_COMPACT_DATE.fullmatch, column.cells)):
        return DATE
    if all(map(_STAMP_AS_A_NUMBER.fullmatch, column.cells)) and not _ID.search(words):
        return NUMBER
    is_flag = set(column.cells) <= {"0", "1"}
    return NUMBER if (named_as_time or _DATE.search(words)) and not is_flag else BLANK


def could_be_hours(column: UnusedColumn) -> bool:
    """Whether a column holds bands such as 7-9, under a heading that names no other measure."""
    if not column.mostly(_BAND) or _MEASURE.search(words_of(column.heading)) or holds_weights(column):
        return False
    return all(form_of(cell) == CLOCK for cell in column.cells[:40] if _BAND.fullmatch(cell))


def holds_weights(column: UnusedColumn) -> bool:
    words = words_of(column.heading)
    named = _WEIGHT.search(words) and (column.mostly(_AMOUNT_WITH_UNIT) or column.mostly(_BAND))
    return bool(named or all(map(has_weight_unit, column.cells))) and not _NOT_CARRIED.search(words)


def holds_capacities(column: UnusedColumn) -> bool:
    """In a table of trips, a plain `weight` is a survey's, and says nothing of what somebody can carry."""
    words = words_of(column.heading)
    named = _CAPACITY.search(words) and not _NOT_CARRIED.search(words)
    return bool(named) and column.mostly(_AMOUNT_WITH_UNIT)


def possible_counts(columns: Sequence[UnusedColumn]) -> list[str]:
    """The headings that may count trips. Where some are named as counts are, only those."""
    numeric = [column for column in columns if all(map(_AMOUNT.fullmatch, column.cells))]
    if known := [column.heading for column in numeric if simplify(column.heading) in COUNTS]:
        return known
    possible = [column.heading for column in numeric if _may_count(column)]
    return [heading for heading in possible if _COUNT.search(words_of(heading))] or possible


def _may_count(column: UnusedColumn) -> bool:
    words = re.sub(r"\bper \w+", "", words_of(column.heading))
    if words == "size" or words.startswith(
        ("count of", "counta of")
    ):  # as pandas and spreadsheets count rows
        words = "count"
    constant = len(column.cells) > 1 and len(set(column.cells)) == 1
    years = all(re.fullmatch(r"199\d|20[0-4]\d", cell) for cell in column.cells)
    named_otherwise = _NOT_A_COUNT.search(words) or _MEASURE.search(words) or _DATE.search(words)
    return not (constant or years or named_otherwise or time_form(column) != BLANK)
