"""The market of one replication, read or drawn."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from crowdship.problem import Problem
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
    raise NotImplementedError
