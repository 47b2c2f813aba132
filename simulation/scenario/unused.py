"""Settings that a rule leaves unused.

Written beside that rule they are a mistake. If the rule is set or varied on top of them, they are dropped.
"""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

from simulation.scenario.marketplace import PaySettings, PriceSettings, unused_keys
from simulation.scenario.schema import ONLY_IN_A_DAY
from simulation.scenario.study import dotted


def varied_rules(tree: Mapping[str, Any]) -> dict[str, list[Any]]:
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


def drop_unused(tree: dict[str, Any], is_on_top: Callable[[str, str], bool]) -> tuple[str, ...]:
    """Take them out of a tree of settings, and return notes. `is_on_top` takes a rule's key and another."""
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
    varied = varied_rules(tree)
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
