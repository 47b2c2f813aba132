"""The letters of users' text: what pdfLaTeX makes of them, and which fonts Matplotlib needs for them."""

import re
from collections.abc import Callable, Iterable, Iterator, Set
from contextlib import suppress
from itertools import groupby
from math import ceil
from typing import NamedTuple

from matplotlib import font_manager
from matplotlib.ft2font import FT2Font

MOST_LABELS = 8
_SIGNS = "±°§£€¥µ·…\N{MULTIPLICATION SIGN}\N{EN DASH}\N{EM DASH}“”\u2018\u2019"
MATHEMATICS = {"≤": r"$\le$", "≥": r"$\ge$", "≈": r"$\approx$", "\N{MINUS SIGN}": "$-$"}
_LETTERS_OF_OTHER_FONTS = "ÐðÞþĐđĄąĘęĮįŲųĦħĸĿŀŉŊŋŦŧ\u017f"
# In widths of a digit.
_WIDTHS = {**dict.fromkeys("[]", 0.6), **dict.fromkeys("mw%&#@+<>=", 1.6), **dict.fromkeys("MW", 2.0)}
_CAPITAL = 1.5
USUAL = "DejaVu Sans"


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


class Fonts(NamedTuple):
    families: list[str]
    """Each letter is drawn with the first that has it."""
    missing: set[str]
    """The letters that no installed font has."""
    all_truetype: bool


class _Font(NamedTuple):
    family: str
    letters: set[str]
    """Of those asked for."""
    is_truetype: bool


def fonts_for(letters: set[str]) -> Fonts:
    missing = letters - _letters_in(font_manager.findfont(USUAL), letters)
    installed = list(_installed(missing)) if missing else []
    chosen = []
    while useful := [font for font in installed if font.letters & missing]:
        best = max(useful, key=lambda font: (len(font.letters & missing), font.is_truetype))
        chosen.append(best)
        missing = missing - best.letters
    families = [USUAL, *(font.family for font in chosen)]
    return Fonts(families, missing, all(font.is_truetype for font in chosen))


def family_with_all(letters: set[str]) -> str | None:
    """One that other programs can find too."""
    families = [font.family for font in _installed(letters) if font.letters == letters]
    return min(families, key=lambda family: "Mono" in family, default=None)


def _installed(letters: set[str]) -> Iterator[_Font]:
    """Upright fonts of ordinary weight, in the order of their names."""
    manager, files = font_manager.fontManager, set(font_manager.findSystemFonts())
    # Matplotlib's list is cached, and so lacks any font that was installed since.
    for file in sorted(files - {entry.fname for entry in manager.ttflist}):
        with suppress(OSError, RuntimeError):  # It cannot draw every kind of font, such as coloured emoji.
            manager.addfont(file)
    seen = set()
    for entry in sorted(manager.ttflist, key=lambda entry: (entry.name, entry.fname)):
        is_regular = entry.style == "normal" and entry.weight in (400, "normal", "regular")
        # Such a font has a placeholder for every letter.
        is_last_resort = "lastresort" in entry.name.lower().replace(" ", "")
        if entry.fname in files and is_regular and not is_last_resort and entry.name not in seen:
            seen.add(entry.name)
            with suppress(OSError, RuntimeError):
                yield _Font(entry.name, _letters_in(entry.fname, letters), _is_truetype(entry.fname))


def _letters_in(file: str, letters: set[str]) -> set[str]:
    font = FT2Font(file)
    return {letter for letter in letters if font.get_char_index(ord(letter))}


def _is_truetype(file: str) -> bool:
    """An OpenType font with PostScript outlines has version 0.5 of this table."""
    table = FT2Font(file).get_sfnt_table("maxp")
    return table is not None and table["version"][0] == 1
