"""What pdfLaTeX makes of each letter, how wide that is, and a note on the letters that will not print."""

import re
from collections.abc import Callable, Iterable, Set
from itertools import groupby
from math import ceil

MOST_LABELS = 8
_SIGNS = "±°§£€¥µ·…\N{MULTIPLICATION SIGN}\N{EN DASH}\N{EM DASH}“”\u2018\u2019"
MATHEMATICS = {"≤": r"$\le$", "≥": r"$\ge$", "≈": r"$\approx$", "\N{MINUS SIGN}": "$-$"}
_LETTERS_OF_OTHER_FONTS = "ÐðÞþĐđĄąĘęĮįŲųĦħĸĿŀŉŊŋŦŧ\u017f"
# In widths of a digit.
_WIDTHS = {**dict.fromkeys("[]", 0.6), **dict.fromkeys("mw%&#@+<>=", 1.6), **dict.fromkeys("MW", 2.0)}
_CAPITAL = 1.5


def pdflatex_lacks(letter: str) -> bool:
    if letter.isascii() or not letter.isprintable() or letter in _SIGNS or letter in MATHEMATICS:
        return False
    return ord(letter) >= 0x180 or not letter.isalpha() or letter in _LETTERS_OF_OTHER_FONTS


def code_point(letter: str) -> str:
    """Stands in for a letter that cannot be printed, so that names can still be told apart."""
    return f"[U+{ord(letter):04X}]"


def printed_width(text: str) -> int:
    """Under pdfLaTeX, in widths of a digit, and rather more than less."""
    printed = "".join(code_point(letter) if pdflatex_lacks(letter) else letter for letter in text)
    return ceil(sum(_WIDTHS.get(letter, _CAPITAL if letter.isupper() else 1) for letter in printed))


def note_on_letters(texts: Iterable[str], family: str | None, not_in_plots: Set[str]) -> str:
    """`family` is the font that `all.tex` chooses for other engines."""
    texts = list(texts)
    sentences = []
    if labels := _labels(texts, pdflatex_lacks):
        font = (
            f"it then uses {family}" if family else r"name a font that has them with fontspec's \setmainfont"
        )
        sentences.append(
            f"pdfLaTeX lacks letters of {labels}, and prints their code points. "
            f"Rename them, or compile all.tex with XeLaTeX or LuaLaTeX: {font}."
        )
    if labels := _labels(texts, not_in_plots.__contains__):
        sentences.append(
            f"No installed font has the letters of {labels}, so the PDF plots show code points. Install one, "
            "such as a Noto font, and write the files again with `crowdship-sim report DIR --paper`."
        )
    return " ".join(sentences)


def _labels(texts: list[str], is_lacking: Callable[[str], bool]) -> str:
    """Each run of words that have such a letter, once."""
    found: dict[str, None] = {}
    for phrase in (phrase for text in texts for phrase in re.split(r"[,;:.](?:\s|$)", text)):
        for lacks, words in groupby(phrase.split(), lambda word: any(map(is_lacking, word))):
            if lacks:
                found[" ".join(words).strip("()'\"")] = None
    named = ", ".join(f"'{label}'" for label in list(found)[:MOST_LABELS])
    return named + (f" and {len(found) - MOST_LABELS} more" if len(found) > MOST_LABELS else "")
