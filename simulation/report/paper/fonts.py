"""Finding installed fonts for letters that Matplotlib's own font lacks, such as Chinese."""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from matplotlib import font_manager
from matplotlib.ft2font import FT2Font

USUAL = "DejaVu Sans"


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
