"""Results folders set against the first of them: which settings differ, and what changed."""

import tomllib
from collections.abc import Collection, Iterator, Sequence
from fnmatch import fnmatchcase
from itertools import takewhile
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

import pandas as pd

from crowdship.errors import InputError
from simulation.labels.metrics import COSTS, METRICS, MISSED, flatten, metric
from simulation.labels.wording import listed
from simulation.results.results import SCENARIO, read_results
from simulation.scenario.checksums import TABLE
from simulation.scenario.keys import default_settings
from simulation.scenario.market import TABLE_KEYS
from simulation.scenario.paths import rewrite
from simulation.scenario.study import dotted
from simulation.study.analysis.samples import FILE, FILE_CONTENT, pair_up
from simulation.study.analysis.statistics import unpaired

_MOST_NAMED = 3
_LETTERS = "ABCDEFGHIJKLMNOPQRSTUVWXYZ"
# With the seed and the replication, these say which day a run met.
_OF_THE_DAY = (*TABLE_KEYS, "market.date")


class Comparison(NamedTuple):
    folders: dict[str, str]
    """By letter."""
    settings: dict[str, dict[str, Any]]
    """Each key that differs, with its value in each folder."""
    changes: list[dict[str, Any]]
    """A row for each later folder, case and metric."""
    notes: list[str]
    currency: str | None
    """That of the folders, unless they name several."""
    missed: dict[str, int]
    """How many required orders each folder's runs left undelivered, if any."""


def compare_folders(paths: Sequence[Path]) -> Comparison:
    if len(paths) > len(_LETTERS):
        raise InputError(f"compare takes at most {len(_LETTERS)} folders")
    first, *others = folders = [_Folder(letter, path) for letter, path in zip(_LETTERS, paths, strict=False)]
    keys = dict.fromkeys(key for folder in folders for key in folder.settings)
    values = {key: {folder.letter: folder.settings.get(key) for folder in folders} for key in keys}
    differing = {key: own for key, own in values.items() if any(v != own[first.letter] for v in own.values())}
    changes: list[dict[str, Any]] = []
    notes: list[str] = []
    for other in others:
        names, both = _matching_cases(first, other), f"{first.letter} and {other.letter}"
        pairs = {case: _pair(first, ours, other, theirs) for case, (ours, theirs) in names.items()}
        rows = list(_changes(first, other, pairs))
        changes += rows
        notes += _notes_on_cases(first, other, names)
        notes += _notes_on_days(both, pairs.values(), rows)
        notes += _notes_on_gaps(both, _metrics(first, other), pairs.values())
    for folder in folders:
        if not folder.checksums and any(key in folder.settings for key in TABLE_KEYS):
            notes.append(
                f"{folder.letter} records no checksums, so its inputs are known only by their paths."
            )
    currencies = list(dict.fromkeys(filter(None, values.get("currency", {}).values())))
    if len(currencies) > 1:
        notes.append(f"The folders count money in {listed(currencies)}, and no amount is converted.")
    return Comparison(
        folders={folder.letter: str(folder.path) for folder in folders},
        settings=differing,
        changes=changes,
        notes=notes,
        currency=currencies[0] if len(currencies) == 1 else None,
        missed={folder.letter: folder.missed for folder in folders if folder.missed},
    )


