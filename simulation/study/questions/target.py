"""The least or greatest value of a key at which a metric's mean meets a level.

A coarse curve comes first. Bisection then finds where three curves cross the level: the mean, which gives
the answer, and the two ends of its 95% interval, which give the answer's interval (as in Fieller's method).
If no point of the coarse curve meets the level, the search first looks for a peak between them.
"""

from collections.abc import Iterator
from itertools import pairwise
from math import ceil, log2
from typing import Any, NamedTuple

from simulation.labels.metrics import metric
from simulation.labels.wording import with_article
from simulation.scenario.keys import setting_words, value_in_words
from simulation.scenario.study import Target
from simulation.study.analysis.samples import observations
from simulation.study.analysis.statistics import Estimate, same
from simulation.study.design.cases import Case
from simulation.study.questions.grid import Known, Trial, next_points
from simulation.study.questions.question import Answers, Finish
from simulation.study.questions.search import Search
from simulation.study.study import Study

FIRST_POINTS = 7
POINTS_BEFORE_GIVING_UP = 20


class _Crossings(NamedTuple):
    """From the wanted end of the range, the first index at which each curve meets the level."""

    hopeful: int | None
    """The end of the mean's interval that is on the level's side."""
    mean: int | None
    sure: int | None
    """Its other end."""


