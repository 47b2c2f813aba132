"""What crowdshippers expect to be paid, as far as their answers have shown.

Somebody accepts if the pay is at least their rate times the effort of the trip. Effort is a mix of its km
and its time, and rates are log-normal. The mix, the median rate and the spread are unknown, so each has a
grid, and Bayes's rule weighs the grid by the answers.
"""

from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from functools import cache
from math import inf
from typing import Any, NamedTuple

import numpy as np

from crowdship.model.check import PAY_SLACK
from crowdship.model.columns import Floats
from crowdship.model.problem import Crowdshipper
from crowdship.model.traffic import HOUR
from simulation.policies.observation import Answer

# In effort, an hour counts as this many km, and time has one of these shares.
KM_AN_HOUR, TIME_SHARES = 30.0, np.linspace(0.0, 1.0, 5)
SPREADS = np.array([0.06, 0.12, 0.2, 0.3, 0.5, 0.8])
# Before any answer, a parcel's price is taken to buy about ten km, give or take a factor of three.
KM_A_PARCEL, PRIOR_SPREAD = 10.0, np.log(3)
# This share of answers may go against the rule, so that one odd answer rules nothing out.
ODD_ANSWERS = 0.002
_LOGS = np.linspace(-5.0, 5.0, 401)
"""The grid of rates, as logarithms of their ratio to the one that is expected before any answer."""
_MEDIANS, _SPREADS = (grid.ravel() for grid in np.meshgrid(_LOGS[40:-40:3], SPREADS))
# Answers that the crowd's mix does not fit are tried on so many others, with pay by the parcel and the trip.
_ODD_MIXES = 300


@cache
def _crowds() -> Floats:
    """For each median and spread, the probability of each rate."""
    crowds = np.exp(-0.5 * ((_LOGS - _MEDIANS[:, None]) / _SPREADS[:, None]) ** 2)
    return crowds / crowds.sum(axis=1, keepdims=True)


class Expectations:
    """`price` is that of a typical parcel. It only sets the scale, so that any currency will do."""

    def __init__(self, price: float) -> None:
        self._usual_rate = price / KM_A_PARCEL
        self.rates = self._usual_rate * np.exp(_LOGS)
        self._log_weights = np.tile(-0.5 * (_MEDIANS / PRIOR_SPREAD) ** 2, (len(TIME_SHARES), 1))
        self.answered: dict[str, Floats] = {}
        """For each person, how likely their answers are under each mix and rate."""
        self._weigh()

    def __deepcopy__(self, memo: dict[int, Any]) -> "Expectations":
        """No array is ever changed in place, so a copy shares them."""
        twin = copy(self)
        twin.answered = dict(self.answered)
        twin._beliefs = dict(self._beliefs)
        return twin

    def learn(self, answer: Answer) -> None:
        enough = np.outer(efforts(answer.detour_km, answer.extra_seconds), self.rates) <= answer.pay
        likelihood = np.where(enough == answer.accepted, 1.0, ODD_ANSWERS)
        if (before := self.answered.get(answer.crowdshipper)) is not None:
            self._log_weights = self._log_weights - np.log(self._chance_of(before))
            likelihood *= before
            likelihood = np.maximum(likelihood / likelihood.max(), ODD_ANSWERS**3)
        self._log_weights = self._log_weights + np.log(self._chance_of(likelihood))
        self.answered[answer.crowdshipper] = likelihood
        self._weigh()

    def _weigh(self) -> None:
        self._weights = np.exp(self._log_weights - self._log_weights.max())
        self._beliefs: dict[str | None, Floats] = {}

    def _chance_of(self, likelihood: Floats) -> Floats:
        """For each mix and crowd. Unlike `@`, `einsum` uses one thread, and so always adds in one order."""
        return np.einsum("mr,cr->mc", likelihood, _crowds())

    def of(self, name: str | None) -> Floats:
        """The probability of each mix and rate for one person, or for a stranger."""
        name = name if name in self.answered else None
        if name not in self._beliefs:
            likelihood = np.ones((1, len(self.rates))) if name is None else self.answered[name]
            # Their own answers are in the weights already, and must not count twice.
            weights = self._weights / self._chance_of(likelihood)
            belief = np.einsum("mc,cr->mr", weights, _crowds()) * likelihood
            self._beliefs[name] = belief / belief.sum()
        return self._beliefs[name]

    def tariff(self, belief: Floats, share: float) -> tuple[float, float]:
        """The pay for a km and for an hour that is enough with a probability of about `share`."""
        mix = float(belief.sum(axis=1) @ TIME_SHARES)
        rate = float(np.interp(share, belief.sum(axis=0).cumsum(), self.rates))
        return rate * (1 - mix), rate * mix * KM_AN_HOUR

    def offers(self, belief: Floats, km: float, seconds: float) -> tuple[Floats, Floats]:
        """Amounts worth offering for a whole trip, rising, and the probability that each is enough."""
        each = efforts(km, seconds)
        pay = self.rates * float(belief.sum(axis=1) @ each)
        shares = zip(each, belief.cumsum(axis=1), strict=True)
        return pay, np.sum([np.interp(pay, self.rates * effort, share) for effort, share in shares], axis=0)

    def draw_terms(
        self, people: Sequence[Crowdshipper], answers: Sequence[Answer], rng: np.random.Generator
    ) -> list[Crowdshipper]:
        """These people on terms that may be their own: drawn from one crowd, and true to their answers."""
        from scipy.stats import truncnorm

        chosen = rng.choice(self._weights.size, p=self._weights.ravel() / self._weights.sum())
        mix, crowd = divmod(int(chosen), len(_MEDIANS))
        usual_mix = np.array([1 - TIME_SHARES[mix], TIME_SHARES[mix], 0.0, 0.0])
        own_answers: dict[str, list[Answer]] = {}
        for answer in answers:
            own_answers.setdefault(answer.crowdshipper, []).append(answer)
        anything = _Fit(usual_mix, 0.0, inf)
        fits = [_fit(own_answers[c.id], usual_mix, rng) if c.id in own_answers else anything for c in people]
        median, spread = self._usual_rate * np.exp(_MEDIANS[crowd]), _SPREADS[crowd]
        with np.errstate(divide="ignore"):
            lowest = np.log(np.array([fit.lowest for fit in fits]) / median) / spread
            highest = np.log(np.array([fit.highest for fit in fits]) / median) / spread
        rates = np.zeros(len(people))
        costs = highest > -inf  # Somebody who has accepted nothing for an effort expects nothing.
        rates[costs] = median * np.exp(
            spread * truncnorm.ppf(rng.random(costs.sum()), lowest[costs], highest[costs])
        )
        return [
            _on_terms(person, rate * fit.mix) for person, rate, fit in zip(people, rates, fits, strict=True)
        ]


