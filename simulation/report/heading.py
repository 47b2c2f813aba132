"""What stands at the top of every report."""

from typing import NamedTuple

from simulation.results.results import Results


class Heading(NamedTuple):
    alert: str
    """On required orders that were not delivered. It comes first, and is empty if there are none."""
    title: str
    setup: str
    is_users: bool
    """Whether the title is the scenario's own."""


def heading_of(results: Results, what: str, setup: str, alert: str) -> Heading:
    """`what` was run is the title, unless the scenario has one."""
    if title := results.settings.get("title"):
        return Heading(alert, title, f"{what}. {setup}", is_users=True)
    return Heading(alert, what, setup, is_users=False)