class _Folder:
    def __init__(self, letter: str, path: Path) -> None:
        self.letter, self.path = letter, path
        results = read_results(path)
        summary, is_study = results.summary, bool(results.summary.get("study"))
        try:
            self._tree = tomllib.loads(results.files[SCENARIO])
            self.checksums: dict[str, str] = self._tree.pop(TABLE, {})
            self.settings = {"version": summary.get("version"), **self._settings()}
            runs = results.tables["runs"] if is_study else pd.DataFrame([dict(flatten(summary), case="all")])
            self.figures: list[str] = summary["figures"] if is_study else []
            self.missed = int(runs[MISSED].sum()) if MISSED in runs else 0
            self.cases = {str(name): own for name, own in runs.groupby("case", sort=False)}
        except (KeyError, ValueError) as error:
            raise InputError(f"{path}: a file has been changed or removed since the run ({error})") from None

    def by_day(self, case: str, by_content: bool) -> pd.DataFrame:
        """The metrics of each independent day, under a name that an equal day has in any folder.

        Without `by_content`, a file of a pattern is known only together with all the pattern's files.
        """
        runs = self.cases[case]
        metrics = runs[[name for name in runs if name in METRICS]].apply(pd.to_numeric, errors="coerce")
        if FILE not in runs or runs[FILE].nunique() < 2:
            market = [self._of_the_market(runs.iloc[0], key) for key in _OF_THE_DAY]
            seeds = runs.assign(seed=runs.get("seed", self.settings["seed"]))["seed"]
            days = f"{market} " + seeds.astype(str) + " " + runs["replication"].astype(str)
        elif by_content:
            copy = runs.groupby([FILE_CONTENT, "replication"]).cumcount()
            days = runs[FILE_CONTENT] + " " + copy.astype(str)
        else:
            names = runs[FILE].map(lambda name: PurePosixPath(name).name)
            names = names if names.nunique() == runs[FILE].nunique() else runs[FILE]
            days = f"{self._content(runs[FILE].iloc[0])} " + names
        return metrics.astype(float).groupby(days).mean()

    def _of_the_market(self, run: "pd.Series[Any]", key: str) -> str | None:
        """The value that a run had, whether or not its study varied it."""
        value = run[key] if key in run else dotted(self._tree).get(key)
        if pd.isna(value):
            return None
        return self._content(str(value)) if key in TABLE_KEYS else str(value)

    def _content(self, file: str) -> str:
        """The checksum of the input that a path stands for. The runs write paths from another folder."""
        if file in self.checksums:
            return self.checksums[file]

        def fit(name: str) -> int:
            """How many parts at the end of the two paths agree."""
            ends = zip(PurePosixPath(file).parts[::-1], PurePosixPath(name).parts[::-1], strict=False)
            return len(list(takewhile(lambda pair: pair[0] == pair[1] or fnmatchcase(*pair), ends)))

        best = max(map(fit, self.checksums), default=0)
        found = sorted({mark for name, mark in self.checksums.items() if best and fit(name) == best})
        return found[0] if len(found) == 1 else f"{file} {found}"

    def _settings(self) -> dict[str, Any]:
        """An input is known by its name and content, wherever it lay. A missing key has its default."""
        inputs = {
            name: f"{PurePosixPath(name).name} (SHA-256 {mark[:8]})" for name, mark in self.checksums.items()
        }
        tree = rewrite(self._tree, lambda text: inputs.get(text, text))
        tree["case"] = {case.pop("name"): case for case in tree.get("case", ())}
        return default_settings() | {key: value for key, value in dotted(tree).items() if value != {}}


class _Pair(NamedTuple):
    """The metrics of two matching cases, by day."""

    before: pd.DataFrame
    after: pd.DataFrame
    is_paired: bool
    """If so, both hold only the days that they share."""
    days_left_out: bool


def _pair(first: _Folder, ours: str, other: _Folder, theirs: str) -> _Pair:
    by_content = all(FILE_CONTENT in runs for runs in (first.cases[ours], other.cases[theirs]))
    before, after = first.by_day(ours, by_content), other.by_day(theirs, by_content)
    shared = before.index.intersection(after.index)
    if len(shared) < min(2, len(before), len(after)):
        return _Pair(before, after, is_paired=False, days_left_out=False)
    days_left_out = len(shared) < max(len(before), len(after))
    return _Pair(before.loc[shared], after.loc[shared], is_paired=True, days_left_out=days_left_out)


