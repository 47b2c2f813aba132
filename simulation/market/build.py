"""The market of one replication, read or drawn."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from math import inf
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from crowdship.errors import InputError, counted
from crowdship.formats import read_instance
from crowdship.formats.places.ids import PlaceFile
from crowdship.formats.thesis import instance_text
from crowdship.formats.trips.reader import TripFile, as_crowdshippers, as_requests
from crowdship.model.problem import Crowdshipper, Problem, Request
from crowdship.model.validate import validate
from crowdship.travel import Travel
from crowdship.travel.matrix import Located
from simulation.market.amounts import (
    LIMITS,
    assign_kinds,
    by_kind,
    carriers_handling,
    describe_traffic,
    fill_amounts,
    mark_slowed,
)
from simulation.market.locations import (
    choose_ground,
    draw_places,
    draw_within_zones,
    leave_out_off_map,
    nodes_of,
    shoppers_origins,
    zones_of,
)
from simulation.market.notes import (
    describe_file,
    describe_idle_keys,
    describe_idle_kinds,
    describe_left_out,
    describe_map_edge,
    describe_side,
    keys_used,
)
from simulation.market.participants import LeftOut, Participants, between
from simulation.market.random_streams import RandomStreams
from simulation.market.selection import check_one_city, choose_day, select
from simulation.market.windows import fill_times
from simulation.scenario import Scenario
from simulation.scenario.market import SIDES, MarketSettings
from simulation.scenario.sources import read_place_file, read_sources

if TYPE_CHECKING:
    import pandas as pd

    from crowdship.formats.places.zones import Zones

Member = TypeVar("Member", Request, Crowdshipper)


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
    """Text files for the results folder, by name: `instance.csv` unless the market is an instance file."""
    kinds_left_out: frozenset[str] = frozenset()
    """The kinds that the file or the scenario has, but that nobody in this day is of."""
    sources: Mapping[str, TripFile] = field(default_factory=dict)
    """The table that was read for each of SIDES that has one."""
    zones: "Zones | None" = None
    places: PlaceFile | None = None


def build_market(scenario: Scenario, replication: int = 1) -> Market:
    """Replications count from 1."""
    market, streams = scenario.market, RandomStreams(scenario.seed, replication)
    places = read_place_file(scenario)
    files = read_sources(scenario, places)
    if market.file and not files:
        return _benchmark_market(scenario, Path(market.file), streams)
    travel, start = scenario.travel.build(), choose_day(market, files, replication)
    distinct = list({id(file): file for file in files.values()}.values())
    notes = [
        *(places.notes if places else ()),
        *(n for file in distinct for n in describe_file(file, market)),
    ]
    zones = zones_of(places, distinct)
    sides = [select(name, market, files.get(name), start, streams, notes) for name in SIDES]
    for side in sides:
        draw_within_zones(side, travel)
    if len(files) == len(sides):
        notes += check_one_city(*sides)
    wanted = [len(side.trips) for side in sides]
    off_map = [row for side in sides for row in leave_out_off_map(side, travel, market.skip_bad_rows)]
    problem = _complete(sides, scenario, travel, zones)
    if len(files) == 1:
        notes += check_one_city(*sides)

    day = start.date() if start and market.date else None
    skipped = [LeftOut(file.path.name, *row) for file in distinct for row in file.skipped(day)]
    notes += [note for side in sides for note in describe_side(side)]
    notes += describe_left_out(skipped, "with faults", "skipped_rows")
    notes += describe_left_out(off_map, "outside the map", "outside_map")
    notes += describe_map_edge(sides, wanted)
    notes += describe_idle_kinds(files.get("crowdshipper"), market)
    notes += describe_traffic(scenario, sides[1])
    notes += describe_idle_keys(market, keys_used(sides, zones is not None))
    figures: dict[str, object] = {"date": start.date().isoformat()} if start else {}
    if start and (market.time_zone or any(file.zone for file in distinct)):
        figures["day_start"] = start.isoformat()
    if start and market.time_zone:
        figures["time_zone"] = market.time_zone
    if market.skip_bad_rows:
        figures["skipped_rows"] = len(skipped)
    if files and isinstance(travel, Located):
        figures["outside_map"] = len(off_map)
    kinds = {name: kind for name, kind in sides[1].trips[["id", "kind"]].tolist() if kind}
    traffic = scenario.travel.speed_by_hour is not None
    texts = (
        {}
        if market.file
        else {"instance.csv": instance_text(problem, kinds, traffic, scenario.travel.services)}
    )
    problem = _with_handling(problem, scenario, kinds)
    tables = _tables(skipped_rows=skipped, outside_map=off_map)
    listed = files["crowdshipper"].kinds if "crowdshipper" in files else ()
    left_out = frozenset({*market.kinds, *listed} - {*kinds.values()})
    return Market(problem, kinds, notes, figures, tables, texts, left_out, files, zones, places)


def _complete(
    sides: Sequence[Participants], scenario: Scenario, travel: Travel, zones: "Zones | None"
) -> Problem:
    """Draw or derive whatever the sides lack."""
    market, (requests, people) = scenario.market, sides
    assign_kinds(people, market)
    mark_slowed(people, scenario)
    ground = choose_ground(market, travel, sides, zones)
    if not requests.file:
        draw_places(requests, market, ground, np.full(len(requests.trips), market.max_request_km or inf))
    if not people.file:
        longest_km = by_kind(people, market, lambda kind: kind.max_trip_km, inf)
        draw_places(people, market, ground, longest_km, shoppers_origins(people, requests, market))
    nodes = [nodes_of(side, travel) for side in sides]
    for side, own_nodes in zip(sides, nodes, strict=True):
        fill_amounts(side, market, scenario.travel.usual_speed_kmh)
        fill_times(side, scenario, travel, own_nodes)
    requests.trips["required"] |= market.required
    carriers = [*market.kinds.values(), *scenario.fleets.values()]
    differ = any(each.pickup_service is not None or each.delivery_service is not None for each in carriers)
    parcels = as_requests(requests.trips, scenario.travel.services, nodes[0], differ)
    return Problem(parcels, as_crowdshippers(people.trips, nodes[1], scenario.travel.speed_by_hour), travel)


def _with_handling(problem: Problem, scenario: Scenario, kinds: Mapping[str, str]) -> Problem:
    """Whoever has no handling gets that of their kind, or else the usual."""
    usual = carriers_handling(scenario.travel)
    of_kinds = {
        name: carriers_handling(scenario.travel, kind) for name, kind in scenario.market.kinds.items()
    }
    if not (usual or any(of_kinds.values())):
        return problem
    people = [
        replace(person, handling=person.handling or of_kinds.get(kinds.get(person.id, ""), usual))
        for person in problem.crowdshippers
    ]
    return replace(problem, crowdshippers=people)


def _benchmark_market(scenario: Scenario, path: Path, streams: RandomStreams) -> Market:
    """A published instance, which states its own travel, service times and releases, or has no releases."""
    market, problem = scenario.market, read_instance(path)
    travel = scenario.travel.build(problem.travel)
    if isinstance(travel, Located):
        raise InputError(f"{path}: this format states its own travel, and cannot be put on roads or a matrix")
    unreleased = any(request.release is None for request in problem.requests)
    used = {"hourly_rate", *LIMITS, *(f"{side}_notice" for side in SIDES if unreleased)}
    notes = list(describe_idle_keys(market, used))

    def sample(members: Sequence[Member], side: str, share: float) -> list[Member]:
        kept = [member for member in members if streams.uniform(side, "sample", member.id) < share]
        if share < 1:
            notes.append(f"A sample of {len(kept):,} of {counted(len(members), side)} was taken.")
        return kept

    requests = sample(problem.requests, "request", market.request_sample)
    people = sample(problem.crowdshippers, "crowdshipper", market.crowdshipper_sample)
    problem = replace(problem, requests=requests, crowdshippers=people, travel=travel)
    return Market(with_defaults(problem, scenario, streams), notes=notes)


def with_defaults(problem: Problem, scenario: Scenario, streams: RandomStreams) -> Problem:
    """A ready-made problem, with the scenario's releases, limits, rates, stops and traffic if it has none."""
    market, speeds = scenario.market, scenario.travel.speed_by_hour
    limits = {key: getattr(market, key) for key in LIMITS if getattr(market, key) is not None}

    def completed(person: Crowdshipper) -> Crowdshipper:
        changes = {key: limit for key, limit in limits.items() if getattr(person, key) == inf}
        if market.hourly_rate and not person.hourly_rate:
            uniform = np.array([streams.uniform("crowdshipper", "hourly_rate", person.id)])
            changes["hourly_rate"] = between(uniform, market.hourly_rate, 2).item()
        if speeds and scenario.travel.mode == "car" and person.speed_by_hour is None:
            changes["speed_by_hour"] = speeds
        return replace(person, **changes) if changes else person

    problem = replace(problem, crowdshippers=list(map(completed, problem.crowdshippers)))
    if market.required:
        problem = replace(problem, requests=[replace(each, required=True) for each in problem.requests])
    return with_releases(_with_handling(problem, scenario, {}), market)


