"""The opening sentences of a study that is led by a cost."""

from collections.abc import Iterator

import pandas as pd

from crowdship.errors import counted
from simulation.labels.metrics import MISSED
from simulation.labels.wording import capitalised, listed
from simulation.report.study.cases import CaseLabels
from simulation.report.study.leads import difference, overturning_correction
from simulation.report.study.overview import rounded
from simulation.report.tables import rows_of
from simulation.results.results import Results
from simulation.study.analysis.caveats import shortfalls
from simulation.study.analysis.samples import stored_samples
from simulation.study.analysis.statistics import Change, Difference, relative_change, same

_SUBJECTS = {"cost_per_delivery": "A delivery costs", "total_cost": "A day costs"}
_MOST_NAMED = 3
# With more cases than this, only the cheapest is told.
_MOST_TOLD = 4


def cost_sentences(results: Results, labels: CaseLabels, figure: str) -> Iterator[str]:
    """What the best case costs against its baseline, how surely, and whether both deliver everything."""
    costs = _Costs(results, labels, figure)
    if not costs.ranked:
        return
    pairs = costs.pairs()
    for number, (case, other) in enumerate(pairs):
        yield from costs.against(case, other, is_told=number > 0 and other == pairs[0][1])
    if not pairs:
        yield costs.alone(costs.ranked[0])
    yield from costs.ranking(pairs)
    if pairs and all(row["n"] == 1 for row in costs.means.values()):
        yield "A single day cannot tell a difference from chance."
    runs = results.tables["runs"]
    yield from _idle_crowds(runs, labels)
    yield from _deliveries(runs, labels)
    if not costs.missing:
        best = costs.ranked[0]
        place = labels.with_case(best) if len(labels.cases) > 1 else "on average"
        judged_by = [] if _all_are_required(results) else [figure]
        yield from shortfalls(runs, [best], labels.in_words, judged_by, place)


class _Costs:
    def __init__(self, results: Results, labels: CaseLabels, figure: str) -> None:
        self._labels, self._what, self._subject = labels, labels.metric(figure), _SUBJECTS[figure]
        runs = results.tables["runs"]
        self._days = stored_samples(runs, figure)
        self._differences = rows_of(results, "differences", figure=figure)
        self._baselines = {row["case"]: row["baseline"] for row in self._differences}
        rows = rows_of(results, "cases", figure=figure)
        self.means = {row["case"]: row for row in rows if row["mean"] is not None}
        self.missing = _cases_with_any(runs, MISSED)
        self.ranked = sorted(self.means, key=lambda case: (case in self.missing, self.means[case]["mean"]))
        """The cheapest first, but any that miss a required order after all that do not."""

    def alone(self, case: str) -> str:
        row = self.means[case]
        which = f" {self._labels.with_case(case)}" if len(self._labels.cases) > 1 else ""
        interval = ""
        if row["low"] is not None:
            interval = f" (95% interval {self._amount(case, 'low')} to {self._amount(case, 'high')})"
        return f"{self._subject} {self._amount(case)}{which}{interval}."

    def pairs(self) -> list[tuple[str, str]]:
        """Each case with its baseline. Of many, only the cheapest, with the next if it is a baseline."""
        pairs = [
            (case, self._baselines[case]) for case in self.ranked if self._baselines.get(case) in self.means
        ]
        if len(self.ranked) <= _MOST_TOLD:
            return pairs
        first, second = self.ranked[:2]
        return [(first, dict(pairs).get(first, second))]

    def against(self, case: str, other: str, is_told: bool) -> Iterator[str]:
        """`is_told` if an earlier sentence has given the cost of the other."""
        with_case = self._labels.with_case
        lead = difference(self._days[case], self._days[other])
        if is_told:
            opening = f"{capitalised(with_case(case))} it costs {self._amount(case)}"
        else:
            opening = (
                f"{self._subject} {self._amount(case)} {with_case(case)} and "
                f"{self._amount(other)} {with_case(other)}"
            )
        change = self._change(case, other, lead, f" than {with_case(other)}" if is_told else "")
        caveat = ", but not for the same deliveries" if self.missing & {case, other} else ""
        yield f"{opening}: {change}{caveat}."
        correction = overturning_correction({case, other}, self._differences, "change")
        if correction and not lead.within_chance:
            yield f"{correction}."

    def ranking(self, told: list[tuple[str, str]]) -> Iterator[str]:
        """How surely the cheapest is so, as far as the sentences on the pairs `told` leave that open."""
        complete = [case for case in self.ranked if case not in self.missing]
        if len(complete) < 2:
            return
        first, second = complete[:2]
        if len(self.ranked) > _MOST_TOLD:
            among = f"{len(complete):,} cases" + " that deliver every required order" * bool(self.missing)
            yield f"None of the {among} costs less than {self._amount(first)}."
        if {first, second} in map(set, told):
            return
        the_case = self._labels.the_case
        if same(self.means[first]["mean"], self.means[second]["mean"]):
            yield f"{capitalised(the_case(first))} and {the_case(second)} cost the same."
        elif difference(self._days[first], self._days[second]).within_chance:
            yield f"The difference between {the_case(first)} and {the_case(second)} is within chance."

    def _amount(self, case: str, part: str = "mean") -> str:
        decimals = rounded(self.means[case], self._what).decimals_of(self._what)
        return self._what.currency.show(self.means[case][part], decimals)

    def _change(self, case: str, other: str, lead: Difference, than: str) -> str:
        assert lead.difference is not None
        values, baseline = self._days[case].align(self._days[other], join="inner")
        change = relative_change(values.to_numpy(), baseline.to_numpy())
        if not lead.difference:
            words = "the same" + than.replace(" than ", " as ", 1)
        elif change:
            words = _in_percent(change, than)
        else:
            words = f"{self._what.show(abs(lead.difference))} {_side(lead.difference)}{than}"
            if lead.low is not None and lead.high is not None:
                ends = [f"{self._what.show(abs(end))} {_side(end)}" for end in (lead.low, lead.high)]
                words += f" ({ends[0]} to {ends[1]})"
        if lead.within_chance and lead.difference:
            words += ", which is within chance"
        elif lead.n > 1 and (change.low if change else lead.low) is None:
            words += ", on every day alike"
        if 0 < len(values) < max(len(self._days[case]), len(self._days[other])):
            words += f", over the {counted(len(values), 'day')} that both have"
        return words


