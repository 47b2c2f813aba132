"""A study's cases: every combination of its named cases and varied keys, each validated."""

import json
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date, time
from itertools import islice, product, starmap
from math import prod
from os.path import commonpath
from pathlib import Path
from typing import Any

from crowdship.errors import SCREENFUL, InputError, suggestion
from crowdship.user_code import Code
from simulation.scenario import Scenario, with_settings
from simulation.scenario.faults import where
from simulation.scenario.keys import kind_of
from simulation.scenario.paths import is_pattern, matches
from simulation.scenario.study import NAMED, StudySettings, dotted
from simulation.study.design.ranges import is_range, parse_range

MOST_CASES = 10_000
"""Each file that a pattern matches counts as one."""
MOST_RUNS = 1_000_000

_OF_THE_WHOLE_STUDY = ("title", "currency", "vary", "case", "study")


@dataclass(frozen=True)
class Case:
    name: str
    levels: Mapping[str, str]
    """Where the case stands on each axis of the study."""
    settings: Mapping[str, Any]
    """What it changes, by dotted key, as the user wrote it."""
    scenario: Scenario
    files: tuple[str, ...] = ()
    """The instances that it runs on, if `market.file` is a pattern."""
    first: int = 1
    """Its first replication; `scenario.replications` is its last."""

    @property
    def replications(self) -> range:
        return range(self.first, self.scenario.replications + 1)

    @property
    def runs(self) -> int:
        return len(self.replications) * max(len(self.files), 1)


def expand(scenario: Scenario) -> list[Case]:
    """Every case, in the order written. Raises InputError with the faults of all of them."""
    axes = _axes(scenario)
    check_limit(scenario, prod(map(len, axes.values())), MOST_CASES, "cases")
    cases: list[Case] = []
    faults: dict[str, str] = {}
    instances = runs = 0
    for combination in product(*(axis.items() for axis in axes.values())):
        levels = {axis: level for axis, (level, _) in zip(axes, combination, strict=True)}
        settings = {key: value for _, changes in combination for key, value in changes.items()}
        try:
            cases.append(make_case(scenario, levels, settings))
        except InputError as error:
            for fault in error.faults:
                faults.setdefault(fault, _place(scenario, levels, fault))
            if len(faults) > SCREENFUL:
                break
            continue
        instances, runs = instances + max(len(cases[-1].files), 1), runs + cases[-1].runs
        check_limit(scenario, instances, MOST_CASES, "cases, counting each file of a pattern as one")
        check_limit(scenario, runs, MOST_RUNS, "runs")
    if faults:
        raise InputError(*faults.values())
    return cases


def make_case(study: Scenario, levels: Mapping[str, str], settings: Mapping[str, Any]) -> Case:
    base = study.model_copy(update={"vary": {}, "case": (), "study": StudySettings()})
    base._source = replace(study._source, notes=())
    resolved = _scale_time(with_settings(base, settings), study.study.time_scale)
    return Case(name_of(levels), levels, settings, resolved, _matches(resolved))


def name_of(levels: Mapping[str, str]) -> str:
    """A case's name. Named cases and solvers speak for themselves; other values need their key."""
    parts = [level if axis in (NAMED, "solver.name") else f"{axis}={level}" for axis, level in levels.items()]
    return ", ".join(parts) or "all"


def as_text(value: Any) -> str:
    if isinstance(value, str | date | time):
        return str(value)
    return json.dumps(value, ensure_ascii=False, default=str)


def baselines(scenario: Scenario, cases: list[Case]) -> dict[str, str]:
    """For each case but the baselines, the name of the case that it is set against."""

    def matching(axis: str, level: str) -> dict[str, str]:
        return {c.name: name_of({**c.levels, axis: level}) for c in cases if c.levels[axis] != level}

    if scenario.study.baseline is None:
        return next(filter(None, starmap(matching, reversed(list(cases[0].levels.items())))), {})
    wanted, names = _baseline_label(scenario.study.baseline, cases), [case.name for case in cases]
    if wanted in names:
        return {name: wanted for name in names if name != wanted}
    levels = dict.fromkeys(pair for case in cases for pair in case.levels.items())
    found = [(axis, level) for axis, level in levels if wanted in (level, f"{axis}={level}")]
    if len(found) == 1:
        return matching(*found[0])
    place = f"{where(scenario._source, 'study.baseline')}: study.baseline: '{wanted}'"
    if found:
        raise InputError(f"{place} could be " + " or ".join(f"'{axis}={level}'" for axis, level in found))
    hint = suggestion(wanted, [*names, *(level for _, level in levels)]) or f"; the first is '{names[0]}'"
    raise InputError(f"{place} is neither a case nor a varied value{hint}")


