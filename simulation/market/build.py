"""The market of one replication, read or drawn."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from crowdship.formats import read_instance
from crowdship.formats.thesis import instance_text
from crowdship.problem import Problem
from crowdship.travel import GreatCircle
from simulation.chance import Chance
from simulation.market.draw import draw
from simulation.scenario import Scenario

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Market:
    """Everybody who will turn up in a day."""

    problem: Problem
    """Every `release` is set. Prices are what customers are willing to pay; rates are what people expect."""
    kinds: Mapping[str, str] = field(default_factory=dict)
    """The kind of each crowdshipper who has one, by id."""
    notes: Sequence[str] = ()
    """What was filled in, sampled or skipped, in sentences for the report."""
    figures: Mapping[str, object] = field(default_factory=dict)
    """Entries for `summary.json`, such as the count of skipped rows, or the date and zone of second 0."""
    tables: Mapping[str, "pd.DataFrame"] = field(default_factory=dict)
    """Tables for the results folder, by name without `.csv`."""
    files: Mapping[str, str] = field(default_factory=dict)
    """Text files for the results folder, by name: `instance.csv` for a drawn market."""


def build_market(scenario: Scenario, replication: int = 1) -> Market:
    """Replications count from 1."""
    market, travel, chance = scenario.market, scenario.travel, Chance(scenario.seed, replication)
    if market.file:
        problem = read_instance(market.file, travel.speed_kmh, travel.service)
    else:
        requests = draw(chance, "request", market.requests, travel.service)
        people = draw(chance, "crowdshipper", market.crowdshippers, 0.0)
        problem = Problem(requests, people, GreatCircle(travel.speed_kmh))
    problem = replace(
        problem,
        requests=[
            replace(r, release=max(0.0, r.pickup.opens - market.request_notice)) if r.release is None else r
            for r in problem.requests
        ],
        crowdshippers=[
            replace(c, release=max(0.0, c.origin.opens - market.crowdshipper_notice))
            if c.release is None
            else c
            for c in problem.crowdshippers
        ],
    )
    return Market(problem, files={} if market.file else {"instance.csv": instance_text(problem)})
