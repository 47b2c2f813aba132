"""What the words of a heading say, in a few languages."""

import re
import unicodedata

from crowdship.formats.header import simplify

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
