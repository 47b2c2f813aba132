"""Validation errors as messages that name the file, the line, the key and the cause."""

import re
from collections.abc import Collection, Iterator, Sequence
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from crowdship.errors import suggestion
from simulation.scenario.paths import Source
from simulation.scenario.schema import Scenario

_EXPECTED = {
    "int_type": "should be a whole number",
    "float_type": "should be a number",
    "bool_type": "should be true or false",
    "string_type": "should be text in quotes",
    "tuple_type": "should be a list in square brackets",
    "model_type": "should be a table of settings",
    "dict_type": "should be a table",
}
_KINDS = {"str": "string_type", "int": "int_type", "float": "float_type", "bool": "bool_type"}


def describe(error: ValidationError, source: Source, overridden: Collection[str]) -> list[str]:
    faults = []
    for detail in error.errors():
        # Pydantic's own labels, which have brackets, are no part of a key; an unknown key may be anything.
        parts = [part for part in detail["loc"] if isinstance(part, str) and re.fullmatch(r"[^\[\]]*", part)]
        if detail["type"] == "extra_forbidden" and parts[-1:] != [detail["loc"][-1]]:
            parts.append(str(detail["loc"][-1]))
        last = str(detail["loc"][-1]) if detail["loc"] else ""
        if _KINDS.get(last) == detail["type"] or ("[" in last and detail["type"] == "tuple_type"):
            # A key that takes several kinds of value has an error for each, under the kind's name.
            parts = parts[: -1 if last in _KINDS else None]
            detail = detail | {"type": "of_no_kind", "msg": _kinds_allowed(error, detail)}
        key = ".".join(parts)
        typed = any(f"{key}.".startswith(f"{name}.") or name.startswith(f"{key}.") for name in overridden)
        place = "setting" if typed and key else where(source, key)
        faults.append(f"{place}: {key + ': ' if key else ''}{_cause(detail, parts)}")
    return list(dict.fromkeys(faults))


def _kinds_allowed(error: ValidationError, detail: ErrorDetails) -> str:
    beside = [each for each in error.errors() if each["loc"][:-1] == detail["loc"][:-1]]
    kinds = [
        _EXPECTED[each["type"]].removeprefix("should be ") for each in beside if each["type"] in _EXPECTED
    ]
    return f"should be {', or '.join(kinds)}"


def toml_hint(error: str, source: Source) -> str:
    """The likely cause behind one of `tomllib`'s messages."""
    line = re.search(r"at line (\d+)", error)
    if line and "\xa0" in source.text.split("\n")[int(line[1]) - 1].partition("#")[0]:
        return "; the line has a non-breaking space, as text copied from a page may: type it again"
    if "Invalid value" in error or "after a statement" in error:
        return '; text and durations need straight quotes, as in "5min", and decimals a point'
    return "; put a Windows path in single quotes" if re.search("escape|hex", error, re.I) else ""


def where(source: Source, key: str) -> str:
    """The file, be it the scenario's or one that it extends, and the line that sets a dotted key."""
    best, place = 0, str(source.file or "scenario")
    each: Source | None = source
    while each:
        for number, name in _keys_by_line(each.text):
            if f"{key}.".startswith(f"{name}.") and len(name) > best:
                best, place = len(name), f"{each.file or 'scenario'}, line {number}"
        each = each.base
    return place


def _keys_by_line(text: str) -> Iterator[tuple[int, str]]:
    table = ""
    for number, line in enumerate(text.splitlines(), 1):
        if header := re.match(r"\s*\[+([^\]=]+)\]", line):
            table = re.sub(r"[\s\"']", "", header[1])
            yield number, table
        elif assignment := re.match(r"\s*([^#=\[]+)=", line):
            yield number, _join(table, assignment[1])


def _join(table: str, key: str) -> str:
    return (table + "." + re.sub(r"[\s\"']", "", key)).lstrip(".")


def _cause(detail: ErrorDetails, parts: Sequence[str]) -> str:
    if detail["type"] == "extra_forbidden":
        return "unknown key" + _nearest(parts)
    if detail["type"] == "missing":
        return "is needed here"
    text = _EXPECTED.get(detail["type"]) or re.sub("^(Value error, |Input |Tuple )", "", detail["msg"])
    value = detail["input"]
    if isinstance(value, dict) or (isinstance(value, str) and value and value in text):
        return text
    shown = str(value).lower() if isinstance(value, bool) else repr(value)[:60]
    return f"{text} (found {shown})" if "?" not in text else text.replace(";", f" {shown};", 1)


def _nearest(parts: Sequence[str]) -> str:
    """The nearest key in the same table, or the same key in another table."""
    keys = [name for name, _ in walk()]
    table = ".".join(parts[:-1])
    if table and table not in keys:  # a table that the user names, such as market.kinds.student
        table = ".".join(parts[:-2])
    beside = [name.rpartition(".")[2] for name in keys if name.rpartition(".")[0] == table]
    is_plural_of_one = {f"{parts[-1]}s", parts[-1].removesuffix("s")} & set(beside)
    if ("." in table or is_plural_of_one) and (near := suggestion(parts[-1], beside)):
        return near
    if elsewhere := [name for name in keys if name.rpartition(".")[2] == parts[-1]]:
        return f"; did you mean {' or '.join(map(repr, elsewhere[:3]))}?"
    return suggestion(parts[-1], beside) or f"; the keys here are {', '.join(beside)}"


def walk(model: type[BaseModel] = Scenario, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Every dotted key and table of a scenario, with its pydantic field."""
    for name, field in model.model_fields.items():
        yield prefix + name, field
        if table := table_of(field.annotation):
            yield from walk(table, f"{prefix}{name}.")


def table_of(annotation: Any) -> type[BaseModel] | None:
    """The table of settings that a field holds, alone, optionally or in a list."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(table_of, get_args(annotation))), None)
