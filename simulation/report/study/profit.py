"""The opening sentences of a study that is led by profit."""

from collections.abc import Iterator

from simulation.labels.wording import listed
from simulation.report.study.cases import CaseLabels
from simulation.report.study.leads import Row, difference, overturning_correction
from simulation.report.tables import rows_of
from simulation.results.results import Results
from simulation.study.analysis.caveats import shortfalls
from simulation.study.analysis.samples import stored_samples
from simulation.study.analysis.statistics import Difference, same

_MOST_NAMED = 3


def profit_sentences(results: Results, labels: CaseLabels) -> Iterator[str]:
    """Which case earns most, how surely, and at what cost. There is no sentence if no run has a profit."""
    means = [row for row in rows_of(results, "cases", figure="profit") if row["mean"] is not None]
    if not means:
        return
    ranked = sorted(means, key=lambda row: -row["mean"])
    best, profit = ranked[0], labels.metric("profit")
    winners = [row["case"] for row in means if same(row["mean"], best["mean"])]
    value = profit.with_interval(best["mean"], best["low"], best["high"])
    if len(means) == 1:
        which = f" {labels.with_case(best['case'])}" if len(labels.cases) > 1 else ""
        yield f"The mean profit{which} is {value}."
    elif len(winners) == len(labels.cases):
        yield f"Every case has the same mean profit, {profit.show(best['mean'])}."
    elif len(winners) > 1:
        names = listed(map(labels.the_case, winners), _MOST_NAMED)
        yield f"{len(winners):,} cases share the highest mean profit, {profit.show(best['mean'])}: {names}."
    else:
        yield f"The highest mean profit, {value}, comes {labels.with_case(best['case'])}."
    if len(winners) < len(means):
        others = [row["case"] for row in ranked if row["case"] not in winners]
        yield from _leads(results, labels, winners, others)
    yield from shortfalls(results.tables["runs"], winners, labels.in_words)


def _leads(results: Results, labels: CaseLabels, winners: list[str], others: list[str]) -> Iterator[str]:
    """Over the winner's baseline and the next best. A lead within chance over any case is never left out."""
    winner, next_best = winners[0], others[0]
    profits = stored_samples(results.tables["runs"], "profit")
    differences = rows_of(results, "differences", figure="profit")

    def lead_over(other: str) -> Difference:
        return difference(profits[winner], profits[other])

    baselines = [
        row["baseline"] for row in differences if row["case"] == winner and row["baseline"] in others
    ]
    rivals = list(dict.fromkeys([*baselines, next_best]))
    if not any(lead_over(rival).within_chance for rival in rivals):
        rivals += next(([other] for other in others if lead_over(other).within_chance), [])
    for number, rival in enumerate(rivals):
        lead = lead_over(rival)
        assert lead.difference is not None
        subject = "it" if len(winners) == 1 else "the first"
        opening = f"On the same days {subject}" if labels.same_days and not number else subject.capitalize()
        name = labels.the_case(rival) + (", the next best" if rival == next_best and len(others) > 1 else "")
        gain = labels.metric("profit").with_interval(lead.difference, lead.low, lead.high)
        yield f"{opening} gains {gain} over {name}{_verdict(lead, {winner, rival}, differences)}."
    if any(lead_over(rival).n == 1 for rival in rivals):
        yield "A single day cannot tell a lead from chance."


def _verdict(lead: Difference, pair: set[str], differences: list[Row]) -> str:
    """It agrees with the interval beside it, or says why the table's corrected test does not."""
    if lead.within_chance:
        return ", which is within chance"
    if lead.n > 1 and lead.low is None:
        return ", on every day alike"
    correction = overturning_correction(pair, differences, "gain")
    return f". {correction}" if correction else ""
