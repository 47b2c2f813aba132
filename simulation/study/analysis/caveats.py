"""Notes on what a study's figures do not show, such as what the winning case fails to deliver."""

from collections.abc import Callable, Iterable, Iterator, Sequence

import pandas as pd

from crowdship.errors import counted
from simulation.labels.metrics import COSTS, WHY_VANS_STAY, metric
from simulation.labels.wording import listed, with_case
from simulation.scenario import Scenario
from simulation.scenario.market import EACH
from simulation.study.analysis.samples import observations
from simulation.study.analysis.statistics import same
from simulation.study.study import Study

_MOST_NAMED = 3

_SERVICE = "service_rate"
# Each is what its rate leaves over.
_SHORTFALLS = {
    _SERVICE: "share of requests left undelivered",
    "promises_kept_rate": "share of promises broken",
    "on_time_rate": "share of deliveries that are late",
}


def caveats(study: Study, runs: pd.DataFrame, means: pd.DataFrame) -> Iterator[str]:
    """`means` is the table of `cases.csv`."""
    yield from _missing_values(study, runs, means)
    yield from _intervals_past_bounds(means)
    yield from _free_failures(study, runs)
    yield from _idle_vans(runs)
    if any(len(case.files) > 1 and case.scenario.replications > 1 for case in study.cases):
        yield "Each file counts as one observation: the mean of its replications."
    repeated = [case for case in study.cases if len(case.files) < 2 and case.scenario.replications > 1]
    if any(has_one_day_on_file(case.scenario) for case in repeated):
        yield (
            "Every replication takes its requests or crowdshippers from the same day of a file, so the "
            "intervals say nothing about other days."
        )
    if study.time_boxed:
        yield "Searches with a budget in seconds make these figures depend on the machine and its load."


def has_one_day_on_file(scenario: Scenario) -> bool:
    market = scenario.market
    return bool(market.file or market.request_file or market.crowdshipper_file) and market.date != EACH


def _missing_values(study: Study, runs: pd.DataFrame, means: pd.DataFrame) -> Iterator[str]:
    """Runs that failed have a table of their own, so this is about finished runs alone."""
    days = {case.name: observations(case) for case in study.cases}
    for figure, rows in means.groupby("figure", sort=False):
        lacking = set(runs.loc[runs[figure].isna(), "case"])
        if not lacking:
            continue
        short = rows[rows["case"].isin(lacking) & (rows["n"] < rows["case"].map(days))].sort_values(
            "n", kind="stable"
        )
        examples = [
            f"{n:,} of {counted(days[case], 'day')} {with_case(case)}"
            for case, n in zip(short["case"].head(_MOST_NAMED), short["n"], strict=False)
        ]
        note = (
            f"The {metric(str(figure)).words} has no value in {runs[figure].isna().sum():,} of "
            f"{len(runs):,} runs, which its means and differences leave out."
        )
        if examples and len(days) > 1:
            among_others = ", among others" if len(short) > len(examples) else ""
            note += f" It has one on {listed(examples)}{among_others}."
        yield note


def _intervals_past_bounds(means: pd.DataFrame) -> Iterator[str]:
    past = []
    for figure, rows in means.dropna(subset="low").groupby("figure", sort=False):
        what = metric(str(figure))
        if rows["low"].min() < what.least or rows["high"].max() > what.most:
            past.append(f"the {what.words}")
    if past:
        yield (
            f"Some intervals of {listed(past)} reach past the values that are possible, as Student's t can "
            "when the days are few or lopsided. They are shown uncut."
        )


def _free_failures(study: Study, runs: pd.DataFrame) -> Iterator[str]:
    def happens(count: str, cases: list[str]) -> bool:
        return count in runs and bool((runs.loc[runs["case"].isin(cases), count] > 0).any())

    scenarios = {case.name: case.scenario for case in study.cases}
    free_to_break = [name for name, scenario in scenarios.items() if not scenario.promises.penalty]
    if happens("promises_broken", free_to_break):
        yield "Broken promises cost nothing where promises.penalty is 0, so profit ignores them."
    free_to_be_late = [
        name
        for name, scenario in scenarios.items()
        if not scenario.disruption.late_penalty and not scenario.promises.penalty
    ]
    if happens("late", free_to_be_late):
        yield "Late deliveries cost nothing where disruption.late_penalty is 0, so profit ignores them."


def _idle_vans(runs: pd.DataFrame) -> Iterator[str]:
    counts = runs.reindex(columns=["vans", "vans_used", "unserved_not_profitable"])
    if ((counts["vans"] > 0) & (counts["vans_used"] == 0) & (counts["unserved_not_profitable"] > 0)).any():
        yield f"In some runs no van set off, although requests were left undelivered. {WHY_VANS_STAY}"


def shortfalls(
    runs: pd.DataFrame,
    winners: Sequence[str],
    in_words: Callable[[str], str],
    judged_by: Iterable[str] = (),
    place: str = "there",
) -> Iterator[str]:
    """Sentences that set the winners against the other cases of `runs`, which `in_words` names.

    The undelivered share is given if cases differ in it, or if a metric that the winners were `judged_by`
    leaves those requests out. Broken promises and late deliveries are given if another case has fewer.
    """
    blind = [name for name in judged_by if metric(name).of_deliveries]
    for rate, words in _SHORTFALLS.items():
        shares = _shares_missed(runs, rate)
        own = shares[shares.index.isin(winners)]
        if own.empty:
            continue
        show = metric(rate).show
        is_beaten = not same(own.max(), shares.min())
        differs = not same(shares.min(), shares.max())
        is_hidden = rate == _SERVICE and bool(blind) and own.max() > 0
        if not (is_beaten or is_hidden or (rate == _SERVICE and differs)):
            continue
        other = str(shares.idxmin() if is_beaten else shares.idxmax())
        span = " to ".join(dict.fromkeys(show(share, shares[other]) for share in (own.min(), own.max())))
        against = (
            f", against {show(shares[other], own.max())} {with_case(in_words(other))}" if differs else ""
        )
        yield f"The {words} is {span} {place}{against}."
        if is_hidden and blind[0] in COSTS:
            yield f"Delivering less can lower the {metric(blind[0]).words}."
        elif is_hidden:
            promises = ", and promises_kept_rate every promise" if _has_promises(runs) else ""
            what = metric(blind[0]).words
            yield f"The {what} leaves those out: on_time_service_rate counts every request{promises}."


def _shares_missed(runs: pd.DataFrame, rate: str) -> "pd.Series[float]":
    """By case."""
    missed = 1 - runs.reindex(columns=[rate])[rate].astype(float)
    return missed.groupby(runs["case"], sort=False).mean().dropna()


def _has_promises(runs: pd.DataFrame) -> bool:
    return not _shares_missed(runs, "promises_kept_rate").empty
