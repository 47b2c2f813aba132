"""Which Windows code page a text is in. No file says so: this is a guess, and is reported as one."""

import re

# Western and Turkish text share most bytes, and ids are too short for statistics of whole languages.
# So the Latin pages are told apart by which language's letters account for the most bytes.
_LETTERS = (
    ("cp1252", "àâæçéèêëîïôœùûüÿ"),  # French, Dutch
    ("cp1252", "äöüßé"),  # German
    ("cp1252", "áàâãçéêíñóôõúü"),  # Spanish, Portuguese
    ("cp1252", "àèéìòù"),  # Italian
    ("cp1252", "åäæöøéü"),  # Nordic
    ("cp1254", "çğıİöşüâîû"),  # Turkish
    ("cp1252", "áðéíóúýþæö"),  # Icelandic
    ("cp1250", "ąćęłńóśźż"),  # Polish
    ("cp1250", "áäčďéěíľňóôřšťúůýž"),  # Czech, Slovak
    ("cp1250", "áéíóöőúüű"),  # Hungarian
    ("cp1250", "ăâîşţ"),  # Romanian
    ("cp1250", "čćđšž"),  # Croatian, Slovene
)
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "cp949", "cp950", "gb18030"]


def guess_code_page(words: bytes) -> str:
    """The likeliest page for some words, each of which has a byte above 127."""
    high = re.sub(rb"[\0-\x7f]", b"", words)
    in_runs = sum(map(len, re.findall(rb"[\x80-\xff]{4,}", words)))

    def letters(language: tuple[str, str]) -> int:
        page, alphabet = language
        capitals = alphabet.upper()
        return sum(letter in alphabet or letter in capitals for letter in high.decode(page, errors="ignore"))

    latin = max(_LETTERS, key=letters)
    if in_runs > len(high) / 2 or (letters(latin) < len(high) / 2 and re.search(rb"[\x80-\xff]{2}", words)):
        from charset_normalizer import from_bytes

        if match := from_bytes(words, cp_isolation=_OTHER_SCRIPTS).best():
            return match.encoding
    return latin[0]
