"""When decisions fall, and how long people wait."""

from dataclasses import dataclass
from math import ceil, floor, inf

from crowdship.problem import Crowdshipper
from simulation.scenario import Scenario

# Less than this many seconds is rounding.
MOMENT = 1e-6


@dataclass(frozen=True)
class Policy:
    epoch: float
    late: bool
    en_route: bool
    max_wait: float
    decision_time: float
    delay: float
    """From a snapshot until its plan is in force: the decision's time, and any wait for answers."""
    stretch: float
    """Planned over usual travel time."""

    @classmethod
    def of(cls, scenario: Scenario) -> "Policy":
        dispatch = scenario.dispatch
        return cls(
            dispatch.epoch,
            dispatch.commit == "late",
            dispatch.en_route,
            inf if dispatch.max_wait is None else dispatch.max_wait,
            dispatch.decision_time,
            dispatch.decision_time + scenario.offers.answer_time,
            1 + scenario.disruption.buffer,
        )

    def epoch_from(self, time: float) -> float:
        """The first decision at or after `time`."""
        if not self.epoch or time == inf:
            return time
        count = ceil(time / self.epoch)
        return (count - 1 if (count - 1) * self.epoch >= time else count) * self.epoch

    def epoch_by(self, time: float) -> float:
        """The last decision at or before `time`."""
        return floor(time / self.epoch + 1e-12) * self.epoch if self.epoch and time < inf else time

    def epoch_after(self, time: float) -> float:
        """The first decision that can follow the one at `time`."""
        return self.epoch_from(time + max(self.decision_time, self.epoch / 2))

    def waits_until(self, person: Crowdshipper, free_at: float, at_origin: bool, has_job: bool) -> float:
        """When somebody who has been free since `free_at` must move on, deadlines aside."""
        if self.en_route:
            return max(person.origin.closes, free_at) + self.max_wait
        if at_origin:
            return person.origin.closes
        return inf if has_job else max(person.origin.closes, free_at)
