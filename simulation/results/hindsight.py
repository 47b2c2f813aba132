"""The perfect-information solution that a day is set against. Its problem is the same for every policy."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import pairwise
from math import inf
from typing import Any, NamedTuple

from crowdship.errors import InputError
from crowdship.model.check import PAY_SLACK, missing, route_faults
from crowdship.model.plan import Plan, Route, Stop, route_totals, totals
from crowdship.model.problem import HANDLING_IN_WORDS, Crowdshipper, Problem, Request
from crowdship.solvers.interface import Budget, Interrupted, Solution, gap
from crowdship.solvers.ranking import improves
from crowdship.solvers.run import load, search
from crowdship.solvers.settings import MOST_FOR_EXACT, SolverSettings
from crowdship.travel.matrix import Located
from simulation.market.behaviour import Behaviour
from simulation.market.random_streams import RandomStreams
from simulation.market.terms import Terms, by_release, knowing_expectations, paying_expectations
from simulation.results.accounts import settle_trip
from simulation.results.event_index import EventIndex, TripRecord
from simulation.results.summary import ratio
from simulation.scenario import Scenario
from simulation.scenario.dispatch import HindsightSettings

# A difference in money below this is rounding.
ROUNDING = 1e-6
# From so many requests on, a search that is so many times shorter shows how far the full one has converged.
LARGE_DAY, SHORTER = 1000, 4
# A greater gain than this from the longer search deserves a note.
UNCONVERGED = 0.01
BOUNDING = "bounding"
"""The stage of a run in which Ctrl-C ends the search for a bound, and leaves a result."""
LEFT_OUT = "left required requests out"
SHORT_CUT = "took a short cut by way of a place that no plan calls at"
PAID_MORE = (
    "paid for a wait, a turn or a cancelled job, and so won somebody whom the tariff for their stops alone "
    "would not (hindsight.bonuses = true lets hindsight use them)"
)


class Hindsight(NamedTuple):
    figures: dict[str, Any]
    notes: list[str]


class HindsightResult(NamedTuple):
    """What the searches of one day found, which all of its runs share. Each is a `hindsight_` figure."""

    profit: float
    bound: float | None = None
    search_gain: float | None = None

    @classmethod
    def of(cls, summary: Mapping[str, Any]) -> "HindsightResult | None":
        found = cls(*(summary.get(f"hindsight_{name}") for name in cls._fields))  # type: ignore[arg-type]
        return None if summary.get("hindsight_profit") is None else found

    def figures(self, profit: float) -> dict[str, Any]:
        """For a run that earned `profit`. The bound is on plans, so a day that beat them all has none."""
        figures = {"hindsight_profit": self.profit, "hindsight_share": ratio(profit, self.profit)}
        if self.bound is not None and profit > self.bound + ROUNDING:
            figures |= {"hindsight_bound": None, "hindsight_bound_share": None}
        elif self.bound is not None:
            # A bound that meets the optimum may be a rounding below the same plan, summed in another order.
            bound = self.profit if abs(self.bound - self.profit) < ROUNDING else self.bound
            figures |= {"hindsight_bound": bound, "hindsight_bound_share": ratio(profit, bound)}
        if self.search_gain is not None:
            figures["hindsight_search_gain"] = self.search_gain
        return figures


def hindsight_key(scenario: Scenario) -> str:
    """Equal for scenarios whose days, replication by replication, have one hindsight."""
    ignored = {"title", "currency", "dispatch", "solver", "study", "vary", "case", "replications"}
    return scenario.model_dump_json(exclude=ignored)


def set_against_hindsight(
    scenario: Scenario,
    terms: Terms,
    index: EventIndex,
    profit: float,
    streams: RandomStreams,
    found: HindsightResult | None = None,
    on_progress: Callable[[str, float], None] | None = None,
) -> Hindsight:
    """The hindsight of a day that earned `profit`.

    There is no search if another run of the day has `found` one.
    """
    figures: dict[str, Any] = {"hindsight_profit": None, "hindsight_share": None}
    if not scenario.hindsight.enabled:
        return Hindsight(figures, [])
    if scenario.hindsight.bound is not None:
        figures |= {"hindsight_bound": None, "hindsight_bound_share": None}
    if reason := _why_none(scenario, terms, index):
        return Hindsight(figures, [f"There is no hindsight figure: {reason}."])
    problem, beside_plan = _known_problem(scenario, terms, Behaviour(scenario, terms.true_market, streams))
    seed = streams.integer("hindsight")
    searches = _Searches(problem, terms, beside_plan, scenario.hindsight, seed, on_progress)
    if found and found.bound is None and searches.can_bound:
        found = None  # The run that found it beat the bound, and so did not keep it.
    notes, first = searches.notes, found is None
    try:
        found = found or searches.find()
        own = day_as_plan(problem, index)
        complete = all(request.id in own.served for request in problem.requests if request.required)
        if complete and searches.profit_of(own) > found.profit + ROUNDING:
            notes.append(
                "The day's own routes beat the best plan that the hindsight search found "
                f"({found.profit:,.2f}), so hindsight was raised from them. A larger hindsight.iterations "
                "gives a firmer figure."
            )
            found = found._replace(profit=searches.profit_of(searches.improve(own).plan if first else own))
    except (InputError, MemoryError) as error:
        return Hindsight(figures, [f"There is no hindsight figure: {str(error) or 'memory ran out'}."])
    if profit > found.profit + ROUNDING:
        notes.append(_beaten_note(found, profit, liberties(problem, terms, index)))
    if (found.search_gain or 0.0) > UNCONVERGED:
        notes.append(
            "The hindsight search had not converged: one a quarter as long found "
            f"{found.search_gain:.1%} less. The day's share is therefore too high, and a larger "
            "hindsight.iterations would lower it."
        )
    return Hindsight(figures | found.figures(profit), notes)


@dataclass
class _Searches:
    """Of one day's problem. Profits include what is earned and spent `beside_plan`."""

    problem: Problem
    terms: Terms
    beside_plan: float
    settings: HindsightSettings
    seed: int
    on_progress: Callable[[str, float], None] | None
    notes: list[str] = field(default_factory=list)

    def find(self) -> HindsightResult:
        best, bound, gain = self.improve(Plan()), None, None
        plan = best.plan
        if len(self.problem.requests) >= LARGE_DAY:
            shorter = self.improve(Plan(), best.iterations // SHORTER).plan
            plan = shorter if improves(self.problem, shorter, plan) else plan
            gain = gap(self.profit_of(shorter), self.profit_of(plan))
        if self.can_bound:
            proof = self._prove(plan)
            assert proof.upper_bound is not None
            plan, bound = proof.plan, proof.upper_bound + self.beside_plan
        elif self.settings.bound is not None:
            self.notes.append(f"There is no bound on hindsight: {why_no_bound(self.problem)}.")
        return HindsightResult(self.profit_of(plan), bound, gain)

    @property
    def can_bound(self) -> bool:
        return self.settings.bound is not None and not why_no_bound(self.problem)

    def profit_of(self, plan: Plan) -> float:
        penalties = sum(map(self.terms.cost_of_missing, missing(self.problem, plan)))
        return totals(self.problem, plan).profit + self.beside_plan - penalties

    def improve(self, start: Plan, iterations: int | None = None) -> Solution:
        settings = SolverSettings(iterations=self.settings.iterations if iterations is None else iterations)
        return search(self.problem, start, self.seed, settings, self._progress("hindsight"))

    def _prove(self, plan: Plan) -> Solution:
        from crowdship.solvers import exact

        load("exact")
        try:
            return exact.prove(
                self.problem, plan, Budget(None, self.settings.bound, self._progress(BOUNDING))
            )
        except Interrupted as interrupted:
            return interrupted.solution

    def _progress(self, stage: str) -> Callable[[float], None] | None:
        return partial(self.on_progress, stage) if self.on_progress else None


def why_no_bound(problem: Problem) -> str | None:
    if len(problem.requests) > MOST_FOR_EXACT:
        return f"it takes at most {MOST_FOR_EXACT:,} requests"
    return f"it cannot model {HANDLING_IN_WORDS}" if problem.has_handling else None


def _why_none(scenario: Scenario, terms: Terms, index: EventIndex) -> str | None:
    offers = scenario.offers
    if scenario.disruption.travel_noise:
        return "travel times vary, so no plan made beforehand has one profit"
    if offers.softness or offers.rule != "expectation":
        return "offers are refused by chance or by a rule, so what a plan earns depends on the answers"
    if not _pays_expectations(scenario) and any(trip.bonus for trip in index.trips.values()):
        return (
            "the policy paid bonuses, which can win people whom hindsight may not use. "
            "With hindsight.bonuses = true, it may pay anybody what they expect"
        )
    return size_fault(terms.problem)


def _pays_expectations(scenario: Scenario) -> bool:
    return scenario.hindsight.bonuses or scenario.pay.rule == "adaptive"


def _known_problem(scenario: Scenario, terms: Terms, behaviour: Behaviour) -> tuple[Problem, float]:
    """The day as one problem, and the profit that no plan changes.

    That is what the courier earns, whether or not a plan takes its parcels over, less the cost of idle vans
    and of required requests that come too late.
    """

    def until_cancelled(request: Request) -> Request:
        time = behaviour.cancels_at(terms.problem.request_by_id[request.id])
        if time is None:
            return request
        pickup = request.pickup._replace(closes=min(request.pickup.closes, time))
        return replace(request, pickup=pickup, required=False)

    paid = paying_expectations if _pays_expectations(scenario) else knowing_expectations
    market = after_release(paid(scenario, terms))
    requests = [until_cancelled(request) for request in market.requests if not terms.declines(request)]
    too_late = [request for request in requests if request.pickup.opens > request.pickup.closes]
    requests = [request for request in requests if request.pickup.opens <= request.pickup.closes]
    worth = [terms.courier.worth_to_plan(request) for request in requests]
    people = [person for person in market.crowdshippers if behaviour.shows_up(person.id)]
    by_courier = sum(request.price - planned.price for request, planned in zip(requests, worth, strict=True))
    costs = terms.idle_costs + sum(map(terms.cost_of_missing, too_late))
    return replace(market, requests=worth, crowdshippers=people, fewest_first=False), by_courier - costs


def _beaten_note(found: HindsightResult, profit: float, causes: Sequence[str]) -> str:
    note = f"The day earned {profit - found.profit:,.2f} more than its hindsight"
    if causes:
        note += f", since it {' and '.join(causes)}."
    else:
        note += ". Nothing that it did explains this, which points to a fault in crowdship-sim."
    if found.bound is not None and profit > found.bound + ROUNDING:
        note += f" No plan earns more than {found.bound:,.2f}, but that is no bound on such a day."
    return note


def size_fault(problem: Problem) -> str | None:
    """Why the market's places cannot all be in one problem, or None if they can."""
    if not isinstance(problem.travel, Located):
        return None
    visits = [visit for r in problem.requests for visit in (r.pickup, r.delivery)]
    visits += [visit for c in problem.crowdshippers for visit in (c.origin, c.destination)]
    return problem.travel.size_fault([visit.place for visit in visits])


def after_release(problem: Problem) -> Problem:
    """No window opens before its release. Whoever is announced after their window is left out."""

    def opened(member: Request) -> Request:
        return replace(
            member, pickup=member.pickup._replace(opens=max(member.pickup.opens, member.release or -inf))
        )

    return replace(
        problem,
        requests=[opened(request) for request in by_release(problem.requests)],
        crowdshippers=[
            replace(
                person, origin=person.origin._replace(opens=max(person.origin.opens, person.release or -inf))
            )
            for person in by_release(problem.crowdshippers)
            if (person.release or -inf) <= person.origin.closes
        ],
    )


def day_as_plan(problem: Problem, index: EventIndex) -> Plan:
    """The day's routes, less those that no plan may have."""
    routes = {}
    for name, person in problem.crowdshipper_by_id.items():
        route = _route_of(index.trips[name])
        if route and not any(route_faults(problem, person, route)):
            routes[name] = route
    return Plan(routes)


def liberties(problem: Problem, terms: Terms, index: EventIndex) -> list[str]:
    """What the day gained by, and no plan of `problem` may do."""
    found = {_liberty(problem, terms, person, index.trips[person.id]) for person in problem.crowdshippers}
    if any(request.required and "delivery" not in index.parcels[request.id] for request in problem.requests):
        found.add(LEFT_OUT)
    return [liberty for liberty in (LEFT_OUT, SHORT_CUT, PAID_MORE) if liberty in found]


def _liberty(problem: Problem, terms: Terms, person: Crowdshipper, trip: TripRecord) -> str | None:
    if not (route := _route_of(trip)):
        return None
    paid = settle_trip(terms, terms.problem.crowdshipper_by_id[person.id], trip).pay
    paid -= terms.idle_cost(person.id)
    can_be_driven = not any(route_faults(problem, replace(person, expects=None), route))
    if can_be_driven and paid >= route_totals(problem, person, route).pay - PAY_SLACK:
        return PAID_MORE if any(route_faults(problem, person, route)) else None
    turned = any(stop.kind == "turn" and stop.place != last.place for last, stop in pairwise(trip.stops))
    return SHORT_CUT if turned else None


def _route_of(trip: TripRecord) -> Route:
    stops = [stop for stop in trip.stops if stop.request]
    return tuple(Stop("pickup" if stop.kind == "pickup" else "delivery", stop.request) for stop in stops)
