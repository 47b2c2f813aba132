"""When decisions fall, and what the platform has chosen to do."""

from collections.abc import Iterable
from dataclasses import dataclass
from math import ceil, floor, inf

from simulation.scenario import Scenario
from simulation.scenario.marketplace import OfferSettings


def last_epoch(epoch: float, time: float) -> float:
    """The last multiple of `epoch` at or before `time`, which is `time` itself if the epoch is 0."""
    return floor(time / epoch + 1e-12) * epoch if epoch and abs(time) < inf else time


@dataclass(frozen=True)
class Rules:
    """The settings that a policy may know, named as in the scenario. Times are seconds."""

    epoch: float
    commit: str
    en_route: bool
    max_wait: float | None
    lookahead: bool
    decision_time: float
    delay: float
    """From an observation until its decision is in force: `decision_time`, and any wait for answers."""
    stretch: float
    """Planned over usual travel time."""
    promises: bool
    offers: bool
    """Whether crowdshippers are asked first. They are not if there is no delay and nobody could refuse."""
    lead_time: float
    retries: int
    vans: frozenset[str]
    """The ids of the platform's own vans."""
    ask: int = 1
    """How many people each job is offered to at once."""
    solver: str = "ruin-recreate"
    """The name of the one that `Observation.solve` runs."""
    may_refuse: bool = False
    """Whether somebody may refuse a route that the snapshot allows."""

    @classmethod
    def of(cls, scenario: Scenario, vans: Iterable[str]) -> "Rules":
        dispatch, offers, adaptive = scenario.dispatch, scenario.offers, scenario.pay.rule == "adaptive"
        plain = offers.model_copy(update={"expectations_known": None, "retries": None}) == OfferSettings()
        rates_are_hidden = scenario.pay.rule != "own" and not offers.expectations_known
        return cls(
            **dispatch.model_dump(include=set(cls.__annotations__)),
            delay=dispatch.decision_time + offers.answer_time,
            stretch=1 + scenario.disruption.buffer,
            promises=scenario.promises.answer_within is not None,
            offers=scenario.pay.rule != "own" or not plain,
            lead_time=offers.lead_time,
            retries=2 * adaptive if offers.retries is None else offers.retries,
            vans=frozenset(vans),
            ask=offers.ask,
            may_refuse=rates_are_hidden or bool(offers.softness) or offers.rule != "expectation",
            solver=scenario.solver.name,
        )

    @property
    def patience(self) -> float:
        """How long somebody waits away from their origin, or past its window, for their next leg."""
        return inf if self.max_wait is None or not self.en_route else self.max_wait

    def epoch_from(self, time: float) -> float:
        """The first decision at or after `time`."""
        if not self.epoch or time == inf:
            return time
        count = ceil(time / self.epoch)
        return (count - 1 if (count - 1) * self.epoch >= time else count) * self.epoch

    def epoch_by(self, time: float) -> float:
        """The last decision at or before `time`."""
        return last_epoch(self.epoch, time)

    def epoch_after(self, time: float) -> float:
        """The first decision that can follow the one at `time`."""
        return self.epoch_from(time + max(self.decision_time, self.epoch / 2))