def _side(change: float) -> str:
    return "less" if change < 0 else "more"


def _in_percent(change: Change, than: str) -> str:
    """Such as "21% less (17% to 25%)" or "2% less (5% less to 1% more)"."""
    words = f"{_percent(change)} {_side(change.share)}{than}"
    if change.low is None or change.high is None:
        return words
    if change.low <= 0 <= change.high:
        return f"{words} ({_percent(change, change.low)} less to {_percent(change, change.high)} more)"
    near, far = sorted((change.low, change.high), key=abs)
    return f"{words} ({_percent(change, near)} to {_percent(change, far)})"


def _percent(change: Change, end: float | None = None) -> str:
    """Whole, unless that would round the value to 0 or hide the interval."""
    value = 100 * abs(change.share if end is None else end)
    width = 100 if change.low is None or change.high is None else 100 * (change.high - change.low)
    if 0 < value < 0.95:
        return f"{value:.1g}%" if value >= 0.001 else "under 0.001%"
    return f"{value:,.{1 if width < 2 else 0}f}%"


def _cases_with_any(runs: pd.DataFrame, figure: str) -> set[str]:
    return set(runs.loc[runs[figure] > 0, "case"]) if figure in runs else set()


def _all_are_required(results: Results) -> bool:
    return bool(results.settings["market"].get("required"))


def _idle_crowds(runs: pd.DataFrame, labels: CaseLabels) -> Iterator[str]:
    idle = _cases_with_any(runs, "crowdshippers") - _cases_with_any(runs, "served_by_crowd")
    if "served_by_crowd" not in runs or not idle:
        return
    if len(labels.cases) == 1:
        yield "The crowd carried nothing."
        return
    names = listed((labels.with_case(case) for case in labels.cases if case in idle), _MOST_NAMED)
    yield f"{capitalised(names)} the crowd carried nothing, so no saving there is due to it."


def _deliveries(runs: pd.DataFrame, labels: CaseLabels) -> Iterator[str]:
    cases, missing = list(dict.fromkeys(runs["case"])), _cases_with_any(runs, MISSED)
    if len(missing) == len(cases):
        by_count = {1: "Not every required order is delivered.", 2: "Neither delivers every required order."}
        yield by_count.get(len(cases), "No case delivers every required order.")
    elif len(missing) > _MOST_NAMED:
        yield f"{len(missing):,} of the {len(cases):,} cases leave required orders undelivered."
    elif missing:
        names = listed(labels.with_case(case) for case in cases if case in missing)
        yield f"Not every required order is delivered {names}."
    elif "service_rate" in runs and (runs["service_rate"] == 1).all():
        by_count = {1: "Every order is delivered.", 2: "Both deliver every order."}
        yield by_count.get(len(cases), f"All {len(cases):,} cases deliver every order.")