class TargetSearch(Search):
    def __init__(self, study: Study, target: Target) -> None:
        super().__init__(study, "study.target", {target.key: target.range})
        self.check_level("study.target", target)
        self._target, self._span = target, self.ranges[target.key]
        last = self._span.size - 1
        first = {round(last * k / (FIRST_POINTS - 1)) for k in range(FIRST_POINTS)}
        halvings = ceil(log2(max(ceil(last / (FIRST_POINTS - 1)), 1)))
        most_points = POINTS_BEFORE_GIVING_UP + len(_Crossings._fields) * halvings
        self.begin(((k,) for k in sorted(first)), min(most_points, self._span.size))

    def answer(self, finish: Finish) -> Answers:
        while True:
            self.run(finish)
            wanted = [(base, self._midpoints(base) or self._further_points(base)) for base in self.bases]
            if not any(indices for _, indices in wanted):
                return Answers([self._answer(base) for base in self.bases])
            for base, indices in wanted:
                self.add(base, [(index,) for index in indices])

    def _cases(self, base: Case) -> dict[int, Case]:
        """The points tried, from the end of the range that is wanted."""
        points = sorted(self.tried[base.name].items(), reverse=self._target.find == "greatest")
        return {index: case for (index,), case in points}

    def _curve(self, base: Case) -> dict[int, Estimate]:
        """Those of them that have a mean."""
        estimates = {k: self.estimate(case, self._target.metric) for k, case in self._cases(base).items()}
        return {index: found for index, found in estimates.items() if found.mean is not None}

    def _margins(self, base: Case, curve: str) -> dict[int, float]:
        """How far each point of one of the three curves is on the right side of the level."""
        margins = {}
        for index, found in self._curve(base).items():
            ends = sorted(
                self._target.margin(x) for x in (found.low, found.mean, found.high) if x is not None
            )
            margins[index] = ends[{"hopeful": -1, "mean": len(ends) // 2, "sure": 0}[curve]]
        return margins

    def _crossings(self, base: Case) -> _Crossings:
        def first(curve: str) -> int | None:
            return next((index for index, margin in self._margins(base, curve).items() if margin >= 0), None)

        return _Crossings(*map(first, _Crossings._fields))

    def _before(self, base: Case, index: int) -> list[int]:
        """The points tried that would be a better answer, ending with the nearest."""
        tried = list(self._cases(base))
        return tried[: tried.index(index)]

    def _midpoints(self, base: Case) -> list[int]:
        """A neighbour that has no mean bounds the search as one that misses the level does."""
        middles = set()
        for met in self._crossings(base):
            if met is not None and (before := self._before(base, met)):
                middles.add((before[-1] + met) // 2)
        return sorted(middles.difference(self._cases(base)))

    def _further_points(self, base: Case) -> list[int]:
        """Where to look for a peak, as long as no point meets the level."""
        left = POINTS_BEFORE_GIVING_UP - len(self.tried[base.name])
        if left <= 0 or self._crossings(base).mean is not None:
            return []
        margins = self._margins(base, "mean")
        known: Known = {(k,): Trial(-margins[k], 0.0) if k in margins else None for k in self._cases(base)}
        return [index for (index,) in next_points(known, [self._span.size])[:left]]

    def _answer(self, base: Case) -> dict[str, Any]:
        target, crossings = self._target, self._crossings(base)
        met, low, high = crossings.mean, None, None
        if met is not None and not self._why_no_interval(base, crossings):
            ends = (crossings.hopeful, crossings.sure)
            low, high = ends if target.find == "least" else ends[::-1]
        sentences = (
            self._when_missed(base, crossings) if met is None else self._when_met(base, met, crossings)
        )
        return {
            "question": "target",
            "case": base.name,
            "sentence": self.prefix(base) + " ".join(sentences),
            "key": target.key,
            "metric": target.metric,
            "level": target.level,
            "reached": met is not None,
            **{
                name: None if index is None else self._span.number(index)
                for name, index in (("value", met), ("low", low), ("high", high))
            },
            "best_case": None if met is None else self._cases(base)[met].name,
        }

    def _why_no_interval(self, base: Case, crossings: _Crossings) -> str:
        """The answer's interval rests on those of the means from just before its first end to its last."""
        assert crossings.hopeful is not None
        cases, name = self._cases(base), self._target.metric
        if observations(base) == 1:
            return "one replication gives no interval"
        tried = list(cases)
        first = max(tried.index(crossings.hopeful) - 1, 0)
        last = tried.index(crossings.sure) if crossings.sure is not None else len(tried) - 1
        if any(self.lacks_days(cases[index], name) for index in tried[first : last + 1]):
            return "no interval, since the means around it are not over the same days"
        for index in (crossings.mean, crossings.sure):
            if index is not None and self.estimate(cases[index], name).low is None:
                return f"no interval, since the days show no variance at {self._at(index)}"
        return ""

    def _interval_words(self, crossings: _Crossings) -> str:
        assert crossings.hopeful is not None
        if crossings.sure is None:
            open_end = "upper" if self._target.find == "least" else "lower"
            return (
                f"95% interval from {self._at(crossings.hopeful)} with no {open_end} end, "
                "since no value tried meets the level beyond chance"
            )
        low, high = sorted((crossings.hopeful, crossings.sure))
        if low == high:
            return "its 95% interval holds no other value tried"
        return f"95% interval {self._at(low)} to {self._at(high)}"

    def _when_met(self, base: Case, met: int, crossings: _Crossings) -> Iterator[str]:
        target, curve = self._target, self._curve(base)
        better, other_edge = ("smaller", "greatest") if target.find == "least" else ("larger", "least")
        interval = self._why_no_interval(base, crossings) or self._interval_words(crossings)
        yield (
            f"The {target.find} {setting_words(target.key)} that gives {self.level_words(target)} is "
            f"{self._at(met)} ({interval}), where it is {self._mean_at(base, met)}."
        )
        if before := self._before(base, met):
            which = f"nearest of {len(before)} {better} values" if len(before) > 1 else f"only {better} value"
            there = f"it is {self._mean_at(base, before[-1])}" if before[-1] in curve else "there is no mean"
            yield f"At {self._at(before[-1])}, the {which} tried, {there}."
        elif self._is_flat(base):
            yield f"All {len(curve)} values tried gave that same mean."
        elif self.can_go_past(base, (met,), target.key):
            yield f"The range ends there, so a {better} value may do too."
        missed = [k for k, margin in self._margins(base, "hopeful").items() if margin < 0]
        if again := [index for index in missed if index not in before]:
            advice = f'find = "{other_edge}" looks for that edge'
            yield f"The level is missed again at {self._at(again[0])}; {advice}."
        if target.metric != "service_rate":
            yield from self.shortfalls(base, (met,))

    def _when_missed(self, base: Case, crossings: _Crossings) -> Iterator[str]:
        target, tried = self._target, len(self.tried[base.name])
        margins, what = self._margins(base, "mean"), metric(target.metric).words
        if not margins:
            yield f"There is no answer, since none of the {tried} values tried has a mean {what}."
            return
        span = (
            f"{with_article(setting_words(target.key))} from {self._at(0)} to {self._at(self._span.size - 1)}"
        )
        nearest = max(margins, key=margins.__getitem__)
        there = self.mean_words(self._cases(base)[nearest], target.metric, target.level)
        if self._is_flat(base):
            yield (
                f"All {tried} values tried for {span} gave the same mean {what}, {there}, "
                f"so none gives {self.level_words(target)}."
            )
            yield "Either the setting has no effect here, or a narrower range or a finer step is needed."
        elif crossings.hopeful is None and self._leaves_no_room_for_a_peak(list(margins.values())):
            yield (
                f"For {span}, {self.level_words(target)} is out of reach at all {tried} values tried: "
                f"the nearest is {self._at(nearest)}, with {there}."
            )
        else:
            yield (
                f"None of the {tried} values tried for {span} gives {self.level_words(target)}: "
                f"the nearest is {self._at(nearest)}, with {there}."
            )
        if len(margins) < tried:
            yield f"There is no mean at {tried - len(margins)} of them."
        if crossings.hopeful is not None:
            yield "An interval does include the level, so more replications may yet reach it."

    def _leaves_no_room_for_a_peak(self, margins: list[float]) -> bool:
        """Whether the whole range was tried, or the curve only rises or only falls."""
        rises = [later - earlier for earlier, later in pairwise(margins)]
        is_steady = bool(rises) and (min(rises) > 0 or max(rises) < 0)
        return is_steady or len(margins) == self._span.size

    def _is_flat(self, base: Case) -> bool:
        means = [found.mean for found in self._curve(base).values() if found.mean is not None]
        return len(means) == len(self.tried[base.name]) > 1 and same(min(means), max(means))

    def _at(self, index: int) -> str:
        return value_in_words(self._target.key, self._span.value(index), self.currency)

    def _mean_at(self, base: Case, index: int) -> str:
        return self.mean_words(
            self._cases(base)[index], self._target.metric, self._target.level, interval=False
        )
