"""What a target and an optimum share: a grid of settings, tried point by point on the same days."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import pandas as pd

from crowdship.errors import InputError
from simulation.labels.keys import label_of
from simulation.labels.metrics import metric
from simulation.labels.wording import in_sentence, listed, the_case, with_article
from simulation.scenario.keys import is_count, kind_of, setting_words, value_in_words
from simulation.scenario.study import Level
from simulation.study.analysis.caveats import shortfalls
from simulation.study.analysis.samples import observations, runs_table, samples
from simulation.study.analysis.statistics import Estimate, estimate
from simulation.study.design.cases import MOST_CASES, MOST_RUNS, Case, check_key, check_limit, make_case
from simulation.study.design.ranges import Range, parse_range
from simulation.study.questions.grid import Point
from simulation.study.questions.question import Finish, Question
from simulation.study.study import Study

# A share of hindsight can pass 1, but a level above this is a percentage written for a share.
_HIGHEST_SHARE = 2


class Search(Question):
    """Searches once for each of the scenario's own cases."""

    def __init__(self, study: Study, table: str, ranges: Mapping[str, Any]) -> None:
        super().__init__(study)
        self.bases, self._table = study.cases, table
        self.ranges = {key: self._range(key, written) for key, written in ranges.items()}
        self.tried: dict[str, dict[Point, Case]] = {base.name: {} for base in self.bases}
        self.confirmations: list[Case] = []
        self._estimates: dict[tuple[str, str], Estimate] = {}
        self.base_baselines, study.baselines = study.baselines, {}

    def begin(self, points: Iterable[Point], most_points: int) -> None:
        """The first points of every case. Any fault in their settings is the user's to mend."""
        self._most_points, scenario = most_points, self.study.scenario
        check_limit(scenario, most_points * len(self.bases), MOST_CASES, "cases")
        check_limit(scenario, self.most_runs, MOST_RUNS, "runs")
        for point in points:
            for base in self.bases:
                self.add(base, [point])
        self._update()

    @property
    def most_runs(self) -> int:
        return self._most_points * sum(base.runs for base in self.bases)

    def add(self, base: Case, points: Iterable[Point]) -> None:
        for point in points:
            if point not in self.tried[base.name]:
                self.tried[base.name][point] = self.case_at(base, point)

    def run(self, finish: Finish) -> None:
        """Run the points that were added."""
        self._update()
        finish()
        # A new case can raise the hindsight that it shares with the earlier ones.
        self._estimates = {key: value for key, value in self._estimates.items() if "hindsight" not in key[1]}

    def estimate(self, case: Case, name: str) -> Estimate:
        if (case.name, name) not in self._estimates:
            self._estimates[case.name, name] = estimate(self.sample(case, name).to_numpy())
        return self._estimates[case.name, name]

    def sample(self, case: Case, name: str) -> "pd.Series[float]":
        """Empty if a run failed, since the other days would not be the same as other points'."""
        runs = runs_table(self.study, [case])
        values = samples([case], runs, name)[case.name]
        return values if len(runs) == case.runs else values.iloc[:0]

    def lacks_days(self, case: Case, name: str) -> bool:
        return self.estimate(case, name).n < observations(case)

    def values_at(self, point: Point) -> dict[str, Any]:
        return {key: span.value(index) for (key, span), index in zip(self.ranges.items(), point, strict=True)}

    def case_at(self, base: Case, point: Point, **more: Any) -> Case:
        values = self.values_at(point)
        levels = {**base.levels, **{key: str(value) for key, value in values.items()}}
        try:
            case = make_case(self.study.scenario, levels, {**base.settings, **values, **more})
        except InputError as error:
            raise self.fault(self._table, error.faults[0].removeprefix("setting: ")) from None
        return replace(case, settings={**base.settings, **values})

    def check_level(self, table: str, level: Level) -> None:
        what = metric(level.metric)
        if what.unit == "%" and level.level > min(what.most, _HIGHEST_SHARE):
            raise self.fault(
                table,
                f"{level.metric} is a share from 0 to 1, so write {level.level / 100:g} for {level.level:g}%",
            )

    def prefix(self, base: Case) -> str:
        return f"For {the_case(base.name)}: " if base.levels else ""

    def mean_words(self, case: Case, name: str, level: float | None = None, interval: bool = True) -> str:
        """A mean, told apart from a level that it is close to, and with its days if some have no value."""
        found, what = self.estimate(case, name), metric(name, self.currency)
        assert found.mean is not None
        low, high = (found.low, found.high) if interval else (None, None)
        words = what.with_interval(found.mean, low, high, level)
        if not self.lacks_days(case, name):
            return words
        return f"{words} (only {found.n:,} of {observations(case):,} days had a value)"

    def level_words(self, level: Level) -> str:
        what = metric(level.metric, self.currency)
        side = "at least" if level.at_most is None else "at most"
        return f"a mean {what.words} of {side} {what.show(level.level)}"

    def point_words(self, point: Point) -> str:
        return listed(self._setting_at(key, value) for key, value in self.values_at(point).items())

    def shortfalls(self, base: Case, winner: Point) -> Iterator[str]:
        """What the winner leaves undelivered, against the other points on the same days."""
        tried = self.tried[base.name]
        points = {case.name: point for point, case in tried.items()}
        return shortfalls(
            runs_table(self.study, list(tried.values())),
            [tried[winner].name],
            lambda name: self.point_words(points[name]),
            self.study.scenario.study.metrics_asked.values(),
        )

    def can_go_past(self, base: Case, point: Point, key: str) -> bool:
        """Whether the point is at an end of the key's range, and the key could take a value beyond it."""
        span, index = self.ranges[key], point[list(self.ranges).index(key)]
        nudge = float(span.step) / 100 if kind_of(key) == "number" else 1
        for end, outwards in ((0, -nudge), (span.size - 1, nudge)):
            beyond = span.number(end) + outwards
            value = round(beyond) if kind_of(key) == "whole number" else beyond
            if index == end:
                with suppress(InputError):
                    self.case_at(base, point, **{key: value})
                    return True
        return False

    def _range(self, key: str, written: Any) -> Range:
        check_key(f"{self._table}: {key}", key)
        if key in ("seed", "replications"):
            raise self.fault(self._table, f"{key} chooses the days, and cannot be searched")
        if any(key in base.settings for base in self.bases):
            raise self.fault(self._table, f"[vary] or a [[case]] sets {key} too; keep it in one place")
        try:
            if kind_of(key) is None:
                make_case(self.study.scenario, {}, {key: 1})  # says which key was meant
            if not isinstance(written, str | list | tuple):
                raise ValueError('needs a range such as "50:200"')
            return parse_range(key, written, needs_step=False)
        except InputError as error:
            raise self.fault(self._table, error.faults[0].removeprefix("setting: ")) from None
        except ValueError as error:
            raise self.fault(self._table, f"{key}: {error}") from None

    def _update(self) -> None:
        points = [case for cases in self.tried.values() for _, case in sorted(cases.items())]
        self.study.set_cases([*points, *self.confirmations])

    def _setting_at(self, key: str, value: Any) -> str:
        """Such as "4 vans" or "a base price of 8"."""
        words = value_in_words(key, value, self.currency)
        if is_count(key) and value != 1:
            return f"{words} {in_sentence(label_of(key).title)}"
        return f"{with_article(setting_words(key))} of {words}"
