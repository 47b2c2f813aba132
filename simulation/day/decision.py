"""What a policy decides, and whether it can be done."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from math import isfinite
from numbers import Real
from typing import Any

from crowdship.check import route_faults
from crowdship.columns import NumberedRoutes, columns_of
from crowdship.errors import InputError
from crowdship.plan import Plan, Route, Stop
from crowdship.problem import Problem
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


def changed_routes(problem: Problem, plan: Plan, decision: Decision) -> dict[str, Route]:
    """The routes that differ from those of `plan`, which is in force."""
    new, old, ids = decision.plan.routes if decision.plan else {}, plan.routes, columns_of(problem)[1].ids
    if decision.plan is None or new is old:
        changed = {}
    elif isinstance(new, NumberedRoutes) and new.numbers(problem):
        changed = {ids[k]: new.route(k) for k in new.changed(NumberedRoutes.of(problem, plan)).tolist()}
    else:
        changed = {name: tuple(new.get(name, ())) for name in (*old, *new) if new.get(name) != old.get(name)}
    try:
        return changed | {name: tuple(route) for name, route in decision.routes.items()}
    except TypeError:
        raise ImpossibleDecision("each of the decision's routes must be a sequence of Stops") from None


def plan_faults(problem: Problem, plan: Plan, routes: Mapping[str, Route]) -> Iterator[str]:
    """What is wrong with putting these routes into the plan. Only they are looked at."""
    requests, people = columns_of(problem)
    old, known = NumberedRoutes.of(problem, plan), [name for name in routes if name in people.number]
    yield from (
        f"crowdshipper {name!r} is not in the snapshot" for name in routes if name not in people.number
    )
    before = {stop.request for name in known for stop in old.route(people.number[name])}
    stops = [stop for name in known for stop in routes[name] if isinstance(stop, Stop)]
    names = before.union(
        s.request for s in stops if isinstance(s.request, str) and s.request in requests.number
    )
    part = Problem(
        [requests[number] for number in sorted(map(requests.number.__getitem__, names))],
        [],
        problem.travel,
        problem.forbidden,
        pair_pay=problem.pair_pay,
    )
    for name in known:
        if routes[name]:
            faults = route_faults(part, people[people.number[name]], routes[name])
            yield from (f"crowdshipper {name}: {fault}" for fault in faults)
    served, holders = Counter(s.request for s in stops if s.kind == "delivery"), old.holders
    for request in part.requests:
        count = served[request.id] + (request.id not in before and holders[requests.number[request.id]] >= 0)
        if count > 1:
            yield f"request {request.id} is served {count} times"
        elif not count and request.must_serve and request.id in before:
            why = "on board" if request.on_board else "tied to its carrier" if request.carrier else "required"
            yield f"request {request.id} is dropped, but it is {why}"
