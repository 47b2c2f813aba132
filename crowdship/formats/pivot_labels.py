"""Which way round a square table is, as far as its labels say.

A title may hold any word, so only a label that is plainly the name of an end counts.
"""

import re
from collections.abc import Mapping

from crowdship.formats.header import simplify
from crowdship.formats.heading_words import words_of
from crowdship.formats.trip_columns import CROWDSHIPPERS, REQUESTS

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


def end_named(label: str, mapped: Mapping[str, str]) -> str:
    """The end that the whole label names, or "". `mapped` has the user's own headings for the ends."""
    simple = simplify(label)
    for end, heading in mapped.items():
        if heading and simplify(heading) == simple:
            return end
    words = [word for word in words_of(label).split() if not _PLACE_WORDS.fullmatch(word)]
    return _KNOWN.get(simple) or (_end_of_word(words[0]) if len(words) == 1 else "")


def end_in_corner(label: str, mapped: Mapping[str, str]) -> str:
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
