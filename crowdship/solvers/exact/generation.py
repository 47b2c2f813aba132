"""Column generation for one objective, and the enumeration that closes what gap it leaves."""

from collections.abc import Callable, Sequence
from math import inf

import numpy as np

from crowdship.solvers.exact.master import Duals, Master
from crowdship.solvers.exact.meter import Meter
from crowdship.solvers.exact.pricing import Pricer, Question

# The work that one crowdshipper's pricing gets: at first, at most, and the factor from one try to the next.
LEAST_EFFORT, MOST_EFFORT, GROWTH = 2e6, 1e10, 4
# Differences below this share of the most valuable request are rounding.
ROUNDING = 1e-9
# New routes that promise less than this share of the gap do not warrant new dual prices.
WORTH_REPRICING = 0.1
# Branch and bound gets so many routes and nodes for a proof, and fewer when it only looks for a better plan.
MOST_ROUTES, MOST_NODES, CORE_PER_REQUEST, FEW_NODES = 50_000, 20_000, 10, 200

# If somebody could serve so many requests, prices are first raised by these shares of what they leave.
MANY_REQUESTS, SURCHARGES = 60, (0.6, 0.4, 0.3, 0.22, 0.16, 0.11, 0.07, 0.03)
# Each share is left once the bound is within this part of the surcharge's own cost, or after this effort.
NEAR_ENOUGH, APPROACH_EFFORT = 0.1, 2e8


class Generation:
    """`bound` holds at every moment, so that a search may be stopped at any."""

    def __init__(
        self, master: Master, pricers: Sequence[Pricer], meter: Meter, note: Callable[[], None]
    ) -> None:
        self.master, self.pricers, self.meter, self._note = master, pricers, meter, note
        objective = master.objective
        self.bound = self._bound_by_prices = float(np.maximum(objective.worth, 0.0).sum())
        self._scale = max(float(objective.worth.max()), abs(master.value) / len(objective.worth)) or 1.0
        self.rounding = ROUNDING * self._scale

    @property
    def sure_bound(self) -> float:
        """`bound`, with room for the tolerance within which HiGHS calls a choice of routes optimal."""
        return min(self._bound_by_prices, self.bound + 10 * self.rounding)

    @property
    def gap(self) -> float:
        """How far the bound must fall before the rest is lost in rounding."""
        slack = 10 * self.rounding * len(self.pricers)
        step = self.master.objective.step
        return self.bound - self.master.value - (step - slack if step else slack)

    def run(self) -> None:
        if max(len(pricer.reach.requests) for pricer in self.pricers) >= MANY_REQUESTS:
            self._approach()
        duals = self._generate()
        if self.gap > 0 and all(pricer.settled for pricer in self.pricers):
            self._enumerate(duals)

    def _approach(self) -> None:
        """Come down on the dual prices from above. Higher ones give a looser bound, but far sooner."""
        master, reached = self.master, np.zeros(self.master.requests, bool)
        for pricer in self.pricers:
            reached[pricer.reach.requests] = True
        for share in SURCHARGES:
            duals = self._guess()
            prizes = (master.objective.worth - duals.requests).clip(0) * reached
            higher = master.at_prices(duals.requests + share * prizes, duals.route)
            self._ask(higher, 0.0)
            effort = LEAST_EFFORT
            while self.gap > 0 and effort <= APPROACH_EFFORT:
                self._price(higher, effort)
                known = self._gains(higher, [pricer.bar for pricer in self.pricers])
                if self.bound - known <= NEAR_ENOUGH * (known - duals.total):
                    break
                effort *= GROWTH

    def _guess(self) -> Duals:
        """Dual prices at which a narrow search finds no better route."""
        known = -1
        while known < len(self.master):
            duals, known = self.master.duals(self.rounding, self.meter), len(self.master)
            self._note()
            self._ask(duals, 0.0)
            for k, pricer in enumerate(self.pricers):
                self.master.add(k, [] if pricer.settled else pricer.guess(self.meter))
        return duals

    def _generate(self) -> Duals:
        """Add routes until none would improve the linear programme, or pricing can do no more."""
        packed = -inf
        while True:
            duals = self.master.duals(self.rounding, self.meter)
            self._note()
            self._ask(duals, 0.0)
            effort, known = LEAST_EFFORT, len(self.master)
            while effort <= MOST_EFFORT and self.gap > 0:
                self._price(duals, effort)
                promised = self._gains(duals, [pricer.bar for pricer in self.pricers]) - duals.total
                found = len(self.master) > known
                if found and (
                    effort == LEAST_EFFORT or promised > WORTH_REPRICING * (self.bound - duals.total)
                ):
                    break
                if duals.total > packed + self.rounding * len(self.pricers) and self.gap > 0:
                    packed = duals.total
                    self._improve(duals)
                if all(pricer.settled for pricer in self.pricers):
                    break
                effort *= GROWTH
            if len(self.master) == known or self.gap <= 0:
                return duals

    def _ask(self, duals: Duals, margin: float) -> None:
        objective = self.master.objective
        question = Question(objective.worth, objective.worth - duals.requests, objective.pay_weight, margin)
        for pricer, gain in zip(self.pricers, duals.crowdshippers.tolist(), strict=True):
            pricer.ask(question, duals.route + gain - margin + (-1 if margin else 1) * self.rounding)

    def _gains(self, duals: Duals, values: Sequence[float]) -> float:
        """The Lagrangian bound, if no crowdshipper has a route worth more than their value here."""
        return duals.fixed + float(np.maximum(np.subtract(values, duals.route), duals.crowdshippers).sum())

    def _price(self, duals: Duals, effort: float) -> None:
        """Search on for everybody who is not settled, those furthest from it first."""
        pricers = self.pricers
        unsettled = [k for k, pricer in enumerate(pricers) if not pricer.settled]
        try:
            for k in sorted(unsettled, key=lambda k: pricers[k].bar - pricers[k].bound):
                self.master.add(k, pricers[k].search(effort, self.meter))
        finally:
            self.bound = min(self.bound, self._gains(duals, [pricer.bound for pricer in pricers]))
            self._bound_by_prices = self.bound

    def _improve(self, duals: Duals) -> None:
        """Look for a better plan among the routes of least reduced cost."""
        promising = np.flatnonzero(
            duals.losses < duals.total - self.master.value - self.rounding * len(self.pricers)
        )
        promising = promising[np.argsort(duals.losses[promising], kind="stable")]
        if len(promising):
            self.master.choose(promising[: CORE_PER_REQUEST * self.master.requests], self.meter, FEW_NODES)
            self._note()

    def _enumerate(self, duals: Duals) -> None:
        """A plan within a margin of the bound has only routes whose reduced cost is within it. List them."""
        master, top = self.master, self._gains(duals, [pricer.bound for pricer in self.pricers])
        margin = 0.01 * self._scale
        while self.gap > 0:
            needed = top - self.bound + self.gap + self.rounding
            margin = needed if needed < GROWTH * margin else margin
            self._ask(duals, margin + top - duals.total)
            for k, pricer in enumerate(self.pricers):
                effort = LEAST_EFFORT
                while not pricer.settled:
                    if effort > MOST_EFFORT:
                        return
                    routes = pricer.search(effort, self.meter)
                    self.meter.spend(20_000 * len(routes))
                    master.add(k, routes)
                    effort *= GROWTH
            columns = np.flatnonzero(master.losses(duals) <= margin + self.rounding)
            proven = len(columns) <= MOST_ROUTES and master.choose(columns, self.meter, MOST_NODES)
            self._note()
            if not proven:
                return
            self.bound = min(self.bound, max(master.value, top - margin))
            margin *= 2
