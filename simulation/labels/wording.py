"""Small pieces of English that the sentences of studies and reports share."""

from collections.abc import Iterable

_PREPOSITIONS = ("with ", "without ")


def in_sentence(title: str) -> str:
    return title if title[:2].isupper() else title[:1].lower() + title[1:]


def with_article(words: str) -> str:
    return f"{'an' if words.startswith((*'aeio', 'hour', 'upper')) else 'a'} {words}"


def with_case(name: str) -> str:
    """Such as "with vans alone", and "with shoppers" for a case of that very name."""
    return in_sentence(name) if name.lower().startswith(_PREPOSITIONS) else f"with {name}"


def the_case(name: str) -> str:
    """A case as a noun, such as "vans alone" or "the case with shoppers"."""
    return f"the case {in_sentence(name)}" if name.lower().startswith(_PREPOSITIONS) else name


def capitalised(words: str) -> str:
    return words[:1].upper() + words[1:]


def listed(words: Iterable[str], most: int | None = None) -> str:
    """Such as "a, b and c", with semicolons if a part has commas. Parts after the `most` are counted."""
    parts = list(words)
    if most is not None and len(parts) > most + 1:
        parts = [*parts[:most], f"{len(parts) - most:,} more"]
    if len(parts) < 2:
        return "".join(parts)
    *others, last = parts
    if any(", " in part for part in parts):
        return f"{'; '.join(others)}; and {last}"
    return f"{', '.join(others)} and {last}"
