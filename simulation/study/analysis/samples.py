"""The table of runs, each case's values of a figure, and their paired differences from the baseline."""

from collections.abc import Iterator, Sequence
from itertools import groupby, islice
from pathlib import Path
from typing import Any

import pandas as pd

from crowdship.hashing import hash_file, hash_of
from simulation.labels.metrics import flatten
from simulation.scenario.keys import resolved
from simulation.scenario.paths import files_in
from simulation.study.analysis.statistics import Difference, Estimate, estimate, holm, paired
from simulation.study.design.cases import Case, as_text
from simulation.study.study import Series, Study

FILE = "market.file"
FILE_CONTENT = "market_sha256"
"""The column by which `compare` knows a file of a pattern in another folder."""
_ROWS_AT_A_TIME = 200
_ONE_VALUE = "only one day counts"


def varied_keys(study: Study) -> list[str]:
    keys = [key for case in study.cases for key in case.settings]
    return list(dict.fromkeys([*keys, *([FILE] if any(case.files for case in study.cases) else [])]))


def runs_table(study: Study, cases: Sequence[Case]) -> pd.DataFrame:
    """A row for each finished run of these cases, in the study's order."""
    keys, names = varied_keys(study), {case.name for case in cases}
    wanted = [series for series in study.series if series.case.name in names]

    def rows() -> Iterator[dict[str, Any]]:
        for series, own in groupby(study.summaries(wanted), lambda pair: pair[0].series):
            label = {"case": series.case.name, **{key: _value(study, series, key) for key in keys}}
            content = {FILE_CONTENT: _content(series.scenario.market.file)} if series.case.files else {}
            for run, summary in own:
                row = label | {"replication": run.replication}
                row |= {name: value for name, value in flatten(summary) if name not in row}
                yield row | content | ({"folder": run.folder} if study.scenario.study.keep_runs else {})

    remaining = rows()
    parts = [pd.DataFrame(part) for part in iter(lambda: list(islice(remaining, _ROWS_AT_A_TIME)), [])]
    return (
        pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=["case", *keys, "replication"])
    )


def observations(case: Case) -> int:
    """How many independent values of a figure the case has if every run gives one."""
    return len(case.files) if len(case.files) > 1 else len(case.replications)


def samples(cases: Sequence[Case], runs: pd.DataFrame, figure: str) -> dict[str, "pd.Series[float]"]:
    """Each case's independent values of a figure, indexed by what pairs them with another case's."""
    by_file = {case.name for case in cases if len(case.files) > 1}
    none: dict[str, pd.Series[Any]] = {case.name: pd.Series([], dtype=float) for case in cases}
    return none | _values_by_day(runs, figure, by_file)


def stored_samples(runs: pd.DataFrame, figure: str) -> dict[str, "pd.Series[float]"]:
    """The same from a results folder's runs alone, for the cases that have a value."""
    files = runs.groupby("case")[FILE].nunique() if FILE in runs else pd.Series()
    return _values_by_day(runs, figure, set(files.index[files > 1]))


def _values_by_day(runs: pd.DataFrame, figure: str, by_file: set[str]) -> dict[str, "pd.Series[float]"]:
    """A day is a replication, or under a pattern a file, whose replications meet the same market."""
    if figure not in runs:
        return {}
    values = pd.to_numeric(runs[figure], errors="coerce").astype(float).dropna()
    return {
        str(name): own.groupby(runs.loc[own.index, FILE if name in by_file else "replication"]).mean()
        for name, own in values.groupby(runs["case"], sort=False)
    }


def _value(study: Study, series: Series, key: str) -> Any:
    """A varied key's value: text as `[vary]` has it, files by relative path, the rest as resolved."""
    case = series.case
    if key == FILE and series.scenario.market.file and (case.files or key not in case.levels):
        return _short_path(series.scenario.market.file, study.scenario._source.file)
    if key in case.levels and isinstance(case.settings[key], str) and key != "solver.seconds":
        return case.levels[key]
    value = resolved(series.scenario, key)
    return as_text(value) if isinstance(value, list | tuple | dict | str) else value


def _content(instance: str | None) -> str:
    """An instance may be a folder of files."""
    checksums = [hash_file(file) for file in files_in(str(instance))]
    return checksums[0] if len(checksums) == 1 else hash_of(" ".join(checksums))


def _short_path(file: str, scenario_file: Path | None) -> str:
    """Relative to the scenario, if it lies in its folder."""
    folder = (scenario_file.parent if scenario_file else Path()).absolute()
    return Path(file).relative_to(folder).as_posix() if Path(file).is_relative_to(folder) else file


def compare(study: Study, runs: pd.DataFrame, figures: list[str]) -> dict[str, pd.DataFrame]:
    """The tables `cases` and `differences`. Holm's correction is over the comparisons of one figure."""
    means, differences = [], []
    days = {case.name: observations(case) for case in study.cases}
    for figure in figures:
        values = samples(study.cases, runs, figure)
        for case in study.cases:
            found = estimate(values[case.name].to_numpy())
            if found.n == 1 < days[case.name]:
                found = found._replace(note=_ONE_VALUE)
            means.append((case.name, figure, *found))
        tests = {name: pair_up(values[name], values[baseline]) for name, baseline in study.baselines.items()}
        for (name, test), corrected in zip(tests.items(), holm([t.p for t in tests.values()]), strict=True):
            names = {"case": name, "baseline": study.baselines[name], "figure": figure}
            if test.n == 1 < days[name]:
                test = test._replace(note=_ONE_VALUE)
            differences.append(names | test._asdict() | {"p_holm": corrected})
    columns = ["case", "baseline", "figure", *Difference._fields]
    columns.insert(columns.index("p") + 1, "p_holm")
    return {
        "cases": pd.DataFrame(means, columns=["case", "figure", *Estimate._fields]),
        "differences": pd.DataFrame(differences, columns=columns),
    }


def pair_up(values: "pd.Series[float]", baseline: "pd.Series[float]") -> Difference:
    """The paired test over the days that both have."""
    common = values.index.intersection(baseline.index)
    return paired(values[common].to_numpy(), baseline[common].to_numpy())
