"""Who may yet turn up, judged from past days or from the day so far. Never from its future."""

from bisect import bisect_right
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from crowdship.kernels.model import for_kernels, pack_speeds
from crowdship.model.columns import Crowdshippers, Floats
from crowdship.model.problem import Crowdshipper, Request, Visit
from simulation.policies.kernels.newcomers import Sample, points_of
from simulation.policies.observation import Observation

SAMPLE = 256
RECENT = 3 * 3600.0  # the arrival rate is that of this last stretch
FARTHEST = 2 * 3600.0  # and looking ahead trusts it no further than this
# Multiples of the golden ratio spread the sample evenly over any stretch of time.
_PHASES: Floats = np.array([count * ((5**0.5 - 1) / 2) % 1 for count in range(1, SAMPLE + 1)])


def recent_rate(arrivals: Sequence[Request] | Sequence[Crowdshipper], now: float) -> float:
    """How many of these, which are in order of release, have lately come in a second."""
    earlier = bisect_right(arrivals, now - RECENT, key=lambda each: each.release or 0.0)
    return (len(arrivals) - earlier) / RECENT


class Forecast:
    """The crowdshippers whom a request may still meet."""

    def __init__(self) -> None:
        self._days: object = None
        self._past = self._latest = Crowdshippers.of([])
        self._first: Crowdshipper | None = None
        self._announced = 0

    def sample(self, seen: Observation, now: float, until: Floats) -> Sample | None:
        """Those who may come between now and each of the times `until`, if anybody may."""
        if seen.history.past_days:
            return self._from_past_days(seen, now, until)
        return self._from_today(seen, now, until)

    def _from_past_days(self, seen: Observation, now: float, until: Floats) -> Sample | None:
        days = seen.history.past_days
        if self._days is not days:
            self._days = days
            people = [person for day in days for person in day.crowdshippers]
            self._past = Crowdshippers.of(sorted(people, key=lambda c: (c.release or 0.0, c.origin.place)))
        first, end = self._past.rows["release"].searchsorted([now, until.max()], side="right")
        if end <= first:
            return None
        step = -(-(end - first) // (4 * SAMPLE))
        rows = for_kernels(self._past.rows.take(np.arange(first, end, step)))
        return Sample(
            people=rows,
            speeds=pack_speeds(self._past.speeds),
            points=points_of(rows, seen.problem.travel.geographic),
            earliest=rows["release"].copy(),
            phase=np.zeros(len(rows)),
            span=np.zeros(len(until)),
            weight=np.full(len(until), step / len(days)),
        )

    def _from_today(self, seen: Observation, now: float, until: Floats) -> Sample | None:
        """Trips like the latest ones go on coming at the recent rate, spread evenly over the time left."""
        announced = seen.history.crowdshippers
        if not announced:
            return None
        if announced[0] != self._first:  # Adaptive pay has changed everybody's rate.
            self._first = announced[0]
            self._latest = Crowdshippers.of([])
            self._announced = 0
        if len(announced) != self._announced:
            new = Crowdshippers.of(announced[max(self._announced, len(announced) - SAMPLE) :])
            self._latest = self._latest.joined(new, SAMPLE)
            self._announced = len(announced)
        rows = self._latest.rows
        rows = for_kernels(rows if len(rows) == SAMPLE else rows.take(np.arange(SAMPLE), mode="wrap"))
        span = np.minimum(np.maximum(until - now, 0.0), FARTHEST)
        return Sample(
            people=rows,
            speeds=pack_speeds(self._latest.speeds),
            points=points_of(rows, seen.problem.travel.geographic),
            earliest=np.full(SAMPLE, float(now)),
            phase=_PHASES,
            span=span,
            weight=span * (recent_rate(announced, now) / SAMPLE),
        )


class Repeat(NamedTuple):
    """Somebody who has come before, and comes again."""

    original: Any
    """A request or a crowdshipper."""
    release: float
    reverse: bool
    """A copy of somebody who is still there would be a perfect match for them, so it goes the other way."""

    def of(self, member: Any) -> Any:
        """The copy of `member`, which is the original, on the platform's terms or on their own."""
        ends = ("pickup", "delivery") if isinstance(member, Request) else ("origin", "destination")
        visits = [getattr(member, end) for end in ends]
        places = [visit.place for visit in (reversed(visits) if self.reverse else visits)]
        shift = self.release - (member.release or 0.0)
        moved = {
            end: Visit(place, visit.opens + shift, visit.closes + shift, visit.service)
            for end, visit, place in zip(ends, visits, places, strict=True)
        }
        return replace(member, release=self.release, **moved)


def like_the_day_so_far(
    known: Sequence[Any],
    present: Collection[str],
    now: float,
    times: tuple[float, float],
    rng: np.random.Generator,
) -> list[Repeat]:
    """Arrivals between two `times` like the latest of the `known` ones, at their recent rate."""
    since, until = times
    latest = known[-SAMPLE:]
    count = rng.poisson(recent_rate(known, now) * (until - since))
    chosen = [latest[int(rng.integers(len(latest)))] for _ in range(count)]
    return [Repeat(member, rng.uniform(since, until), member.id in present) for member in chosen]
