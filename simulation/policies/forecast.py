"""Who may yet turn up, judged from past days or from the day so far. Never from its future."""

from bisect import bisect_right
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from crowdship.kernels.model import pack_speeds
from crowdship.model.columns import CROWDSHIPPER_ROW, Crowdshippers, Floats
from crowdship.model.problem import Crowdshipper, Request, Visit
from simulation.policies.kernels.newcomers import Sample, put_people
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


class _Ring:
    """The last so many people, with their points in space."""

    def __init__(self, size: int, geographic: bool) -> None:
        self._geographic = geographic
        self._profiles: list[tuple[float, ...]] = []
        self.rows = np.zeros(size, CROWDSHIPPER_ROW)
        self.points = np.zeros((size, 2, 3))
        self.speeds = pack_speeds(())
        self.count = 0

    def add(self, people: Sequence[Crowdshipper]) -> None:
        more = Crowdshippers.of(people, self._profiles)
        put_people(self.rows, self.points, self.count, more.rows, self._geographic)
        self.count += len(people)
        if len(more.speeds) > len(self._profiles):
            self._profiles = list(more.speeds)
            self.speeds = pack_speeds(more.speeds)


class Forecast:
    """The crowdshippers whom a request may still meet."""

    def __init__(self) -> None:
        self._source: object = None
        """The past days or the first person of the day. Adaptive pay replaces both when rates change."""
        self._people = _Ring(0, False)

    def sample(self, seen: Observation, now: float, until: Floats) -> Sample | None:
        """Those who may come between now and each of the times `until`, if anybody may."""
        if seen.history.past_days:
            return self._from_past_days(seen, now, until)
        return self._from_today(seen, now, until)

    def _from_past_days(self, seen: Observation, now: float, until: Floats) -> Sample | None:
        days = seen.history.past_days
        if self._source is not days:
            people = [person for day in days for person in day.crowdshippers]
            self._source = days
            self._people = _Ring(len(people), bool(seen.problem.travel.geographic))
            self._people.add(sorted(people, key=lambda c: (c.release or 0.0, c.origin.place)))
        first, end = self._people.rows["release"].searchsorted([now, until.max()], side="right")
        if end <= first:
            return None
        step = -(-(end - first) // (4 * SAMPLE))
        chosen = np.arange(first, end, step)
        rows = self._people.rows.take(chosen)
        return Sample(
            people=rows,
            speeds=self._people.speeds,
            points=self._people.points[chosen],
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
        if self._source != announced[0]:
            self._source = announced[0]
            self._people = _Ring(SAMPLE, bool(seen.problem.travel.geographic))
        latest = self._people
        if latest.count < len(announced):
            latest.count = max(latest.count, len(announced) - SAMPLE)
            latest.add(announced[latest.count :])
        span = np.minimum(np.maximum(until - now, 0.0), FARTHEST)
        return Sample(
            people=latest.rows[: latest.count],
            speeds=latest.speeds,
            points=latest.points[: latest.count],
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


def _rate_since(arrivals: Sequence[Crowdshipper], now: float, stretch: float) -> float:
    """In the last `stretch`, or since the first of them if that is later. Those are left out of the count."""
    since = max(now - stretch, arrivals[0].release or 0.0)
    earlier = bisect_right(arrivals, since, key=lambda each: each.release or 0.0)
    return (len(arrivals) - earlier) / max(now - since, RECENT / 6)


def likely_crowd(seen: Observation, horizon: float, share: float) -> list[Crowdshipper]:
    """A share of those who may announce a trip in the next `horizon` seconds, less those who would refuse."""
    history, rng = seen.history, seen.rng
    if history.past_days:
        day = history.past_days[int(rng.integers(len(history.past_days)))]
        people = [each for each in day.crowdshippers if 0 < (each.release or 0.0) - seen.now <= horizon]
    elif known := history.crowdshippers:
        rate = min(_rate_since(known, seen.now, stretch) for stretch in (RECENT, RECENT / 3))
        latest = known[-SAMPLE:]
        originals = [latest[int(rng.integers(len(latest)))] for _ in range(rng.poisson(rate * horizon))]
        people = [Repeat(each, seen.now + rng.uniform(0, horizon), False).of(each) for each in originals]
    else:
        return []
    accepting = (1 + sum(answer.accepted for answer in history.answers)) / (1 + len(history.answers))
    return [person for person in people if rng.random() < share * accepting]
