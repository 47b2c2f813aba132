"""Reading, changing and writing scenarios."""

import tomllib
from collections.abc import Mapping
from copy import deepcopy
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import tomli_w
from pydantic import ValidationError

from crowdship.errors import InputError
from crowdship.formats.text import read_text
from simulation.scenario.faults import describe, toml_hint, where
from simulation.scenario.market import EACH
from simulation.scenario.paths import Source
from simulation.scenario.schema import Scenario
from simulation.scenario.sources import read_sources, shared_dates
from simulation.scenario.study import stop_varying

LARGEST_FILE = 1_000_000


def load_scenario(
    file: str | PathLike[str] | None = None, settings: Mapping[str, Any] | None = None
) -> Scenario:
    """The scenario in a TOML file, or the default one, with `settings` changed by their dotted keys.

    A key under `vary` keeps its own dots: `{"vary.solver.name": ["ls", "sa"]}`.
    """
    source = Source() if file is None else Source(Path(file), read_text(Path(file), LARGEST_FILE))
    try:
        tree = tomllib.loads(source.text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{file}: not valid TOML: {error}{toml_hint(str(error), source)}") from None
    settings = settings or {}
    stop_varying(tree, settings)
    values = [
        value for given in settings.values() for value in (given if isinstance(given, list) else [given])
    ]
    return _build(tree, settings, replace(source, typed=frozenset(v for v in values if isinstance(v, str))))


def with_settings(scenario: Scenario, settings: Mapping[str, Any]) -> Scenario:
    """A validated copy of the scenario, with `settings` changed by their dotted keys."""
    return _build(scenario.model_dump(exclude_unset=True), settings, scenario._source)


def to_toml(scenario: Scenario) -> str:
    """Every setting resolved, so that running the text repeats the result."""
    tree = scenario.model_dump(exclude_none=True)
    return tomli_w.dumps({key: value for key, value in tree.items() if value not in ({}, ())})


def parse_value(text: str) -> Any:
    """A value typed on the command line: TOML if it reads as a number, truth value or list, else text."""
    try:
        value = tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return text.strip()
    return value if isinstance(value, str | int | float | list | dict) else text.strip()


def _build(tree: dict[str, Any], settings: Mapping[str, Any], source: Source) -> Scenario:
    for key, value in settings.items():
        *tables, name = key.split(".", 1 if key.startswith("vary.") else -1)
        table = tree
        for part in tables:
            if table.get(part) is None:
                table[part] = {}
            table = table[part]
            if not isinstance(table, dict):
                raise InputError(f"setting: {key}: '{part}' is not a table of settings")
        table[name] = deepcopy(value)
    if source.file and tree.get("code_folder") is None and _names_code(tree):
        tree["code_folder"] = str(source.file.absolute().parent)
    try:
        scenario = Scenario.model_validate(tree, context=source)
    except ValidationError as error:
        raise InputError(*describe(error, source, settings)) from None
    scenario._source = source
    return _with_each_date(scenario) if scenario.market.date == EACH else scenario


def _with_each_date(scenario: Scenario) -> Scenario:
    """A replication for each date, or for the first few if `replications` says so."""
    dates = len(shared_dates(read_sources(scenario.market)))
    if "replications" not in scenario.model_fields_set:
        scenario = scenario.model_copy(update={"replications": dates})
        scenario.model_fields_set.remove("replications")
    if scenario.replications > dates:
        raise InputError(
            f"{where(scenario._source, 'replications')}: replications is {scenario.replications}, but "
            f'market.date = "each" finds only {dates}'
        )
    return scenario


def _names_code(value: Any) -> bool:
    """Whether any setting has the form `package.module:function`."""
    if isinstance(value, dict | list | tuple):
        return any(map(_names_code, value.values() if isinstance(value, dict) else value))
    return (
        isinstance(value, str) and ":" in value and value.replace(":", "_").replace(".", "_").isidentifier()
    )
