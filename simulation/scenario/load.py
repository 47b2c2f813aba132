"""Reading, changing and writing scenarios."""

import logging
import tomllib
from collections.abc import Callable, Iterator, Mapping, Sequence
from copy import deepcopy
from dataclasses import replace
from os import PathLike, fspath
from os.path import expanduser, isfile
from pathlib import Path
from typing import Any

import tomli_w
from pydantic import ValidationError

from crowdship.errors import InputError
from crowdship.formats.tables.text import read_text
from crowdship.user_code import Code
from simulation.scenario.checksums import TABLE, checksums, find_inputs
from simulation.scenario.faults import describe, toml_hint, where
from simulation.scenario.market import EACH
from simulation.scenario.marketplace import PaySettings, PriceSettings, unused_keys
from simulation.scenario.own_code import as_written, folder_of_code
from simulation.scenario.paths import Source, anchor_paths, rewrite, texts_in, written_in
from simulation.scenario.schema import ONLY_IN_A_DAY, Scenario
from simulation.scenario.sources import read_place_file, read_sources, shared_dates
from simulation.scenario.study import dotted, stop_varying

LARGEST_FILE = 1_000_000
DEEPEST = 20


def load_scenario(
    file: str | PathLike[str] | None = None, settings: Mapping[str, Any] | None = None
) -> Scenario:
    """A validated scenario. Raises InputError with every fault found.

    Args:
        file: A TOML file. Without one, every key has its default.
        settings: Changes by dotted key, such as `{"dispatch.epoch": "2min"}`. A key under `vary` keeps its
            own dots: `{"vary.solver.name": ["ls", "sa"]}`. A key that names code also takes a callable.
    """
    settings = settings or {}
    _check_depth(dict(settings), "setting")
    typed = written_in(dict(settings))
    texts = frozenset(text for _, text in typed)
    tree, source = ({}, Source()) if file is None else _read(Path(file), settings, texts)
    for note in source.notes:
        logging.getLogger("crowdship.scenario").warning(note)
    tree, given = _changed(tree, settings), dotted(settings)

    def depth(key: str) -> float:
        return -1 if key in given else source.depth_of(key)

    source = replace(
        source, typed=typed, unused=_drop_unused(tree, lambda rule, key: depth(rule) < depth(key))
    )
    anchor_paths(tree, Scenario, lambda key, name: source.folders_of([key], name))
    return _build(tree, settings, source)


def with_settings(scenario: Scenario, settings: Mapping[str, Any]) -> Scenario:
    """A validated copy of the scenario, with `settings` changed by their dotted keys, as a case does."""
    tree, given = _changed(scenario.model_dump(exclude_unset=True), settings), dotted(settings)
    unused = _drop_unused(tree, lambda rule, key: key not in given)
    source = replace(scenario._source, unused=scenario._source.unused + unused)
    anchor_paths(tree, Scenario, lambda key, name: source.folders_of([f"vary.{key}", f"case.{key}"], name))
    return _build(tree, settings, source)


def to_toml(scenario: Scenario, cases: Sequence[Scenario] = ()) -> str:
    """Every setting resolved, so that running the text repeats the result, and a checksum of each input.

    `cases` are a study's, whose inputs count too.
    """
    tree = scenario.model_dump(exclude_none=True)
    tree[TABLE] = checksums(tree, [scenario, *cases])
    if tree.get("code_folder") not in tree[TABLE]:
        tree.pop("code_folder", None)
    return tomli_w.dumps(
        rewrite({key: value for key, value in tree.items() if value not in ({}, ())}, as_written)
    )


def parse_value(text: str) -> Any:
    """A value typed on the command line: TOML if it reads as a number, truth value or list, else text."""
    try:
        value = tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return text.strip()
    return value if isinstance(value, str | int | float | list | dict) else text.strip()