def with_releases(problem: Problem, market: MarketSettings) -> Problem:
    """Whoever has no release is known the market's notice before their first window opens."""

    def release(known: float | None, opens: float, notice: float) -> float:
        return max(0.0, opens - notice) if known is None else known

    requests = [
        replace(request, release=release(request.release, request.pickup.opens, market.request_notice))
        for request in problem.requests
    ]
    people = [
        replace(person, release=release(person.release, person.origin.opens, market.crowdshipper_notice))
        for person in problem.crowdshippers
    ]
    return replace(problem, requests=requests, crowdshippers=people)


def _tables(**lists: Sequence[LeftOut]) -> dict[str, "pd.DataFrame"]:
    if not any(lists.values()):
        return {}
    import pandas as pd

    return {name: pd.DataFrame(rows) for name, rows in lists.items() if rows}


def market_from_problem(scenario: Scenario, problem: Problem) -> Market:
    validate(problem)
    if bound := [request.id for request in problem.requests if request.carrier is not None]:
        raise InputError(
            f"request {bound[0]} already has a carrier; only `crowdship.solve` takes such a problem"
        )
    note = "The market was built in code, so scenario.toml does not describe it."
    return Market(with_defaults(problem, scenario, RandomStreams(scenario.seed)), notes=[note])
