"""The whole market as one problem: as offline mode solves it."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

from crowdship.formats.benchmarks.pdptw import routes_text
from crowdship.model.plan import Plan, Stop, best_schedule, schedule, visits_of
from crowdship.model.problem import Problem
from crowdship.solvers.run import check_solver, load, solve_checked
from simulation.events import Event
from simulation.market import Market
from simulation.market.random_streams import RandomStreams
from simulation.market.terms import Terms, set_terms
from simulation.results.hindsight import BOUNDING
from simulation.results.outcome import Outcome, Progress
from simulation.results.tables import operators_table, trace_table
from simulation.scenario import Scenario


def whole_problem(terms: Terms) -> Problem:
    """The requests whose price is accepted, at their worth to a plan."""
    market = without_release(terms.problem)
    return replace(
        market, requests=[terms.courier.worth_to_plan(r) for r in market.requests if not terms.declines(r)]
    )


def without_release(problem: Problem) -> Problem:
    """Everything is known from the start."""
    return replace(problem, requests=[replace(request, release=None) for request in problem.requests])


def plan_events(terms: Terms, plan: Plan) -> list[Event]:
    """What would be logged if everybody followed the plan. Only those who mind their time put off leaving."""
    market, served = terms.problem, plan.served
    events = [
        event for name, route in plan.routes.items() for event in _route_events(terms, name, tuple(route))
    ]
    for request in market.requests:
        if terms.declines(request):
            events.append(Event(request.release or 0.0, "declined", request=request.id))
        elif (
            request.id not in served
            and (fee := terms.courier.fee(replace(request, release=None))) is not None
        ):
            events += terms.courier.trip(request, request.pickup.opens, fee)
    return sorted(events, key=lambda event: event.time)


def _route_events(terms: Terms, name: str, route: tuple[Stop, ...]) -> Iterator[Event]:
    market, person = terms.problem, terms.problem.crowdshipper_by_id[name]
    minds_time = person.minds_time or terms.true_market.crowdshipper_by_id.get(name, person).minds_time
    visits = visits_of(market, person, route)
    calls = (best_schedule if minds_time else schedule)(market.travel, person, visits)
    for stop, visit, last, call in zip(route, visits, calls, calls[1:], strict=False):
        yield Event(last.leave, "depart", name, stop.request, last.place)
        yield Event(call.arrive, "arrive", name, place=call.place, km=call.km - last.km)
        yield Event(call.start, stop.kind, name, stop.request, call.place, seconds=visit.service)
    last, end = calls[-2:]
    if not person.open_ended:
        yield Event(last.leave, "depart", name, place=last.place)
        yield Event(end.arrive, "arrive", name, place=end.place, km=end.km - last.km)
    yield Event(end.start, "finish", name, place=end.place)


def solve_offline(scenario: Scenario, market: Market, replication: int, progress: Progress) -> Outcome:
    terms, streams = set_terms(scenario, market), RandomStreams(scenario.seed, replication)
    problem = whole_problem(terms)
    check_solver(scenario.solver.name, problem)
    load(scenario.solver.name)
    stage = BOUNDING if scenario.solver.name == "exact" else "solving"
    solution = solve_checked(
        problem,
        Plan(),
        streams.integer("solver"),
        scenario.solver,
        partial(progress, stage),
        may_miss=scenario.market.required,
    )
    figures = {
        "iterations": solution.iterations,
        "solve_seconds": solution.seconds,
        "start_profit": solution.trace[0].profit if solution.trace else None,
        "proven_optimal": solution.proven_optimal,
    }
    found = {"trace": trace_table(solution), "operators": operators_table([solution])}
    outcome = Outcome(scenario, market, terms, streams, plan_events(terms, solution.plan), figures, found)
    if solution.upper_bound is not None:
        outcome.headroom = solution.upper_bound - solution.profit
    if problem.fewest_first:
        outcome.files["routes.txt"] = routes_text(
            problem, solution.plan, Path(scenario.market.file or "").stem
        )
    return outcome