class _Fit(NamedTuple):
    """Terms under which somebody would have given their answers."""

    mix: Floats
    """The shares of km, time, parcels and the trip itself in their effort."""
    lowest: float
    highest: float
    """With `lowest`, the bounds of their rate."""


def _fit(answers: Sequence[Answer], usual_mix: Floats, rng: np.random.Generator) -> _Fit:
    """If no terms fit, as when people answer by chance, the refusals are put down to chance."""
    parts = np.array(
        [
            (a.detour_km, KM_AN_HOUR * a.extra_seconds / HOUR, KM_A_PARCEL * a.parcels, KM_A_PARCEL)
            for a in answers
        ]
    )

    def bounds(mix: Floats) -> _Fit:
        lowest, highest = 0.0, inf
        for answer, effort in zip(answers, (parts * mix).sum(axis=1).tolist(), strict=True):
            if not answer.accepted:
                lowest = max(lowest, (answer.pay + 2 * PAY_SLACK) / effort if effort > 0 else inf)
            elif effort > 0:
                highest = min(highest, answer.pay / effort)
        return _Fit(mix, lowest, highest)

    usual = bounds(usual_mix)
    if usual.lowest < usual.highest:
        return usual
    others = rng.dirichlet([1.0, 1.0, 0.2, 0.2], _ODD_MIXES)
    nearest_first = others[np.abs(others - usual_mix).sum(axis=1).argsort()]
    fitting = (fit for fit in map(bounds, nearest_first) if fit.lowest < fit.highest)
    return next(fitting, usual._replace(lowest=0.0))


def _on_terms(person: Crowdshipper, rates: Floats) -> Crowdshipper:
    per_km, per_time, per_parcel, per_trip = rates.tolist()
    return replace(
        person,
        rate=per_km,
        hourly_rate=per_time * KM_AN_HOUR,
        parcel_pay=per_parcel * KM_A_PARCEL,
        fixed_cost=per_trip * KM_A_PARCEL,
        minimum_pay=0.0,
    )


def efforts(km: float, seconds: float) -> Floats:
    """A trip's effort under each mix. A metre is the least, since a rate is pay over effort."""
    return np.maximum(1e-3, (1 - TIME_SHARES) * km + TIME_SHARES * KM_AN_HOUR * seconds / HOUR)
