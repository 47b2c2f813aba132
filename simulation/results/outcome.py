"""From what happened in a run to its results: tables, the self-check, hindsight and the summary."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from crowdship.solvers.interface import gap
from crowdship.travel import Planar
from crowdship.version import VERSION
from simulation.events import Event
from simulation.market import Market
from simulation.market.random_streams import RandomStreams
from simulation.market.terms import Terms
from simulation.results import tables
from simulation.results.audit import audit
from simulation.results.event_index import EventIndex
from simulation.results.geometry import road_files
from simulation.results.hindsight import HindsightResult, set_against_hindsight
from simulation.results.reasons import outcomes
from simulation.results.results import FORMAT, Results
from simulation.results.summary import Selection, is_missed, summarise
from simulation.results.zones import by_zone
from simulation.scenario import Scenario, to_toml

Progress = Callable[[str, float], None]
"""Told the name of the stage under way, and the share of it that is done."""


@dataclass
class Outcome:
    """A finished day or offline solve, with the metrics, tables and files that only its mode has."""

    scenario: Scenario
    market: Market
    terms: Terms
    streams: RandomStreams
    events: list[Event]
    figures: dict[str, Any]
    tables: dict[str, pd.DataFrame]
    files: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    headroom: float | None = None
    """The most by which another plan could beat this one, if the solver has proved that."""

    def results(
        self,
        on_progress: Progress | None = None,
        with_map: bool = True,
        hindsight: HindsightResult | None = None,
    ) -> Results:
        """`hindsight` is the day's hindsight, if another run has found it."""
        scenario, market, terms, travel = self.scenario, self.market, self.terms, self.terms.problem.travel
        index, notes = (
            EventIndex(terms.problem, self.events),
            [*scenario._source.unused, *market.notes, *self.notes],
        )
        requests = tables.requests_table(scenario, terms, index, outcomes(scenario, terms, index))
        people = tables.crowdshippers_table(terms, market.kinds, index)
        found = {
            "stops": tables.stops_table(index),
            "requests": requests,
            "crowdshippers": people,
            "events": tables.events_table(self.events),
            **self.tables,
        }
        figures = summarise(scenario, requests, people, terms.vans)
        audit(terms.problem, index, found, figures["profit"] + terms.idle_costs, scenario)
        notes += _missed_requests(requests, figures["required_undelivered"])
        if scenario.mode == "day":
            found["hours"] = tables.hours_table(requests, people, terms.vans)
            against = set_against_hindsight(
                scenario, terms, index, figures["profit"], self.streams, hindsight, on_progress
            )
            figures |= against.figures
            notes += against.notes + _told_no_too_early(figures)
        if self.headroom is not None:
            bound = figures["profit"] + self.headroom
            figures |= {"upper_bound": bound, "optimality_gap": gap(figures["profit"], bound)}
        drawn = road_files(terms.problem, self.events) if with_map else {}
        if market.zones and len(requests):
            crowd = people[~people["crowdshipper"].isin(list(terms.vans))]
            found["requests"], found["zones"], outlines = by_zone(market.zones, requests, crowd, with_map)
            drawn |= outlines
        summary = {
            "format": FORMAT,
            "version": VERSION,
            "mode": scenario.mode,
            "solver": scenario.solver.name,
            "seed": scenario.seed,
            "replication": self.streams.replication,
            **figures,
            **self.figures,
            "geographic": travel.geographic,
            "unit_km": travel.unit_km if isinstance(travel, Planar) else None,
            **market.figures,
            "notes": notes,
        }
        files = {"scenario.toml": to_toml(scenario), **market.files, **self.files, **drawn}
        return Results(summary, {**found, **market.tables}, files)


def _missed_requests(requests: pd.DataFrame, count: int) -> list[str]:
    if not count:
        return []
    ids = requests["request"][is_missed(Selection(requests))].head(5)
    return [f"{count} required requests were not delivered, among them {', '.join(ids)}."]


def _told_no_too_early(figures: dict[str, Any]) -> list[str]:
    if not (early := figures["unserved"].get("not planned in time")):
        return []
    return [
        f"{early} of the customers had to be told no before anybody who could carry their parcel was "
        "known. Try a longer promises.answer_within or market.crowdshipper_notice."
    ]
