"""The values of a few keys that maximise a metric's mean, confirmed on fresh days.

Every trial meets the same days, so the mean is a fixed function of the settings (sample average
approximation). The winner's mean on those days is flattered by its having won, and is not the answer.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from math import prod
from operator import mul
from typing import Any

from crowdship.errors import InputError, counted
from simulation.labels.metrics import metric
from simulation.labels.wording import in_sentence, listed
from simulation.scenario.keys import setting_words
from simulation.scenario.study import FRESH, Optimum, dotted
from simulation.study.analysis.caveats import has_one_day_on_file
from simulation.study.analysis.samples import pair_up
from simulation.study.analysis.statistics import same
from simulation.study.design.cases import Case
from simulation.study.questions.grid import (
    Known,
    Point,
    Trial,
    best_of,
    first_points,
    lies_on_a_plateau,
    middle_of,
    minimise,
    next_points,
    tied_with,
)
from simulation.study.questions.question import Answers, Finish
from simulation.study.questions.search import Search
from simulation.study.study import Study

TRIALS_FOR_A_KEY = 20


class OptimumSearch(Search):
    """Its points index the finest grid. Only on a plateau does it try those between the round steps."""

    def __init__(self, study: Study, optimum: Optimum) -> None:
        super().__init__(study, "study.optimum", dotted(optimum.ranges))
        if optimum.limit:
            self.check_level("study.optimum.limit", optimum.limit)
        self._optimum = optimum
        self._round_sizes = [span.size for span in self.ranges.values()]
        self._strides = [span.parts for span in self.ranges.values()]
        self.ranges = {key: span.finer() for key, span in self.ranges.items()}
        self._sizes = [span.size for span in self.ranges.values()]
        self._middle = self._on_finest_grid(middle_of(self._round_sizes))
        self._trials = min(optimum.trials or TRIALS_FOR_A_KEY * len(self._sizes), prod(self._sizes))
        self.begin(map(self._on_finest_grid, first_points(self._round_sizes, self._trials)), self._trials)
        for base in self.bases:
            for corner in (tuple(0 for _ in self._sizes), tuple(size - 1 for size in self._sizes)):
                self.case_at(base, corner)
                try:
                    self._on_fresh_days(base, corner)
                except InputError as error:
                    advice = "The winner is confirmed on further days: lower replications or fresh_days"
                    raise InputError(*error.faults, advice) from None

    @property
    def most_runs(self) -> int:
        return super().most_runs + sum(
            self._fresh_days(base) * max(len(base.files), 1) for base in self.bases
        )

    def answer(self, finish: Finish) -> Answers:
        self.run(finish)
        methods = {base.name: self._search(base, finish) for base in self.bases}
        winners = {base.name: self._winner(base) for base in self.bases}
        fresh = {
            base.name: self._on_fresh_days(base, point)
            for base in self.bases
            if (point := winners[base.name]) is not None
        }
        self.confirmations = list(fresh.values())
        self.run(finish)
        self.study.baselines = {
            fresh[name].name: fresh[other].name
            for name, other in self.base_baselines.items()
            if name in fresh and other in fresh
        }
        rows = [
            self._answer(base, winners[base.name], fresh.get(base.name)) | {"method": methods[base.name]}
            for base in self.bases
        ]
        if any(has_one_day_on_file(case.scenario) for case in self.confirmations):
            note = (
                "The fresh days take the same people from a file, and differ only in what is drawn by chance."
            )
            return Answers(rows, notes=[note])
        return Answers(rows)

    def _on_finest_grid(self, round_point: Point) -> Point:
        return tuple(map(mul, round_point, self._strides))

    def _search(self, base: Case, finish: Finish) -> str:
        """Spends the trials, and returns the name of the method."""
        tried = self.tried[base.name]

        def evaluate(points: list[Point]) -> list[Trial | None]:
            self.add(base, points)
            self.run(finish)
            return [self._trial(tried[point]) for point in points]

        if len(tried) < self._trials and self._starts_on_a_plateau(base):
            while points := next_points(self._known(base), self._sizes)[: self._trials - len(tried)]:
                evaluate(points)
            return "plateau"
        if len(tried) == prod(self._round_sizes):
            return "grid"
        minimise(
            lambda points: evaluate(list(map(self._on_finest_grid, points))), self._round_sizes, self._trials
        )
        return "direct"

    def _starts_on_a_plateau(self, base: Case) -> bool:
        return lies_on_a_plateau(self._middle, self._known(base), self._sizes)

    def _known(self, base: Case) -> Known:
        return {point: self._trial(case) for point, case in sorted(self.tried[base.name].items())}

    def _trial(self, case: Case) -> Trial | None:
        optimum = self._optimum
        value = self.estimate(case, optimum.metric).mean
        limited = self.estimate(case, optimum.limit.metric).mean if optimum.limit else 0.0
        if value is None or limited is None:
            return None
        return Trial(
            value if optimum.minimise else -value, optimum.limit.margin(limited) if optimum.limit else 0.0
        )

    def _winner(self, base: Case) -> Point | None:
        """The best point within the limit, and of equals the one that delivers most. None if all tie."""
        known = self._known(base)
        best = best_of(known)
        trial, tied = known[best], tied_with(best, known)
        if trial is None or trial.margin < 0 or len(tied) == len(known) > 1:
            return None
        cases = self.tried[base.name]
        return max(tied, key=lambda point: self.estimate(cases[point], "service_rate").mean or 0)

    def _fresh_days(self, base: Case) -> int:
        return self._optimum.fresh_days or base.scenario.replications

    def _on_fresh_days(self, base: Case, point: Point) -> Case:
        days = base.scenario.replications
        case = self.case_at(base, point, replications=days + self._fresh_days(base))
        return replace(case, name=f"{case.name}, {FRESH}", first=days + 1)

    def _answer(self, base: Case, winner: Point | None, fresh: Case | None) -> dict[str, Any]:
        name = self._optimum.metric
        found = self.estimate(fresh, name) if fresh else None
        spans = zip(self.ranges.items(), winner or (), strict=False)
        sentences = self._with_winner(base, winner, fresh) if winner and fresh else self._without_winner(base)
        return {
            "question": "optimum",
            "case": base.name,
            "sentence": self.prefix(base) + " ".join([*sentences, *self._on_missing_days(base)]),
            "metric": name,
            "reached": winner is not None,
            "values": {key: span.number(index) for (key, span), index in spans},
            **{part: getattr(found, part, None) for part in ("mean", "low", "high")},
            "trials": len(self.tried[base.name]),
            "best_case": fresh.name if fresh else None,
        }

    def _with_winner(self, base: Case, winner: Point, fresh: Case) -> Iterator[str]:
        optimum, known = self._optimum, self._known(base)
        tied = tied_with(winner, known)
        best = f"{'lowest' if optimum.minimise else 'highest'} mean {metric(optimum.metric).words}"
        best += f" with {self.level_words(optimum.limit)}" if optimum.limit else ""
        result = self._fresh_words(fresh)
        if len(tied) > 1:
            yield f"{len(tied)} of the {len(known)} settings tried share the {best}."
            yield f"One of them has {self.point_words(winner)}{result}."
        else:
            tried = counted(len(known), "setting")
            yield f"The {best} among the {tried} tried comes with {self.point_words(winner)}{result}."
        yield from self._on_the_limit(fresh)
        yield from self._on_close_rivals(base, winner, tied)
        if shortfalls := list(self.shortfalls(base, winner)):
            yield f"On the days of the search, {in_sentence(' '.join(shortfalls))}"
        yield from self._on_the_ranges(base, winner, tied)

    def _fresh_words(self, fresh: Case) -> str:
        name = self._optimum.metric
        if self.estimate(fresh, name).mean is None:
            return ", but it could not be confirmed on fresh days"
        days = counted(len(fresh.replications), "fresh day")
        if len(fresh.files) > 1:
            days = counted(len(fresh.replications), "fresh replication") + " of the same files"
        return f": {self.mean_words(fresh, name)} on {days}"

    def _on_the_limit(self, fresh: Case) -> Iterator[str]:
        if not (limit := self._optimum.limit) or (found := self.estimate(fresh, limit.metric)).mean is None:
            return
        meets = limit.margin(found.mean) >= 0
        verdict = "meets the limit" if meets else "misses the limit"
        if any((limit.margin(end) >= 0) != meets for end in (found.low, found.high) if end is not None):
            verdict += ", though the interval lies on both sides of it"
        value = self.mean_words(fresh, limit.metric, limit.level)
        yield f"On the fresh days the mean {metric(limit.metric).words} is {value}, which {verdict}."

    def _on_close_rivals(self, base: Case, winner: Point, tied: list[Point]) -> Iterator[str]:
        cases, name = self.tried[base.name], self._optimum.metric
        own = self.sample(cases[winner], name)
        rivals = [
            p for p, trial in self._known(base).items() if trial and trial.margin >= 0 and p not in tied
        ]
        close = sum(pair_up(own, self.sample(cases[point], name)).within_chance for point in rivals)
        if close:
            yield f"The winner's lead over {counted(close, 'other setting')} is within chance."
        elif rivals and len(own) == 1:
            yield "The search had a single day, which cannot tell a lead from chance."

    def _on_the_ranges(self, base: Case, winner: Point, tied: list[Point]) -> Iterator[str]:
        known, what = self._known(base), metric(self._optimum.metric).words
        open_ends = []
        for axis, key in enumerate(self.ranges):
            if _has_no_effect(axis, known):
                yield f"Wherever only the {setting_words(key)} differed, the mean {what} was the same."
            elif all(point[axis] == winner[axis] for point in tied) and self.can_go_past(base, winner, key):
                open_ends.append(f"the {setting_words(key)}")
        if open_ends:
            yield f"The range of {listed(open_ends)} ends there, so a wider one may do better."
        level = tied_with(self._middle, known)
        is_mostly_level = known[self._middle] is not None and len(level) > len(known) / 2
        if is_mostly_level and self._starts_on_a_plateau(base) and len(known) < prod(self._sizes):
            yield f"{len(level)} settings gave one and the same mean, so a narrower range may do better."

    def _without_winner(self, base: Case) -> Iterator[str]:
        optimum, known, cases = self._optimum, self._known(base), self.tried[base.name]
        best, tried = best_of(known), counted(len(known), "setting")
        if (trial := known[best]) is None:
            asked = [
                f"a mean {metric(name).words}" for name in self.study.scenario.study.metrics_asked.values()
            ]
            yield f"There is no answer, since none of the {tried} tried has {listed(asked)}."
            return
        keys = listed(f"the {setting_words(key)}" for key in self.ranges)
        advice = f"Either changing {keys} has no effect here, or a narrower range or a finer step is needed."
        if optimum.limit is None or trial.margin >= 0:
            mean = f"{metric(optimum.metric).words}, {self.mean_words(cases[best], optimum.metric)}"
            yield f"All {tried} tried gave the same mean {mean}, so there is no winner."
            yield advice
            return
        limit = optimum.limit
        nearest, level = self.mean_words(cases[best], limit.metric, limit.level), self.level_words(limit)
        if len(known) > 1 and all(other and same(other.margin, trial.margin) for other in known.values()):
            yield f"None of the {tried} tried gives {level}: they all give {nearest}."
            yield advice
        else:
            yield (
                f"The limit, {level}, is out of reach for the {tried} tried: the nearest has "
                f"{self.point_words(best)}, and gives {nearest}."
            )

    def _on_missing_days(self, base: Case) -> Iterator[str]:
        cases = self.tried[base.name].values()
        for name in dict.fromkeys(self.study.scenario.study.metrics_asked.values()):
            lacking = sum(self.lacks_days(case, name) for case in cases)
            if lacking and any(self.estimate(case, name).n for case in cases):
                yield (
                    f"{lacking} of the {len(cases)} settings lack the {metric(name).words} on some days, "
                    "so the means compared are not over the same days."
                )


def _has_no_effect(axis: int, known: Known) -> bool:
    """Whether points that differ only on this axis were tried, and all such points tie."""
    lines = defaultdict(list)
    for point in known:
        lines[point[:axis] + point[axis + 1 :]].append(point)
    compared = [line for line in lines.values() if len(line) > 1]
    return bool(compared) and all(set(line) <= set(tied_with(line[0], known)) for line in compared)
