"""What a study's report says in sentences: its heading, its answer and its notes."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from crowdship.errors import counted
from simulation.labels.metrics import metric
from simulation.labels.wording import listed
from simulation.report.study.cases import CaseLabels
from simulation.report.tables import p_value, rows_of
from simulation.results.results import Results
from simulation.study.analysis.caveats import shortfalls
from simulation.study.analysis.samples import pair_up, stored_samples
from simulation.study.analysis.statistics import SIGNIFICANCE, Difference, same, unpaired

Row = dict[str, Any]
_PROFIT = metric("profit")
_MOST_NAMED = 3


def study_heading(results: Results) -> tuple[str, str]:
    summary, labels = results.summary, CaseLabels(results)
    title = f"A study of {counted(summary['cases'], 'case')} in {counted(summary['runs'], 'run')}"
    parts = ["Simulated days" if summary["mode"] == "day" else "Offline plans"]
    if "mode" in labels.keys:
        parts = ["Simulated days and offline plans"]
    if labels.what_varies:
        parts.append(f"varying {labels.what_varies}")
    if "seed" not in labels.keys:
        parts.append(f"seed {summary['seed']}")
    return title, ", ".join(parts)


def answers(results: Results) -> list[str]:
    """The paragraphs that open the report. A study that asks nothing is told which case earns most."""
    labels = CaseLabels(results)
    if "answers" in results.summary:
        return [labels.in_words(answer["sentence"]) for answer in results.summary["answers"]]
    sentences = [] if "agreement" in results.tables else list(headline(results, labels))
    return [" ".join(sentences)] if sentences else []


def study_notes(results: Results) -> list[str]:
    """A note that only some runs have says which."""
    labels, runs = CaseLabels(results), results.summary["runs"]
    of_runs = {str(row["note"]): row for row in rows_of(results, "notes")}

    def placed(note: str) -> str:
        if not (row := of_runs.get(note)):
            return labels.in_words(note)
        if row["runs"] == runs:
            return note
        more = row["runs"] + row["runs_alike"] - 1
        others = (
            f", and {'much the same in ' * bool(row['runs_alike'])}{more:,} more of {runs:,} runs"
            * bool(more)
        )
        return f"{note} (In {labels.in_words(row['run'])}{others}.)"

    return [placed(note) for note in results.summary["notes"]]


def headline(results: Results, labels: CaseLabels) -> Iterator[str]:
    """Which case earns most, how surely, and at what cost. There is no sentence if no run has a profit."""
    means = [row for row in rows_of(results, "cases", figure="profit") if row["mean"] is not None]
    if not means:
        return
    ranked = sorted(means, key=lambda row: -row["mean"])
    best = ranked[0]
    winners = [row["case"] for row in means if same(row["mean"], best["mean"])]
    value = _PROFIT.with_interval(best["mean"], best["low"], best["high"])
    if len(means) == 1:
        which = f" with {labels.in_words(best['case'])}" if len(labels.cases) > 1 else ""
        yield f"The mean profit{which} is {value}."
    elif len(winners) == len(labels.cases):
        yield f"Every case has the same mean profit, {_PROFIT.show(best['mean'])}."
    elif len(winners) > 1:
        names = listed(map(labels.in_words, winners), _MOST_NAMED)
        yield f"{len(winners):,} cases share the highest mean profit, {_PROFIT.show(best['mean'])}: {names}."
    else:
        yield f"The highest mean profit, {value}, comes with {labels.in_words(best['case'])}."
    if len(winners) < len(means):
        others = [row["case"] for row in ranked if row["case"] not in winners]
        yield from _leads(results, labels, winners, others)
    yield from shortfalls(results.tables["runs"], winners, labels.in_words)
    if failed := results.summary["failed"]:
        yield f"These figures leave out {counted(failed, 'run')} that failed."


def _leads(results: Results, labels: CaseLabels, winners: list[str], others: list[str]) -> Iterator[str]:
    """Over the winner's baseline and the next best. A lead within chance over any case is never left out."""
    winner, next_best = winners[0], others[0]
    profits = stored_samples(results.tables["runs"], "profit")
    differences = rows_of(results, "differences", figure="profit")

    def lead_over(other: str) -> Difference:
        return _difference(profits[winner], profits[other])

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
        name = labels.in_words(rival) + (", the next best" if rival == next_best and len(others) > 1 else "")
        gain = _PROFIT.with_interval(lead.difference, lead.low, lead.high)
        yield f"{opening} gains {gain} over {name}{_verdict(lead, {winner, rival}, differences)}."
    if any(lead_over(rival).n == 1 for rival in rivals):
        yield "A single day cannot tell a lead from chance."


def _difference(values: "pd.Series[float]", other: "pd.Series[float]") -> Difference:
    paired = pair_up(values, other)
    return paired if paired.n else unpaired(values.to_numpy(), other.to_numpy())


def _verdict(lead: Difference, pair: set[str], differences: list[Row]) -> str:
    """It agrees with the interval beside it, or says why the table's corrected test does not."""
    if lead.within_chance:
        return ", which is within chance"
    if lead.n > 1 and lead.low is None:
        return ", on every day alike"
    tests = [row for row in differences if row["p_holm"] is not None]
    for row in tests:
        if {row["case"], row["baseline"]} == pair and row["p_holm"] >= SIGNIFICANCE:
            return (
                f". That interval is not corrected for making {len(tests):,} comparisons: with Holm's "
                f"correction, chance could explain the gain (p = {p_value(row['p_holm'])})"
            )
    return ""
