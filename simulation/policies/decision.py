"""What a policy decides, and whether it can be done."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from math import isfinite
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from crowdship.errors import InputError
from crowdship.kernels.timetable.plans import changed_carriers
from crowdship.kernels.timetable.quick_checks import surely_holds
from crowdship.model.check import route_faults
from crowdship.model.columns import NumberedRoutes, columns_of, ids_of, numbers_of
from crowdship.model.plan import Plan, Route, Stop
from crowdship.model.problem import Problem
from crowdship.solvers.interface import Solution


class ImpossibleDecision(InputError):
    """The engine refuses a decision."""


@dataclass(frozen=True)
class Decision:
    """What is to change. Whatever it does not name stays as it is.

    Args:
        plan: The routes of everybody in the snapshot. Whoever it leaves out loses their route.
        routes: New routes for just these crowdshippers, by id, on top of `plan` or of the plan in force.
        set_off: When a crowdshipper sets off, in seconds of the day: a time for the first leg of their
            route, or one for each leg. A time that has passed means at once. Without it, a new route is
            timed by `dispatch.commit`.
        bonus: Money to add to a crowdshipper's next offer. It lapses if their route changes before then.
        wake_at: A time, in seconds of the day, at or just after which to decide again even if nothing
            happens. It holds until the next decision, and is at most a year ahead.
    """

    plan: Plan | None = None
    routes: Mapping[str, Sequence[Stop]] = field(default_factory=dict)
    set_off: Mapping[str, float | Sequence[float]] = field(default_factory=dict)
    bonus: Mapping[str, float] = field(default_factory=dict)
    wake_at: float | None = None


def as_decision(given: Any) -> Decision:
    """Takes a decision, a plan, a solution or None."""
    if given is None or isinstance(given, Plan | Solution):
        given = Decision(given)  # type: ignore[arg-type]
    if not isinstance(given, Decision):
        raise ImpossibleDecision(f"a decision is a Decision, a Plan or None, not {type(given).__name__}")
    plan = given.plan.plan if isinstance(given.plan, Solution) else given.plan
    if not isinstance(plan, Plan | None):
        raise ImpossibleDecision(f"the decision's plan must be a Plan, not {type(plan).__name__}")
    for name in ("routes", "set_off", "bonus"):
        if not isinstance(getattr(given, name), Mapping):
            raise ImpossibleDecision(f"the decision's {name} must be a dict by crowdshipper id")
    return Decision(plan, given.routes, given.set_off, given.bonus, given.wake_at)


def is_number(value: Any) -> bool:
    if isinstance(value, bool) or not isinstance(value, Real):
        return False
    try:
        return isfinite(value)
    except OverflowError:
        return False


class Revision(NamedTuple):
    routes: NumberedRoutes
    """Everybody's, after a decision."""
    changed: list[int]
    """The crowdshippers whose route may differ from the one in force."""


def revise(problem: Problem, plan: Plan, decision: Decision) -> Revision:
    """What a decision makes of `plan`, which is in force. Raises if its routes are impossible."""
    old = NumberedRoutes.of(problem, plan)
    new = decision.plan.routes if decision.plan else old
    if isinstance(new, NumberedRoutes) and new.numbers(problem):
        changed = changed_carriers(new, old)
        if not decision.routes and not (changed and _may_be_impossible(problem, old, new)):
            return Revision(new, changed)
        routes = {ids_of(problem.crowdshippers)[number]: new.route(number) for number in changed}
    else:
        routes = {name: tuple(new.get(name, ())) for name in (*old, *new) if new.get(name) != old.get(name)}
    try:
        routes |= {name: tuple(route) for name, route in decision.routes.items()}
    except TypeError:
        raise ImpossibleDecision("each of the decision's routes must be a sequence of Stops") from None
    if faults := list(_plan_faults(problem, old, routes)):
        raise ImpossibleDecision(*faults)
    return _put_into(problem, old, routes)


def _may_be_impossible(problem: Problem, old: NumberedRoutes, new: NumberedRoutes) -> bool:
    requests = columns_of(problem)[0].rows
    dropped = (old.holders >= 0) & (new.holders < 0)
    drops_too_much = np.count_nonzero(dropped & (requests["required"] | requests["on_board"]))
    return bool(drops_too_much) or not surely_holds(problem, new)


def _put_into(problem: Problem, old: NumberedRoutes, routes: Mapping[str, Route]) -> Revision:
    changed = sorted(map(numbers_of(problem.crowdshippers).__getitem__, routes))
    given = NumberedRoutes.of(problem, Plan(routes))
    kept = ~np.isin(old.carriers, changed)
    carriers = np.concatenate([old.carriers[kept], given.carriers])
    stops = np.concatenate([old.stops[kept], given.stops])
    order = carriers.argsort(kind="stable")
    return Revision(NumberedRoutes(problem, carriers[order], stops[order]), changed)


def _plan_faults(problem: Problem, old: NumberedRoutes, routes: Mapping[str, Route]) -> Iterator[str]:
    """What the plain checker finds wrong with putting these routes into the plan. Only they are looked at."""
    requests, people = columns_of(problem)
    known = [name for name in routes if name in people.number]
    for name in routes:
        if name not in people.number:
            yield f"crowdshipper {name!r} is not in the snapshot"
    before = {stop.request for name in known for stop in old.route(people.number[name])}
    stops = [stop for name in known for stop in routes[name] if isinstance(stop, Stop)]
    named = {
        stop.request for stop in stops if isinstance(stop.request, str) and stop.request in requests.number
    }
    concerned = [requests[number] for number in sorted(requests.number[name] for name in before | named)]
    part = Problem(concerned, [], problem.travel, problem.forbidden, pair_pay=problem.pair_pay)
    for name in known:
        if routes[name]:
            faults = route_faults(part, people[people.number[name]], routes[name])
            yield from (f"crowdshipper {name}: {fault}" for fault in faults)
    served = Counter(stop.request for stop in stops if stop.kind == "delivery")
    for request in concerned:
        stays_elsewhere = request.id not in before and old.holders[requests.number[request.id]] >= 0
        count = served[request.id] + stays_elsewhere
        if count > 1:
            yield f"request {request.id} is served {count} times"
        elif not count and request.must_serve and request.id in before:
            why = "on board" if request.on_board else "tied to its carrier" if request.carrier else "required"
            yield f"request {request.id} is dropped, but it is {why}"