def _matching_cases(first: _Folder, other: _Folder) -> dict[str | None, tuple[str, str]]:
    """By name. A folder that has a single case is set against every case of the other."""
    if len(first.cases) == len(other.cases) == 1:
        return {None: (*first.cases, *other.cases)}  # type: ignore[dict-item]
    if shared := [name for name in other.cases if name in first.cases]:
        return {name: (name, name) for name in shared}
    if len(first.cases) == 1:
        return {name: (next(iter(first.cases)), name) for name in other.cases}
    return {name: (name, next(iter(other.cases))) for name in first.cases} if len(other.cases) == 1 else {}


def _metrics(first: _Folder, other: _Folder) -> list[str]:
    """Studies give the metrics that they report; single runs, all but timings."""
    asked = list(dict.fromkeys([*first.figures, *other.figures]))
    every = [name for name in METRICS if "solve_seconds" not in name]
    return asked or list(dict.fromkeys([*_leading(first, other), *every]))


def _leading(first: _Folder, other: _Folder) -> tuple[str, ...]:
    are_required = all(folder.settings["market.required"] for folder in (first, other))
    return COSTS if are_required else ("profit",)


def _values(days: pd.DataFrame, name: str) -> "pd.Series[float]":
    return days.reindex(columns=[name])[name].dropna()


def _changes(first: _Folder, other: _Folder, pairs: dict[str | None, _Pair]) -> Iterator[dict[str, Any]]:
    """Between single runs, only the leading metrics and those that changed."""
    for name in _metrics(first, other):
        for case, pair in pairs.items():
            before, after = _values(pair.before, name), _values(pair.after, name)
            if pair.is_paired:
                before, after = before.align(after, join="inner")
            if before.empty or after.empty:
                continue
            test = pair_up(after, before) if pair.is_paired else unpaired(after.to_numpy(), before.to_numpy())
            if first.figures or other.figures or test.difference or name in _leading(first, other):
                yield {
                    "folder": other.letter,
                    "case": case,
                    "metric": name,
                    "baseline": float(before.mean()),
                    "value": float(after.mean()),
                    "paired": pair.is_paired,
                    "days": (len(before), len(after)),
                    **{part: getattr(test, part) for part in ("n", "difference", "low", "high", "p", "note")},
                }


def _notes_on_cases(
    first: _Folder, other: _Folder, names: dict[str | None, tuple[str, str]]
) -> Iterator[str]:
    both = f"{first.letter} and {other.letter}"
    if not names:
        yield f"{both} have no case in common, so no metric is compared."
        return
    for side, folder in enumerate((first, other)):
        matched = {pair[side] for pair in names.values()}
        if alone := [name for name in folder.cases if name not in matched]:
            yield f"Of {both}, only {folder.letter} has {listed(alone, _MOST_NAMED)}."


def _notes_on_days(both: str, pairs: Collection[_Pair], rows: list[dict[str, Any]]) -> Iterator[str]:
    if unpaired_rows := [row for row in rows if not row["paired"]]:
        some = "" if len(unpaired_rows) == len(rows) else " in the unpaired cases"
        welch = (
            ", and the intervals are Welch's" if any(row["low"] is not None for row in unpaired_rows) else ""
        )
        yield f"{both} ran on different days{some}, so part of any change is chance{welch}."
    elif pairs and all(len(pair.before) == 1 for pair in pairs):
        yield f"{both} have one day in common, which gives no interval. Set replications to get one."
    if any(pair.days_left_out for pair in pairs):
        yield f"Only the days that {both} share are counted, so a mean may differ from its folder's own."


def _notes_on_gaps(both: str, metrics: list[str], pairs: Collection[_Pair]) -> Iterator[str]:
    """A metric that neither folder has on any day needs no note."""
    lacking = []
    for name in metrics:
        sides = [days for pair in pairs for days in (pair.before, pair.after)]
        if 0 < sum(len(_values(days, name)) for days in sides) < sum(map(len, sides)):
            lacking.append(f"the {metric(name).words}")
    if lacking:
        yield f"Some days of {both} lack {listed(lacking, _MOST_NAMED)}. Only days with a value are compared."
