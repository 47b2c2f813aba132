"""What a winning case fails to deliver, which its profit or its punctuality does not show."""

from collections.abc import Callable, Iterable, Iterator, Sequence

import pandas as pd

from simulation.labels.metrics import metric
from simulation.study.analysis.statistics import same

_SERVICE = "service_rate"
# Each is what its rate leaves over.
_SHORTFALLS = {
    _SERVICE: "share of requests left undelivered",
    "promises_kept_rate": "share of promises broken",
    "on_time_rate": "share of deliveries that are late",
}


def shortfalls(
    runs: pd.DataFrame, winners: Sequence[str], in_words: Callable[[str], str], judged_by: Iterable[str] = ()
) -> Iterator[str]:
    """Sentences that set the winners against the other cases of `runs`, which `in_words` names.

    The undelivered share is given if cases differ in it, or if a metric that the winners were `judged_by`
    leaves those requests out. Broken promises and late deliveries are given if another case has fewer.
    """
    blind = [metric(name).words for name in judged_by if metric(name).of_deliveries]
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
        against = f", against {show(shares[other], own.max())} with {in_words(other)}" if differs else ""
        yield f"The {words} is {span} there{against}."
        if is_hidden:
            promises = ", and promises_kept_rate every promise" if _has_promises(runs) else ""
            yield f"The {blind[0]} leaves those out: on_time_service_rate counts every request{promises}."


def _shares_missed(runs: pd.DataFrame, rate: str) -> "pd.Series[float]":
    """By case."""
    missed = 1 - runs.reindex(columns=[rate])[rate].astype(float)
    return missed.groupby(runs["case"], sort=False).mean().dropna()


def _has_promises(runs: pd.DataFrame) -> bool:
    return not _shares_missed(runs, "promises_kept_rate").empty
