"""One run of one scenario: its market, then a day or an offline solve, then its results."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

from crowdship.errors import InputError
from crowdship.solvers.run import check_solver, load
from crowdship.user_code.modules import look_in
from simulation.day.day import play
from simulation.market import Market, build_market
from simulation.market.past_days import past_days
from simulation.market.random_streams import RandomStreams
from simulation.market.terms import set_terms
from simulation.policies.load import load_policy
from simulation.results.hindsight import HindsightResult, size_fault, why_no_bound
from simulation.results.outcome import Outcome, Progress
from simulation.results.results import Results
from simulation.runs import offline
from simulation.scenario import Scenario

# A run makes many small objects and next to no garbage in circles, yet Python would spend a fifth of its time
# looking for some. So while it runs, Python looks only after this many new objects.
OBJECTS_BETWEEN_COLLECTIONS = 200_000


@contextmanager
def _seldom_collecting() -> Iterator[None]:
    usual = gc.get_threshold()
    if not 0 < usual[0] < OBJECTS_BETWEEN_COLLECTIONS:
        yield
        return
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS, *usual[1:])
    try:
        yield
    finally:
        gc.set_threshold(*usual)


@_seldom_collecting()
def run_once(
    scenario: Scenario,
    replication: int = 1,
    on_progress: Progress | None = None,
    hindsight: HindsightResult | None = None,
) -> Results:
    """Replications count from 1. `hindsight` is the day's hindsight, if another run has found it."""
    return run_market(
        scenario, build_market(scenario, replication), replication, on_progress, hindsight=hindsight
    )


@_seldom_collecting()
def run_without_map(
    scenario: Scenario, replication: int, hindsight: HindsightResult | None = None
) -> Results:
    """For a run whose folder is not kept, since tracing every path along the roads takes seconds."""
    return run_market(
        scenario, build_market(scenario, replication), replication, with_map=False, hindsight=hindsight
    )


@_seldom_collecting()
def run_market(
    scenario: Scenario,
    market: Market,
    replication: int = 1,
    on_progress: Progress | None = None,
    with_map: bool = True,
    hindsight: HindsightResult | None = None,
) -> Results:
    look_in(scenario.code_folder)
    run = _day if scenario.mode == "day" else offline.solve_offline
    outcome = run(scenario, market, replication, on_progress or (lambda stage, share: None))
    return outcome.results(on_progress, with_map, hindsight)


def check_run(scenario: Scenario, market: Market) -> list[str]:
    """Raises what would stop the run and can be known beforehand. Returns notes on what it will leave out."""
    look_in(scenario.code_folder)
    terms = set_terms(scenario, market)
    too_large = size_fault(terms.problem)
    if scenario.mode == "offline":
        if too_large:
            raise InputError(too_large)
        check_solver(scenario.solver.name, offline.whole_problem(terms))
        return []
    load_policy(scenario.dispatch.policy, **scenario.dispatch.arguments())
    past_days(scenario, terms.true_market, RandomStreams(scenario.seed))
    if not scenario.hindsight.enabled:
        return []
    if too_large:
        return [f"There will be no hindsight figure: {too_large}."]
    if scenario.hindsight.bound is not None and (reason := why_no_bound(offline.whole_problem(terms))):
        return [f"There will be no bound on hindsight: {reason}."]
    return []


def _day(scenario: Scenario, market: Market, replication: int, progress: Progress) -> Outcome:
    name = scenario.dispatch.policy
    if name == "rolling-horizon":  # so that compiling does not count as the policy's time
        load(scenario.solver.name)
    return play(scenario, market, replication, load_policy(name, **scenario.dispatch.arguments()), progress)
