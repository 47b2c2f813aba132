"""A study's runs: which of them are stored already, what they came to, and how long the rest will take."""

import json
import os
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from operator import attrgetter
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple

from simulation.results.hindsight import HindsightResult
from simulation.scenario import Scenario
from simulation.study.design.cases import Case, baselines, expand
from simulation.study.design.digests import InputDigests, day_of


class Record(NamedTuple):
    replication: int
    seconds: float
    """How long the whole run took."""
    summary: Mapping[str, Any]


class Store:
    """Finished runs on disk: a file for each digest of inputs, with a line of JSON for each replication."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder / "store"

    def add(self, digest: str, record: Record) -> None:
        self._folder.mkdir(exist_ok=True)
        with (self._folder / f"{digest}.jsonl").open("ab") as stream:
            # The line end comes first, to close a line that a crash or a full disk cut short.
            stream.write(b"\n" + json.dumps(record._asdict(), default=_plain).encode())
            stream.flush()
            os.fsync(stream.fileno())

    def read(self, digest: str) -> Iterator[Record]:
        """Every whole record. A line that was cut short is a run still to do."""
        with (
            suppress(FileNotFoundError, NotADirectoryError),
            (self._folder / f"{digest}.jsonl").open("rb") as stream,
        ):
            for line in stream:
                try:
                    record = Record(**json.loads(line))
                except (ValueError, TypeError):
                    continue
                yield record


def _plain(value: Any) -> Any:
    return value.item() if hasattr(value, "item") else str(value)


class Stored(NamedTuple):
    seconds: float
    hindsight: HindsightResult | None


@dataclass(eq=False)
class Series:
    """One case on one instance: the replications that are stored under one digest."""

    case: Case
    scenario: Scenario
    digest: str
    day: str | None
    """Equal for the series that share their hindsight."""
    stored: dict[int, Stored] = field(default_factory=dict)
    """By replication."""

    def note(self, record: Record) -> None:
        self.stored[record.replication] = Stored(record.seconds, HindsightResult.of(record.summary))


class Run(NamedTuple):
    series: Series
    replication: int

    @property
    def folder(self) -> str:
        """Where its own results go, if they are kept."""
        return f"runs/{self.series.digest[:12]}-{self.replication}"

    def __str__(self) -> str:
        file = f", {Path(str(self.series.scenario.market.file)).name}" if self.series.case.files else ""
        return f"{self.series.case.name}{file}, replication {self.replication}"


class Study:
    """Making one validates every case, and writes nothing. A question changes the cases as it goes."""

    def __init__(self, scenario: Scenario, folder: Path) -> None:
        self.scenario = scenario
        self.folder = folder
        self.inputs = InputDigests()
        self.store = Store(folder)
        self.cases: list[Case] = []
        self.series: list[Series] = []
        self._by_day: dict[str | None, list[Series]] = {}
        self.set_cases(expand(scenario))
        self.baselines = baselines(scenario, self.cases)

    def set_cases(self, cases: Sequence[Case]) -> None:
        known = defaultdict(list)
        for series in self.series:
            known[id(series.case)].append(series)
        self.cases = list(cases)
        self.series = [series for case in cases for series in known.get(id(case)) or self._series_of(case)]
        self._by_day = defaultdict(list)
        for series in self.series:
            self._by_day[series.day].append(series)

    def find_stored_runs(self) -> None:
        """Find the runs that are finished."""
        for series in self.series:
            self._find_stored_runs(series)

    @property
    def runs(self) -> int:
        return sum(case.runs for case in self.cases)

    @property
    def finished(self) -> int:
        return sum(len(series.stored) for series in self.series)

    def pending(self) -> Iterator[Run]:
        """The runs to do, a replication at a time, so that a change in load falls on all cases alike."""
        active, replication = self.series, 1
        while active := [series for series in active if replication <= series.scenario.replications]:
            for series in active:
                if replication >= series.case.first and replication not in series.stored:
                    yield Run(series, replication)
            replication += 1

    def hindsights(self, run: Run) -> Iterator[HindsightResult | None]:
        """The hindsight of each finished run of the same day, in the order of the cases."""
        for series in self._by_day[run.series.day] if run.series.day else ():
            if stored := series.stored.get(run.replication):
                yield stored.hindsight

    def summaries(self, wanted: Sequence[Series]) -> Iterator[tuple[Run, dict[str, Any]]]:
        """Each finished run's summary, set against the best hindsight that any case found for its day.

        A run that has no hindsight of its own, such as one that paid bonuses, is given none.
        """
        best: dict[tuple[str | None, int], HindsightResult | None] = {}
        for series in wanted:
            records = {record.replication: record for record in self.store.read(series.digest)}
            for replication in sorted(series.stored):
                run, summary = Run(series, replication), dict(records[replication].summary)
                if (day := (series.day, replication)) not in best:
                    best[day] = max(
                        filter(None, self.hindsights(run)), key=attrgetter("profit"), default=None
                    )
                if (found := best[day]) and summary.get("hindsight_profit") not in (None, found.profit):
                    summary |= found.figures(summary["profit"])
                yield run, summary

    @property
    def time_boxed(self) -> bool:
        scenarios = [case.scenario for case in self.cases]
        return any(each.solver.seconds is not None or each.hindsight.bound is not None for each in scenarios)

    def seconds_left(self) -> float | None:
        """Processor time for the pending runs: by each case's finished runs, else by its time box."""
        taken: dict[str, list[float]] = {case.name: [] for case in self.cases}
        for series in self.series:
            taken[series.case.name] += (stored.seconds for stored in series.stored.values())
        total = 0.0
        for case in self.cases:
            solver, seconds = case.scenario.solver, taken[case.name]
            by_time_alone = solver.iterations is None and solver.rounds is None
            if seconds:
                total += fmean(seconds) * (case.runs - len(seconds))
            elif case.scenario.mode == "offline" and solver.seconds is not None and by_time_alone:
                total += solver.seconds * case.runs
            else:
                return None
        return total

    def _series_of(self, case: Case) -> Iterator[Series]:
        for instance in _instances(case):
            series = Series(case, instance, self.inputs.digest(instance), day_of(instance))
            self._find_stored_runs(series)
            yield series

    def _find_stored_runs(self, series: Series) -> None:
        series.stored = {}
        for record in self.store.read(series.digest):
            if record.replication in series.case.replications and self._is_whole(
                Run(series, record.replication)
            ):
                series.note(record)

    def _is_whole(self, run: Run) -> bool:
        return not self.scenario.study.keep_runs or (self.folder / run.folder / "summary.json").is_file()


def _instances(case: Case) -> Iterator[Scenario]:
    if not case.files:
        yield case.scenario
    for file in case.files:
        market = case.scenario.market.model_copy(update={"file": file})
        yield case.scenario.model_copy(update={"market": market})