def labels_of(values: Sequence[Any]) -> list[str]:
    """Each value as a case's name has it. Callables of one name are numbered, and whole paths shortened."""
    labels, seen = [], Counter[str]()
    folders = [
        str(Path(value).parent) for value in values if isinstance(value, str) and Path(value).is_absolute()
    ]
    for value in values:
        label = as_text(value)
        if isinstance(value, Code):
            seen[label] += 1
            label += f" ({seen[label]})" * (seen[label] > 1)
        elif isinstance(value, str) and Path(value).is_absolute():
            with suppress(ValueError):  # On Windows, they may be on several drives.
                label = Path(value).relative_to(commonpath(folders)).as_posix()
        labels.append(label)
    return labels


def _baseline_label(baseline: Any, cases: list[Case]) -> str:
    """The baseline as the cases' names have it, if it is a varied value that they write otherwise."""
    for case in cases:
        for key, label in case.levels.items():
            value = case.settings.get(key)
            if isinstance(baseline, Code) and isinstance(value, Code):
                if baseline.function is value.function:
                    return label
            elif isinstance(value, str) and baseline in (value, f"{key}={value}"):
                return label if baseline == value else f"{key}={label}"
    return as_text(baseline)


def _axes(scenario: Scenario) -> dict[str, dict[str, dict[str, Any]]]:
    """For each axis, the settings of each of its levels."""
    axes = {NAMED: dict(_named(scenario))} if scenario.case else {}
    in_cases = {key for settings in axes.get(NAMED, {}).values() for key in settings}
    for key, written in dotted(scenario.vary).items():
        place = f"{where(scenario._source, f'vary.{key}')}: vary: {key}"
        if key in in_cases:
            raise InputError(f"{place}: a [[case]] sets this key too; keep it in one place")
        check_key(place, key)
        values = _listed(scenario, place, key, written)
        labels = labels_of(values)
        if twice := [level for level, count in Counter(labels).items() if count > 1]:
            raise InputError(f"{place}: {twice[0]} is listed twice")
        axes[key] = {label: {key: value} for label, value in zip(labels, values, strict=True)}
    return axes


def _listed(scenario: Scenario, place: str, key: str, written: Any) -> list[Any]:
    """A varied key's values, with its ranges written out."""
    if isinstance(written, str) and ":" in written and kind_of(key) != "other":
        written = [written]
    if not isinstance(written, list | tuple) or not written:
        raise InputError(
            f"{place}: should be a list of one or more values in square brackets, "
            'or a range such as "50:200:50"'
        )
    values: list[Any] = []
    for each in written:
        try:
            span = parse_range(key, each, needs_step=True) if is_range(key, each) else None
        except ValueError as error:
            raise InputError(f"{place}: {error}") from None
        check_limit(scenario, len(values) + (span.size if span else 1), MOST_CASES, "cases")
        values += map(span.value, range(span.size)) if span else [each]
    return values


def _named(scenario: Scenario) -> Iterator[tuple[str, dict[str, Any]]]:
    seen = set()
    for number, table in enumerate(scenario.case, 1):
        place = f"{scenario._source.file or 'scenario'}: [[case]] number {number}"
        settings = dotted(table)
        name = settings.pop("name", None)
        if not isinstance(name, str) or not name.strip():
            raise InputError(f'{place} needs a name in quotes, as in name = "rush hour"')
        if name in seen:
            raise InputError(f"{place}: an earlier case is named '{name}' too")
        seen.add(name)
        for key in settings:
            check_key(f"{place}: {key}", key)
        yield name, settings


def check_key(place: str, key: str) -> None:
    if key.partition(".")[0] in _OF_THE_WHOLE_STUDY:
        raise InputError(f"{place}: this belongs to the whole study, and cannot differ between cases")


def _place(scenario: Scenario, levels: Mapping[str, str], fault: str) -> str:
    """A case's fault, pointing at the `[vary]` line or the `[[case]]` that brought it about."""
    cause = fault.removeprefix("setting: ")
    for axis in levels:
        if axis != NAMED and f"{axis}.".startswith(cause.partition(":")[0] + "."):
            return f"{where(scenario._source, f'vary.{axis}')}: vary: {cause}"
    if not levels:
        return fault
    name = f"case '{name_of(levels)}'"
    return (
        f"{fault} (in {name})"
        if cause == fault
        else f"{scenario._source.file or 'scenario'}: {name}: {cause}"
    )


def _scale_time(scenario: Scenario, scale: float) -> Scenario:
    if scale == 1 or scenario.solver.seconds is None:
        return scenario
    return with_settings(scenario, {"solver.seconds": round(scenario.solver.seconds * scale, 9)})


def _matches(scenario: Scenario) -> tuple[str, ...]:
    """The files of a pattern, with numbers in their names in numerical order."""
    if scenario.market.file is None or not is_pattern(scenario.market.file):
        return ()
    names = islice(matches(Path(scenario.market.file)), MOST_CASES + 1)
    return tuple(sorted(names, key=lambda name: (re.sub(r"\d+", lambda n: n[0].zfill(20), name), name)))


def check_limit(scenario: Scenario, count: int, most: int, what: str) -> None:
    if count > most:
        raise InputError(
            f"{scenario._source.file or 'scenario'}: a study has at most {most:,} {what}, "
            f"and this one has {count:,} or more; split it"
        )
