"""Adding replications until the 95% intervals of a metric are as narrow as asked."""

from collections.abc import Iterator
from dataclasses import replace
from math import ceil, inf
from typing import NamedTuple

import pandas as pd

from crowdship.errors import counted
from simulation.labels.metrics import metric
from simulation.labels.wording import the_case, with_case
from simulation.scenario.market import EACH
from simulation.scenario.study import Precision
from simulation.study.analysis.samples import runs_table, samples
from simulation.study.analysis.statistics import Estimate, estimate, gaps_between
from simulation.study.design.cases import MOST_RUNS, Case, check_limit, make_case
from simulation.study.questions.question import Answers, Finish, Question
from simulation.study.study import Study

# A spread that is measured on fewer days is too often small by chance, which would stop the study early.
FEWEST_REPLICATIONS = 10


class _Width(NamedTuple):
    """Of the interval of a case's mean, or of its mean difference from the baseline."""

    case: str
    found: Estimate
    allowed: float
    has_enough_days: bool

    @property
    def half_width(self) -> float | None:
        """Equal values give none, since the next day may be the one that differs."""
        if self.found.low is None or self.found.high is None:
            return None
        return (self.found.high - self.found.low) / 2

    @property
    def excess(self) -> float:
        """At most 1 if the precision is reached."""
        if self.half_width is None or not self.allowed or not self.has_enough_days:
            return inf
        return self.half_width / self.allowed


