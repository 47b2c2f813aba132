"""A day that is stepped through, one decision at a time."""

from numbers import Integral
from os import PathLike
from time import perf_counter
from typing import Any

from crowdship.errors import InputError
from crowdship.problem import Problem
from crowdship.user_code.modules import keep_looking_in, look_in
from simulation.chance import Chance
from simulation.day.engine import Engine
from simulation.day.observation import Observation
from simulation.market import Market, build_market
from simulation.market.from_problem import market_from_problem
from simulation.marketplace.terms import set_terms
from simulation.measures import search
from simulation.measures.accounts import RunningProfit
from simulation.measures.summary import spread
from simulation.outcome import Outcome
from simulation.policies.adaptive_pay import AdaptivePay
from simulation.results import Results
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

    @classmethod
    def _on(cls, scenario: Scenario, market: Market, replication: int) -> "Day":
        day = cls.__new__(cls)
        day._begin(scenario, market, replication)
        return day

    def _begin(self, scenario: Scenario, market: Market, replication: int) -> None:
        look_in(scenario.code_folder)
        self._scenario, self._market, self._chance = scenario, market, Chance(scenario.seed, replication)
        self._terms = set_terms(scenario, market)
        self._engine = Engine(scenario, self._terms, self._chance)
        self._profit: RunningProfit | None = None
        self._results: Results | None = None
        adaptive = scenario.pay.rule == "adaptive" and not scenario.offers.expectations_known
        self._pay, self._deciding = AdaptivePay() if adaptive else None, 0.0
        self._advance()

    def _advance(self) -> None:
        seen = self._engine.advance()
        self._since = perf_counter()
        self._seen = self._pay.estimate(seen) if self._pay and seen else seen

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
        keep_looking_in(self._scenario.code_folder)
        decision = self._pay.price(self._seen, decision) if self._pay else decision
        decided = perf_counter()
        self._engine.apply(decision)
        self._deciding += decided - self._since
        self._advance()
        return self._seen

    @property
    def profit(self) -> float:
        """The profit so far: of the requests delivered or closed, less the pay for finished trips."""
        self._profit = self._profit or RunningProfit(self._scenario, self._terms)
        return self._profit.after(self._engine.events)

    def results(self) -> Results:
        """The results of the finished day, as `run_scenario` gives them, with the policy "stepped"."""
        if self._results is None:
            keep_looking_in(self._scenario.code_folder)
            outcome = self._outcome(STEPPED)
            outcome.notes.append(
                "This day was stepped through from Python. dispatch.policy was not called, so running "
                "scenario.toml does not repeat it."
            )
            self._results = outcome.results()
        return self._results

    def _outcome(self, policy: str) -> Outcome:
        if self._seen is not None:
            raise InputError("the day is not over: call step() until it returns None")
        decisions = self._engine.epochs
        epochs = search.epochs_table(decisions)
        figures = {
            "policy": policy,
            "epochs": len(epochs),
            "iterations": int(epochs["iterations"].sum()),
            "solve_seconds": float(epochs["solve_seconds"].sum()),
            **spread("solve_seconds", epochs["solve_seconds"], median=0.5, p90=0.9, max=1.0),
            "solve_seconds_policy": self._deciding,
        }
        operators = search.operators_table([found for epoch in decisions for found in epoch.searches])
        tables = {"epochs": epochs, "trace": search.day_trace_table(decisions), "operators": operators}
        # The courier's deliveries are logged when the courier is called.
        events = sorted(self._engine.events, key=lambda event: event.time)
        return Outcome(self._scenario, self._market, self._terms, self._chance, events, figures, tables)

    def __repr__(self) -> str:
        return "<Day, over>" if self._seen is None else f"<Day at {self._seen.now:.0f} s>"
