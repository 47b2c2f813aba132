"""Write reference.md and scenario.schema.json from the scenario's schema.

Run `python -m docs.make_reference` from the project's root; `--check` only says whether they are current.
"""

import json
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any, get_origin

import tomli_w
from pydantic import BaseModel

from simulation.scenario import Scenario
from simulation.scenario.faults import table_of
from simulation.scenario.handling import HandlingSettings

INTRODUCTION = """\
# Scenario reference

Every key is optional. Any of them can be changed with `--set table.key=value`, or varied in a
[study](studies.md). A duration is a number of seconds, or text such as `"90s"`, `"5min"` or `"1h 30min"`.
Paths are relative to the scenario file. This page is written by `python -m docs.make_reference`.

For completion and checks in an editor that uses Taplo (such as VS Code with Even Better TOML), begin a
scenario with `#:schema` and the path of [scenario.schema.json](scenario.schema.json).
"""


def sections(model: type[BaseModel], title: str, prefix: str = "", about: str = "") -> Iterator[str]:
    rows, inner = ["| Key | Values | Default | Meaning |", "|---|---|---|---|"], []
    schema = model.model_json_schema()["properties"]
    inherited = HandlingSettings.model_fields if issubclass(model, HandlingSettings) else {}
    for name, field in sorted(model.model_fields.items(), key=lambda item: item[0] in inherited):
        if table := table_of(field.annotation):
            key = prefix + name + ".NAME" * (get_origin(field.annotation) is dict)
            inner += sections(table, f"[{key}]", f"{key}.", field.description or "")
        elif not field.description:
            raise SystemExit(f"{prefix}{name} has no description")
        else:
            default = "needed" if field.is_required() else shown(field.get_default(call_default_factory=True))
            meaning = field.description.replace("|", "\\|")
            rows.append(f"| `{name}` | {values(schema[name])} | {default} | {meaning} |")
    yield "\n\n".join(filter(None, [f"## {title}", about, "\n".join(rows)])) + "\n"
    yield from inner


def shown(default: Any) -> str:
    if default is None or default in ({}, ()):
        return ""
    text = " ".join(tomli_w.dumps({"x": default}).removeprefix("x = ").split())
    return "`" + text.replace("[ ", "[").replace(", ]", "]") + "`"


def values(schema: dict[str, Any]) -> str:
    if "anyOf" in schema:
        return " or ".join(dict.fromkeys(values(one) for one in schema["anyOf"] if one.get("type") != "null"))
    if "enum" in schema or "const" in schema:
        return ", ".join(f"`{json.dumps(value)}`" for value in schema.get("enum") or [schema["const"]])
    words = {
        "integer": "whole number",
        "string": "text",
        "boolean": "true or false",
        "array": "list",
        "object": "table",
    }
    kind = schema.get("type", "any")
    if isinstance(kind, list):
        return "duration" if kind[0] == "number" else "time of day"
    kind = words.get(kind, kind)
    signs = {"minimum": "≥", "exclusiveMinimum": ">", "maximum": "≤", "exclusiveMaximum": "<"}
    limits = [f"{sign} {schema[key]:,.10g}" for key, sign in signs.items() if abs(schema.get(key, 1e9)) < 1e9]
    return f"{kind} {', '.join(limits)}".strip()


def main() -> None:
    texts = {
        "reference.md": "\n".join([INTRODUCTION, *sections(Scenario, "Top level")]),
        "scenario.schema.json": json.dumps(Scenario.model_json_schema(), indent=1) + "\n",
    }
    for name, text in texts.items():
        path = Path(__file__).with_name(name)
        if "--check" not in sys.argv:
            path.write_text(text, encoding="utf-8")
        elif path.read_text(encoding="utf-8") != text:
            raise SystemExit(f"{path} is out of date")


if __name__ == "__main__":
    main()