class PrecisionSearch(Question):
    """Every case gets the same days, so that they stay paired."""

    def __init__(self, study: Study, precision: Precision) -> None:
        super().__init__(study)
        self._precision, self._bases = precision, study.cases
        if any(len(case.files) > 1 for case in study.cases):
            raise self.fault(
                "study.precision", "each file of a pattern is one observation, so replications add none"
            )
        if any("replications" in case.settings for case in study.cases):
            raise self.fault("study.precision", "it chooses the replications, so the cases cannot set them")
        if precision.of == "differences" and not study.baselines:
            raise self.fault("study.precision.of", "differences need two cases or more")
        what = metric(precision.metric)
        if what.unit == "%" and (precision.half_width or 0) >= 1:
            raise self.fault(
                "study.precision.half_width",
                f"{precision.metric} is a share from 0 to 1, so write 0.01 for one point",
            )
        by_date = [case for case in study.cases if case.scenario.market.date == EACH]
        self._most = min([precision.max_replications, *(self._dates(case) for case in by_date)])
        check_limit(study.scenario, self.most_runs, MOST_RUNS, "runs")
        given = study.scenario.replications if "replications" in study.scenario.model_fields_set else 0
        self._set_replications(min(max(given, FEWEST_REPLICATIONS), self._most))

    @property
    def most_runs(self) -> int:
        return self._most * len(self._bases)

    def answer(self, finish: Finish) -> Answers:
        while True:
            finish()
            values, days = self._values(), self._days
            widths = self._widths(values, days)
            worst = max(widths, key=lambda width: (not width.found.n, width.excess))
            if worst.excess <= 1 or days == self._most or not worst.found.n:
                break
            # The width falls with the root of the days. At most doubling guards against a wild estimate.
            self._set_replications(min(max(ceil(days * min(worst.excess**2, 2)), days + 2), self._most))
        answer = {
            "question": "precision",
            "case": worst.case,
            "sentence": " ".join(self._sentences(worst, widths)),
            "metric": self._precision.metric,
            "reached": worst.excess <= 1,
            "replications": days,
            "half_width": worst.half_width,
        }
        return Answers([answer], {"precision": self._progress(values)})

    def _set_replications(self, days: int) -> None:
        self._days, scenario = days, self.study.scenario
        cases = (
            make_case(scenario, base.levels, {**base.settings, "replications": days}) for base in self._bases
        )
        self.study.set_cases(
            [replace(case, settings=base.settings) for case, base in zip(cases, self._bases, strict=True)]
        )

    def _dates(self, case: Case) -> int:
        unlimited = self.study.scenario.model_copy()
        unlimited.model_fields_set.discard("replications")
        return make_case(unlimited, case.levels, case.settings).scenario.replications

    def _values(self) -> dict[str, "pd.Series[float]"]:
        """By case and then replication."""
        study = self.study
        values = samples(study.cases, runs_table(study, study.cases), self._precision.metric)
        if self._precision.of == "means":
            return values
        differences = {}
        for name, baseline in study.baselines.items():
            own, other = values[name].align(values[baseline], join="inner")
            differences[name] = pd.Series(gaps_between(own.to_numpy(), other.to_numpy()), own.index)
        return differences

    def _widths(self, values: dict[str, "pd.Series[float]"], days: int) -> list[_Width]:
        precision, widths = self._precision, []
        for name, own in values.items():
            found = estimate(own[own.index <= days].to_numpy())
            allowed = precision.half_width or (precision.relative or 0) * abs(found.mean or 0)
            widths.append(_Width(name, found, allowed, found.n >= min(FEWEST_REPLICATIONS, days)))
        return widths

    def _progress(self, values: dict[str, "pd.Series[float]"]) -> pd.DataFrame:
        """The least precise of the intervals, as the days grew."""
        steps = {round(2 * (self._days / 2) ** (k / 60)) for k in range(61)} if self._days > 1 else set()
        rows = []
        for days in sorted(steps):
            if widths := [width for width in self._widths(values, days) if width.half_width is not None]:
                worst = max(widths, key=lambda width: width.excess)
                rows.append((days, worst.case, worst.half_width, worst.allowed))
        return pd.DataFrame(rows, columns=["replications", "case", "half_width", "allowed"])

    def _sentences(self, worst: _Width, widths: list[_Width]) -> Iterator[str]:
        precision, days = self._precision, self._days
        what = metric(precision.metric, self.currency)
        found, is_alone = worst.found, len(self._bases) == 1
        quantity = what.words
        if precision.of == "differences":
            baseline, *more = set(self.study.baselines.values())
            quantity = f"difference in {what.words} from {'its baseline' if more else the_case(baseline)}"
            what = what.of_differences
        where = "" if is_alone else f"{with_case(worst.case)} "
        if found.mean is None or found.n < 2 or not worst.has_enough_days:
            have = f"only {found.n:,}" if found.n else "none"
            yield (
                f"No precision can be claimed, since {where}the {quantity} has a value in {have} "
                f"of {counted(days, 'replication')}."
            )
            return
        asked = f"±{100 * (precision.relative or 0):g}% of its value"
        if precision.half_width:
            asked = "±" + what.of_differences.show(precision.half_width)
        if worst.half_width is None:
            yield (
                f"No precision can be claimed, since {where}all {found.n:,} values of the {quantity} are "
                f"{what.show(found.mean)}. With no variance there is no interval."
            )
            others = [width for width in widths if width.half_width is not None]
            if others and all(width.excess <= 1 for width in others):
                yield f"Every mean that does have an interval is known to within {asked}."
            return
        subject = f"{'the' if is_alone else 'every'} mean {quantity}"
        detail = what.with_interval(found.mean, found.low, found.high)
        least_precise = "it" if is_alone else f"the least precise, {with_case(worst.case)},"
        detail = f"{least_precise} is {detail}"
        if worst.excess <= 1:
            yield f"{days:,} replications give {subject} to within {asked} with 95% confidence: {detail}."
        else:
            yield f"The limit of {days:,} replications does not give {subject} to within {asked}: {detail}."
            if precision.relative and worst.half_width >= abs(found.mean):
                yield "That interval includes 0, so more may never be enough: ask for a half_width instead."
            else:
                yield f"At this spread it would take about {ceil(days * worst.excess**2):,}."
        if (fewest := min(width.found.n for width in widths)) < days:
            yield f"The {quantity} has a value in {'only' if is_alone else 'as few as'} {fewest:,} of them."
