"""A day that is stepped through, one decision at a time."""

from collections.abc import Callable
from copy import deepcopy
from numbers import Integral
from os import PathLike
from time import perf_counter
from typing import Any

from crowdship.errors import InputError
from crowdship.model.problem import Problem
from crowdship.user_code.modules import keep_looking_in, look_in
from simulation.day.engine import Engine
from simulation.day.fork import Forks
from simulation.day.setup import Setup
from simulation.market import Market, build_market
from simulation.market.build import market_from_problem
from simulation.market.past_days import past_days
from simulation.market.random_streams import RandomStreams
from simulation.market.terms import set_terms
from simulation.policies.adaptive_pay import AdaptivePay
from simulation.policies.decision import ImpossibleDecision
from simulation.policies.observation import Observation
from simulation.results.accounts import RunningProfit
from simulation.results.outcome import Outcome, Progress
from simulation.results.results import Results
from simulation.results.summary import spread
from simulation.results.tables import day_trace_table, epochs_table, operators_table
from simulation.scenario import Scenario, load_scenario, with_settings
from simulation.scenario.dispatch import STEPPED


class Day:
    """One simulated day, in which you make the decisions. `dispatch.policy` is not called.

    Args:
        scenario: A scenario, or the path of its TOML file. A study's `[vary]` and cases are ignored.
        replication: Which of the scenario's days to play, counting from 1.
        problem: A market built in code, in place of the scenario's market and travel.
    """

    def __init__(
        self,
        scenario: Scenario | str | PathLike[str],
        *,
        replication: int = 1,
        problem: Problem | None = None,
    ) -> None:
        scenario = scenario if isinstance(scenario, Scenario) else load_scenario(scenario)
        if scenario.vary or scenario.case:
            scenario = with_settings(scenario, {"vary": {}, "case": (), "study": {}})
        if scenario.mode != "day":
            raise InputError(f'a Day needs mode = "day", not "{scenario.mode}"')
        if not (isinstance(replication, Integral) and replication >= 1):
            raise InputError(f"replications are whole numbers that count from 1, not {replication!r}")
        replication = int(replication)
        market = (
            build_market(scenario, replication) if problem is None else market_from_problem(scenario, problem)
        )
        self._begin(scenario, market, replication)

    def _begin(self, scenario: Scenario, market: Market, replication: int) -> None:
        look_in(scenario.code_folder)
        streams = RandomStreams(scenario.seed, replication)
        terms = set_terms(scenario, market)
        self._engine = Engine(
            Setup(scenario, market, terms, streams, past_days(scenario, terms.true_market, streams))
        )
        adapts = scenario.pay.rule == "adaptive" and not scenario.offers.expectations_known
        self._adaptive_pay = AdaptivePay() if adapts else None
        self._profit = RunningProfit()
        self._forks = Forks()
        self._results: Results | None = None
        self._seconds_deciding = 0.0
        self._is_over = not self._engine.advance()
        self._look()

    @property
    def _setup(self) -> Setup:
        return self._engine.state.setup

    def _look(self) -> None:
        self._seen = None if self._is_over else self._engine.observe(self._fork)
        self._deciding_since = perf_counter()
        if self._seen and self._adaptive_pay:
            self._seen = self._adaptive_pay.estimate(self._seen)

    def observe(self) -> Observation | None:
        """What the platform knows at the decision that is now due, or None if the day is over."""
        return self._seen

    def step(self, decision: Any = None) -> Observation | None:
        """Carry out a decision and go on to the next one. Returns what `observe` then does.

        Args:
            decision: A `Decision`, a `Plan`, or None for no change. An impossible one raises an
                `InputError` that names each fault, and leaves the day as it was.
        """
        if self._seen is None:
            raise InputError("the day is over: its results() are ready")
        keep_looking_in(self._setup.scenario.code_folder)
        if self._adaptive_pay:
            decision = self._adaptive_pay.price(self._seen, decision)
        decided = perf_counter()
        self._engine.apply(decision)
        self._seconds_deciding += decided - self._deciding_since
        self._is_over = not self._engine.advance()
        self._look()
        return self._seen

    @property
    def profit(self) -> float:
        """The profit so far: of the requests delivered or closed, less the pay for finished trips."""
        return self._profit.after(self._engine.state.events, self._setup.scenario, self._setup.terms)

    def clone(self) -> "Day":
        """An independent copy, which has the same future: the same decisions give it the same events.

        `copy.copy` and `copy.deepcopy` do the same. To try out decisions fairly, use `Observation.fork`.
        """
        return deepcopy(self)

    __copy__ = clone

    def __getstate__(self) -> dict[str, Any]:
        """An observation belongs to one day, so a copy makes its own."""
        return vars(self) | {"_seen": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._look()

    def _fork(self, seen: Observation, seed: int) -> "Day":
        if self._seen is None or seen.changes is not self._seen.changes:
            raise InputError(
                f"the day has moved on from the decision at {seen.now:.0f} s, so it is too late to fork"
            )
        if isinstance(seed, bool) or not isinstance(seed, Integral):
            raise InputError(f"the seed of a fork is a whole number, not {seed!r}")
        setup = self._forks.setup_for(self._engine, int(seed))
        fork = self.clone()
        fork._engine.change_future(setup)
        fork._look()
        return fork

    def results(self) -> Results:
        """The results of the finished day, as `run_scenario` gives them, with the policy "stepped"."""
        if self._results is None:
            keep_looking_in(self._setup.scenario.code_folder)
            outcome = self._outcome(STEPPED)
            outcome.notes.append(
                "This day was stepped through from Python. dispatch.policy was not called, so running "
                "scenario.toml does not repeat it."
            )
            self._results = outcome.results()
        return self._results

    def _outcome(self, policy: str) -> Outcome:
        if not self._is_over:
            raise InputError("the day is not over: call step() until it returns None")
        setup, decisions = self._setup, self._engine.epochs
        epochs = epochs_table(decisions)
        figures = {
            "policy": policy,
            "epochs": len(epochs),
            "iterations": int(epochs["iterations"].sum()),
            "solve_seconds": float(epochs["solve_seconds"].sum()),
            **spread("solve_seconds", epochs["solve_seconds"], median=0.5, p90=0.9, max=1.0),
            "solve_seconds_policy": self._seconds_deciding,
        }
        operators = operators_table([found for epoch in decisions for found in epoch.searches])
        tables = {"epochs": epochs, "trace": day_trace_table(decisions), "operators": operators}
        # The courier's deliveries are logged when the courier is called.
        events = sorted(self._engine.state.events, key=lambda event: event.time)
        return Outcome(setup.scenario, setup.market, setup.terms, setup.streams, events, figures, tables)

    def __repr__(self) -> str:
        return "<Day, over>" if self._seen is None else f"<Day at {self._seen.now:.0f} s>"


def play(
    scenario: Scenario,
    market: Market,
    replication: int,
    policy: Callable[[Observation], Any],
    progress: Progress,
) -> Outcome:
    """A whole day, in which the scenario's policy decides."""
    name = scenario.dispatch.policy
    day = Day.__new__(Day)
    day._begin(scenario, market, replication)
    while seen := day.observe():
        progress("day", day._setup.share_released(seen.now))
        decision = policy(seen)
        try:
            day.step(decision)
        except ImpossibleDecision as error:
            raise InputError(*(f"dispatch.policy: {name}: {fault}" for fault in error.args)) from None
    return day._outcome(str(name))
