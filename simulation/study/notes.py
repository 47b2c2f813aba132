"""The notes of a study's runs, each told once."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import pandas as pd

from simulation.scenario import Scenario
from simulation.scenario.keys import resolved
from simulation.study.study import Run, Study

_PARTICULARS = re.compile(r"among them .*|(?<![\w.-])[\d,.-]*\d")
_NO_EFFECT = "No effect on this market: "

RunNotes = tuple[Scenario, Sequence[str]]


@dataclass
class _Row:
    note: str
    runs: int
    runs_alike: int
    """The further runs that have it with other numbers."""
    run: str


def notes_table(study: Study) -> pd.DataFrame:
    """Of notes that differ from run to run only in their numbers, the first stands for the rest."""
    effective = keys_with_an_effect((run.series.scenario, notes) for run, notes in _notes_by_run(study))
    rows: dict[tuple[str, int], _Row] = {}
    for run, notes in _notes_by_run(study):
        seen = Counter[str]()
        for note in dict.fromkeys(without_keys(notes, effective)):
            kind = _PARTICULARS.sub("#", note)
            seen[kind] += 1
            row = rows.setdefault((kind, seen[kind]), _Row(note, runs=0, runs_alike=0, run=str(run)))
            if note == row.note:
                row.runs += 1
            else:
                row.runs_alike += 1
    return pd.DataFrame(map(vars, rows.values()), columns=["note", "runs", "runs_alike", "run"])


def keys_with_an_effect(runs: Iterable[RunNotes]) -> set[str]:
    """Of the keys that some run calls idle, those that another run sets and uses."""
    scenarios: dict[int, Scenario] = {}
    idle: dict[int, set[str]] = defaultdict(set)
    for scenario, notes in runs:
        scenarios[id(scenario)] = scenario
        idle[id(scenario)].update(key for note in notes for key in _idle_keys(note))
    defaults = {key: resolved(Scenario(), key) for key in set().union(*idle.values())}
    return {
        key
        for key, default in defaults.items()
        if any(key not in idle[k] and resolved(each, key) != default for k, each in scenarios.items())
    }


def without_keys(notes: Iterable[str], effective: set[str]) -> Iterator[str]:
    """The notes, less their claims that these keys have no effect."""
    for note in notes:
        if not (keys := _idle_keys(note)):
            yield note
        elif left := [key for key in keys if key not in effective]:
            yield f"{_NO_EFFECT}{', '.join(left)}."


def _notes_by_run(study: Study) -> Iterator[tuple[Run, list[str]]]:
    return ((run, summary.get("notes", [])) for run, summary in study.summaries(study.series))


def _idle_keys(note: str) -> list[str]:
    if not note.startswith(_NO_EFFECT):
        return []
    return note.removeprefix(_NO_EFFECT).removesuffix(".").split(", ")
