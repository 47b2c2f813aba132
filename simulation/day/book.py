"""What the platform knows and has agreed to."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from crowdship.problem import Request
from simulation.day.traveller import Traveller
from simulation.marketplace.backup import Courier


@dataclass
class Book:
    """Nothing enters it before its release. Every dict is in order of arrival, whatever the file's order."""

    courier: Courier
    known_rates: Mapping[str, float]
    requests: dict[str, Request] = field(default_factory=dict)
    """Every request so far. A promise makes one `required`."""
    waiting: dict[str, None] = field(default_factory=dict)
    """The requests that are neither picked up nor closed."""
    travellers: dict[str, Traveller] = field(default_factory=dict)
    planned: dict[str, str] = field(default_factory=dict)
    """The crowdshipper whose orders include each waiting request that has one."""
    offered: set[str] = field(default_factory=set)
    """Requests that their planned crowdshipper has accepted, or is thinking about."""
    agreed_pay: dict[str, float] = field(default_factory=dict)
    forbidden: dict[str, set[str]] = field(default_factory=dict)
    """The crowdshippers who may not serve a request, or have refused it."""
    on_board: dict[str, Request] = field(default_factory=dict)
    """Requests as snapshots show them once their pickup is fixed, kept so as not to build them again."""
    behind: set[str] = field(default_factory=set)
    """The crowdshippers whose windows the last snapshot had to widen."""
    new_requests: set[str] = field(default_factory=set)
    new_crowdshippers: set[str] = field(default_factory=set)
    """With `new_requests`, those of whom there is news since the last decision."""

    def unplan(self, request: str) -> None:
        self.planned.pop(request, None)
        self.offered.discard(request)