def _read(
    file: Path, settings: Mapping[str, Any], typed: frozenset[str], extending: tuple[Path, ...] = ()
) -> tuple[dict[str, Any], Source]:
    """A file's settings, laid over those of the file that it extends. `settings` will override them."""
    source = Source(file, read_text(file, LARGEST_FILE))
    try:
        tree = tomllib.loads(source.text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{file}: not valid TOML: {error}{toml_hint(str(error), source)}") from None
    _check_depth(tree, str(file))
    stop_varying(tree, settings)
    if TABLE in tree:
        in_use = texts_in(_changed(deepcopy(tree) | {TABLE: {}}, settings))
        tree, notes = find_inputs(tree, file, set(in_use) - typed)
        source = replace(source, notes=notes)
    name = tree.pop("extends", None)
    source = replace(source, written=written_in(tree), keys=frozenset(dotted(tree)))
    if name is None:
        return tree, source
    place, extending = f"{where(source, 'extends')}: extends", (*extending, file.resolve())
    if not isinstance(name, str):
        raise InputError(f"{place}: should be the name of a scenario file, in quotes")
    if not isfile(base_file := file.parent / expanduser(name)):  # noqa: PTH111, PTH113 - these never raise
        raise InputError(f"{place}: there is no such file: {base_file}")
    if base_file.resolve() in extending or len(extending) > DEEPEST:
        raise InputError(f"{place}: these files extend each other in a circle, or more than {DEEPEST} deep")
    own = dotted({key: value for key, value in tree.items() if value != {}})
    inherited, base = _read(base_file, {**own, **settings}, typed, extending)
    if "vary" in tree and isinstance(tree["vary"], dict):
        tree["vary"] = dotted(tree["vary"])
    return _merged(inherited, tree), replace(source, base=base, notes=base.notes + source.notes)


def _merged(base: Any, over: Any) -> Any:
    """Tables are merged key by key. Any other value, a list too, is replaced whole."""
    if not (isinstance(base, dict) and isinstance(over, dict)):
        return over
    return base | {key: _merged(base.get(key), value) for key, value in over.items()}


def _check_depth(tree: dict[str, Any], place: str) -> None:
    waiting: list[tuple[Any, int]] = [(tree, 0)]
    while waiting:
        value, depth = waiting.pop()
        if depth > DEEPEST:
            raise InputError(f"{place}: a key or a list is nested more than {DEEPEST} deep")
        if isinstance(value, dict):
            waiting += [(inner, depth + 1 + str(key).count(".")) for key, inner in value.items()]
        elif isinstance(value, list | tuple):
            waiting += [(inner, depth + 1) for inner in value]


def _copied(value: Any) -> Any:
    """A setting given in Python, as a scenario holds it."""
    if isinstance(value, dict):
        return {key: _copied(inner) for key, inner in value.items()}
    if isinstance(value, list | tuple | range):
        return (tuple if isinstance(value, tuple) else list)(map(_copied, value))
    if isinstance(value, PathLike):
        return fspath(value)
    if hasattr(value, "tolist") and not callable(value):  # from NumPy or pandas
        return value.tolist()
    return Code(value) if callable(value) else deepcopy(value)


def _changed(tree: dict[str, Any], settings: Mapping[str, Any]) -> dict[str, Any]:
    for key, value in settings.items():
        *tables, name = key.split(".", 1 if key.startswith("vary.") else -1)
        table = tree
        for part in tables:
            if table.get(part) is None:
                table[part] = {}
            table = table[part]
            if not isinstance(table, dict):
                raise InputError(f"setting: {key}: '{part}' is not a table of settings")
        table[name] = _copied(value)
    return tree


def _build(tree: dict[str, Any], settings: Mapping[str, Any], source: Source) -> Scenario:
    if tree.get("code_folder") is None and source.file and (folder := folder_of_code(tree, source)):
        tree["code_folder"] = str(folder)
    try:
        scenario = Scenario.model_validate(tree, context=_varied_rules(tree))
    except ValidationError as error:
        raise InputError(*describe(error, source, settings)) from None
    scenario._source = source
    return _with_each_date(scenario) if scenario.market.date == EACH else scenario


def _with_each_date(scenario: Scenario) -> Scenario:
    """A replication for each date, or for the first few if `replications` says so."""
    dates = len(shared_dates(read_sources(scenario, read_place_file(scenario))))
    if "replications" not in scenario.model_fields_set:
        scenario = scenario.model_copy(update={"replications": dates})
        scenario.model_fields_set.remove("replications")
    if scenario.replications > dates:
        raise InputError(
            f"{where(scenario._source, 'replications')}: replications is {scenario.replications}, but "
            f'market.date = "each" finds only {dates}'
        )
    return scenario


def _varied_rules(tree: Mapping[str, Any]) -> dict[str, list[Any]]:
    """The rules of `prices` and `pay` that a study's cases set."""
    cases = tree.get("case")
    written = [tree.get("vary"), *(cases if isinstance(cases, list | tuple) else ())]
    tables = [dotted(table) for table in written if isinstance(table, dict)]
    rules: dict[str, list[Any]] = {"prices": [], "pay": []}
    for name, found in rules.items():
        for table in tables:
            value = table.get(f"{name}.rule", [])
            found += value if isinstance(value, list | tuple) else [value]
    return rules


def _drop_unused(tree: dict[str, Any], is_on_top: Callable[[str, str], bool]) -> tuple[str, ...]:
    """Take the settings that a rule leaves unused out of a tree, and return notes.

    Written beside that rule they are a mistake, and stay to be refused. They are dropped if the rule is set
    or varied on top of them, which `is_on_top` says of a rule's key and another.
    """
    dropped: dict[str, list[str]] = {}
    for rule_key, rule, key in list(_unused(tree)):
        if is_on_top(rule_key, key):
            table, name = key.split(".")
            del tree[table][name]
            dropped.setdefault(f'{rule_key} = "{rule}"', []).append(key)
    return tuple(f"Not used with {rule}: {', '.join(keys)}." for rule, keys in dropped.items())


def _unused(tree: Mapping[str, Any]) -> Iterator[tuple[str, str, str]]:
    """The key and the value of a rule, and a key that has no effect under it."""
    tables = {name: table for name, table in tree.items() if isinstance(table, dict)}
    varied = _varied_rules(tree)
    for name, model in (("prices", PriceSettings), ("pay", PaySettings)):
        table = tables.get(name, {})
        for key in unused_keys(model, table, varied[name]):
            yield f"{name}.rule", table.get("rule", "own"), f"{name}.{key}"
    if tree.get("mode") == "offline":
        for name, settings in ONLY_IN_A_DAY.items():
            for key, value in tables.get(name, {}).items():
                if key in settings.model_fields and value != settings.model_fields[key].default:
                    yield "mode", "offline", f"{name}.{key}"
        return
    own_rates = tables.get("pay", {}).get("rule", "own") == "own"
    if own_rates and tables.get("offers", {}).get("expectations_known") is False:
        yield "pay.rule", "own", "offers.expectations_known"
