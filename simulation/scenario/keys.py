"""What kind of value a dotted key takes, and how reports write that value."""

import json
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cache
from typing import Any, Literal

from crowdship.settings import parse_duration
from simulation.labels.keys import label_of
from simulation.labels.money import MONEY, NO_CURRENCY, Currency
from simulation.labels.wording import in_sentence
from simulation.scenario.paths import rewrite
from simulation.scenario.schema import Scenario
from simulation.scenario.study import dotted

Kind = Literal["duration", "time of day", "whole number", "number", "other"]

_DURATIONS = (("h", 3600), ("min", 60), ("s", 1))
_KINDS: list[tuple[Any, Kind]] = [
    (["number", "string"], "duration"),
    (["string", "number"], "time of day"),
    ("number", "number"),
    ("integer", "whole number"),
]


@cache
def kind_of(key: str) -> Kind | None:
    """None if there is no such key."""
    schemas = _schemas_of(key)
    return _kind_among(schemas) if schemas else None


def is_count(key: str) -> bool:
    """Whether its title names things that are counted, such as vans."""
    return kind_of(key) == "whole number" and not label_of(key).title.startswith(("Limit ", "Rank "))


def setting_words(key: str) -> str:
    """What follows "the" in a sentence."""
    words = in_sentence(label_of(key).title)
    return f"number of {words}" if is_count(key) else words


def value_in_words(key: str, value: Any, currency: Currency = NO_CURRENCY, with_unit: bool = True) -> str:
    """A value, or its text in the name of a case, as a report shows it."""
    text, kind = str(value), kind_of(key)
    with suppress(ValueError):
        if kind == "duration":
            return _duration(parse_duration(text))
        if kind == "time of day":
            return _time_of_day(parse_duration(text))
        if kind in ("number", "whole number") and key != "seed":
            return _quantity(float(text), label_of(key).unit if with_unit else "", currency)
    return {"true": "on", "false": "off"}.get(text, text)


def setting_as_written(key: str, value: Any) -> str:
    """The value of a resolved scenario, whose times are all seconds, with its times as people write them."""
    kind = _kind_among([inner for schema in _schemas_of(key) for inner in _with_items(schema)])

    def with_times(part: Any) -> Any:
        if isinstance(part, list | tuple):
            return [with_times(each) for each in part]
        if isinstance(part, int | float) and kind == "duration":
            return _duration(part)
        if isinstance(part, int | float) and kind == "time of day":
            return _time_of_day(part)
        return part

    return written(with_times(value))


def written(value: Any) -> str:
    """A value much as a scenario file has it."""
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(written, value))}]"
    if isinstance(value, float):
        return f"{value:.12g}"
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False, default=str)


def resolved(scenario: Scenario, key: str) -> Any:
    """A setting by its dotted key, or None if the table that holds it is absent."""
    value: Any = scenario.model_dump(include={key.partition(".")[0]})
    for part in key.split("."):
        value = (value or {}).get(part)
    return value


def default_settings() -> dict[str, Any]:
    """By dotted key."""
    tree = rewrite(Scenario().model_dump(exclude_none=True), str)
    return {key: value for key, value in dotted(tree).items() if value != {}}


def changed_settings(tree: Mapping[str, Any]) -> dict[str, Any]:
    """Those of a resolved scenario that are not the default, by dotted key."""
    defaults = default_settings()
    return {key: value for key, value in dotted(tree).items() if value not in (defaults.get(key), {}, [])}


def _quantity(value: float, unit: str, currency: Currency) -> str:
    number = f"{value:,.12g}"
    if not unit.startswith(MONEY):
        return f"{number} {unit}".strip()
    if currency.name and round(value, 1) == value != round(value):
        number += "0"
    return currency.around(number) + unit.removeprefix(MONEY)


def _duration(seconds: float) -> str:
    """Exact, unlike the rounded durations of a report's figures: "5 min", "1 h 30 min" or "0.25 s"."""
    if seconds % 1 or not seconds:
        return f"{seconds:,.10g} s"
    parts = []
    for unit, size in _DURATIONS:
        count, seconds = divmod(seconds, size)
        if count:
            parts.append(f"{count:,.0f} {unit}")
    return " ".join(parts)


def _time_of_day(seconds: float) -> str:
    minutes, rest = divmod(seconds, 60)
    clock = f"{minutes // 60:02.0f}:{minutes % 60:02.0f}"
    return f"{clock}:{rest:02g}" if rest else clock


def _schemas_of(key: str) -> list[dict[str, Any]]:
    schemas = [_schema()]
    for part in key.split("."):
        options = [option for schema in schemas for option in _options(schema)]
        inner = [each.get("properties", {}).get(part, each.get("additionalProperties")) for each in options]
        schemas = [schema for schema in inner if isinstance(schema, dict)]
    return schemas


def _kind_among(schemas: list[dict[str, Any]]) -> Kind:
    types = [option.get("type") for schema in schemas for option in _options(schema)]
    return next((kind for json_type, kind in _KINDS if json_type in types), "other")


def _with_items(schema: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """A schema, and those of the items of its lists at any depth."""
    for option in _options(schema):
        yield option
        for item in (option.get("items"), *option.get("prefixItems", ())):
            if isinstance(item, dict):
                yield from _with_items(item)


@cache
def _schema() -> dict[str, Any]:
    return Scenario.model_json_schema()


def _options(schema: dict[str, Any]) -> Iterator[dict[str, Any]]:
    if "$ref" in schema:
        yield from _options(_schema()["$defs"][schema["$ref"].rpartition("/")[2]])
    elif "anyOf" in schema:
        yield from (option for each in schema["anyOf"] for option in _options(each))
    else:
        yield schema
