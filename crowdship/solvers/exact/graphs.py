"""Each crowdshipper's graph: the requests that they might serve, and the times at which they might."""

from collections.abc import Iterator
from math import inf
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from crowdship.kernels.exact.graph import NODE, TERMS, Graph, Legs, Table, shorten
from crowdship.kernels.model import pack_speeds
from crowdship.kernels.timer import CALL
from crowdship.model.check import KM_SLACK, LOAD_SLACK, PAY_SLACK, TIME_SLACK
from crowdship.model.plan import final_leg
from crowdship.model.problem import Crowdshipper, Expectation, Problem
from crowdship.model.traffic import HOUR, HOURS, arrival
from crowdship.solvers.exact.meter import Meter

Numbers = NDArray[np.int64]
LATE, HEAVY, FAR, UNDERPAID = TIME_SLACK / 10, LOAD_SLACK / 10, KM_SLACK / 10, PAY_SLACK / 10
# A short cut that saves less than this share of a leg is rounding.
ROUNDING = 1e-12


class Reach(NamedTuple):
    graph: Graph
    requests: Numbers
    """The problem's number for each request of the graph."""
    direct_is_best: bool
    """Whether no leg, from the origin or to the destination either, is shortened by calling somewhere."""


def stops_of(requests: Numbers) -> Numbers:
    """The pickup and the delivery of each request in turn."""
    return (2 * requests[:, None] + (0, 1)).ravel()


def reaches(problem: Problem, meter: Meter) -> Iterator[Reach]:
    """One for each crowdshipper."""
    stops = _Stops(problem, meter)
    for k, person in enumerate(problem.crowdshippers):
        meter.spend(100_000)
        yield stops.reach(k, person)


class _Stops:
    """The stops of all requests, and the legs between them."""

    def __init__(self, problem: Problem, meter: Meter) -> None:
        self.problem, requests = problem, problem.requests
        visits = [visit for request in requests for visit in (request.pickup, request.delivery)]
        ends = [end for person in problem.crowdshippers for end in (person.origin, person.destination)]
        self.geometry = problem.travel.geometry([visit.place for visit in visits + ends])
        self.all, self.straight = slice(len(visits)), self.geometry.rows is None
        km, seconds = self._legs(self.all, self.all)
        least = (km, seconds) if self.straight else (_shortest(km, meter), _shortest(seconds, meter))
        self.legs = Legs(km, seconds, *least)
        self.direct_is_best = self.straight or (_same(km, least[0]) and _same(seconds, least[1]))
        self.longest = seconds.max(axis=1, where=seconds < inf, initial=0.0)
        nodes = self.nodes = np.zeros(len(visits), NODE)
        nodes["opens"], nodes["closes"], nodes["service"] = np.array([visit[1:] for visit in visits]).T
        nodes["load"] = [sign * request.load for request in requests for sign in (1, -1)]
        nodes["required"] = np.repeat([request.must_serve for request in requests], 2)
        nodes["on_board"] = np.repeat([request.on_board for request in requests], 2)
        nodes["row"], nodes["key"] = (
            range(len(nodes)),
            np.random.default_rng(0).integers(2**62, size=len(nodes)),
        )

    def _legs(self, sources: slice, targets: slice) -> tuple[Table, Table]:
        numbers = np.arange(len(self.geometry.points))
        tables = self.geometry.legs(numbers[sources, None], numbers[targets])
        km, seconds = (np.asarray(table, np.float64) for table in tables)
        no_way = np.isinf(km) | np.isinf(seconds)
        km[no_way] = seconds[no_way] = inf
        return km, seconds

    def reach(self, k: int, person: Crowdshipper) -> Reach:
        terms = _terms(self.problem, person)
        limits, speeds = terms[0], person.speed_by_hour
        nodes = self._in_their_day(k, person, limits)
        self._close_day(nodes, person, limits)
        first_km, first_seconds = self._least_ends(nodes)
        direct_is_best = self.direct_is_best and all(
            _same(nodes[name], least)
            for name, least in (
                ("first_km", first_km),
                ("first_seconds", first_seconds),
                ("last_km", nodes["home_km"]),
                ("last_seconds", nodes["home_seconds"]),
            )
        )
        nodes["first_seconds"] *= person.pace
        nodes["last_seconds"] *= person.pace
        nodes["home_seconds"] *= person.pace
        fits = self._narrow_windows(nodes, person, limits, first_km, first_seconds * person.pace)
        requests = [self.problem.requests[r] for r in (nodes["row"][::2][fits] // 2).tolist()]
        nodes = nodes[np.repeat(fits, 2)]
        nodes["fee"] = np.repeat([person.parcel_pay + self.problem.reward(r, person) for r in requests], 2)
        nodes = nodes[np.repeat(np.array([self.problem.allows(r, person) for r in requests], bool), 2)]
        limits["highest_fee"] = nodes["fee"].max(initial=0.0)
        calls = np.zeros(len(nodes) + 2, CALL)
        graph = Graph(nodes, terms, self.legs, pack_speeds((tuple(speeds),) if speeds else ()), calls)
        return Reach(graph, nodes["row"][::2] // 2, direct_is_best)

    def _in_their_day(self, k: int, person: Crowdshipper, limits: Any) -> Any:
        """The stops of the requests whose windows meet the crowdshipper's, with the legs to their ends."""
        nodes, origin = self.nodes.copy(), len(self.nodes) + 2 * k
        nodes["first_km"], nodes["first_seconds"] = np.squeeze(
            self._legs(slice(origin, origin + 1), self.all), 1
        )
        if not person.open_ended:
            last = self._legs(self.all, slice(origin + 1, origin + 2))
            nodes["last_km"], nodes["last_seconds"] = np.squeeze(last, 2)
        meets = (nodes["closes"] + LATE >= limits["opens"]) & (nodes["opens"] <= limits["deadline"])
        liftable = meets[::2] & (nodes["load"][::2] <= limits["capacity"])
        possible = (liftable | nodes["on_board"][::2]) & meets[1::2] & (limits["direct_km"] < inf)
        return nodes[np.repeat(possible, 2)]

    def _close_day(self, nodes: Any, person: Crowdshipper, limits: Any) -> None:
        """Give even an endless day a deadline that no route passes, and find its best and worst traffic."""
        first, last = (
            nodes[name][nodes[name] < inf].max(initial=0.0) for name in ("first_seconds", "last_seconds")
        )
        driving = (first + self.longest[nodes["row"]].sum() + last) * person.pace
        ready = nodes["opens"].max(initial=limits["opens"]) + nodes["service"].sum()
        if person.speed_by_hour and person.minds_time:
            ready += HOURS * HOUR  # They may put off leaving until traffic is at its best.
        limits["deadline"] = min(
            limits["deadline"], ready + driving / min(person.speed_by_hour or [1.0]) + 1.0
        )
        limits["closes"] = max(limits["opens"], min(limits["closes"], limits["deadline"]))
        if person.speed_by_hour and len(nodes):
            end = max(
                limits["deadline"], arrival(person.speed_by_hour, limits["closes"], limits["direct_seconds"])
            )
            hours = range(int(limits["opens"] // HOUR), int(end // HOUR) + 1)[:HOURS]
            factors = [person.speed_by_hour[hour % HOURS] for hour in hours]
            limits["quick"], limits["slow"] = 1 / max(factors), 1 / min(factors)
        # In changing traffic, a route that is sooner at every stop may depart so as to take more extra time.
        if person.minds_time and limits["opens"] < limits["closes"] and limits["quick"] < limits["slow"]:
            limits["comparable"] = False

    def _least_ends(self, nodes: Any) -> tuple[Any, Any]:
        """Fill in the least km and seconds home, and return those from the origin, by way of any stops."""
        if self.straight:
            nodes["home_km"], nodes["home_seconds"] = nodes["last_km"], nodes["last_seconds"]
            return nodes["first_km"].copy(), nodes["first_seconds"].copy()
        cells, firsts = np.ix_(nodes["row"], nodes["row"]), []
        for unit, table in (("km", self.legs.least_km), ("seconds", self.legs.least_seconds)):
            among = table[cells]
            nodes[f"home_{unit}"] = (among + nodes[f"last_{unit}"]).min(axis=1, initial=inf)
            firsts.append((among.T + nodes[f"first_{unit}"]).min(axis=1, initial=inf))
        return firsts[0], firsts[1]

    def _narrow_windows(
        self, nodes: Any, person: Crowdshipper, limits: Any, first_km: Any, first_seconds: Any
    ) -> Any:
        """Fill in `earliest` and `latest`, and say which requests fit their windows and limits."""
        pickups, drops, speeds = nodes[::2], nodes[1::2], person.speed_by_hour
        held, ends = pickups["on_board"], (pickups["row"], drops["row"])
        ride = self.legs.least_seconds[ends] * person.pace
        nodes["earliest"] = np.maximum(nodes["opens"], arrival(speeds, limits["opens"], first_seconds))
        leave = arrival(speeds, limits["deadline"], -nodes["home_seconds"])
        nodes["latest"] = np.minimum(nodes["closes"] + LATE, leave - nodes["service"])
        carried = arrival(speeds, pickups["earliest"] + pickups["service"], ride)
        drops["earliest"] = np.maximum(drops["earliest"], np.where(held, -inf, carried))
        pickups["latest"] = np.minimum(
            pickups["latest"], arrival(speeds, drops["latest"], -ride) - pickups["service"]
        )
        km = np.where(held, first_km[1::2], first_km[::2] + self.legs.least_km[ends]) + drops["home_km"]
        busy = first_seconds[::2] + ride + (pickups["service"] + drops["service"]) / limits["slow"]
        busy = np.where(held, first_seconds[1::2], busy) + drops["home_seconds"]
        fits = (held | (pickups["earliest"] <= pickups["latest"])) & (drops["earliest"] <= drops["latest"])
        fits &= km <= limits["direct_km"] + limits["max_detour"]
        fits &= busy <= limits["direct_seconds"] + max(limits["max_extra_time"], 0.0) / limits["quick"]
        # No route calls at the pickup of a parcel on board.
        pickups["earliest"][held], pickups["latest"][held] = limits["opens"], limits["opens"] - 1.0
        return fits


def _terms(problem: Problem, person: Crowdshipper) -> Any:
    terms, origin, expected = np.zeros(1, TERMS), person.origin, person.expects or Expectation()
    direct_km, direct_seconds = final_leg(problem.travel, person, origin.place)
    latest_end = arrival(person.speed_by_hour, origin.closes, direct_seconds) + person.max_extra_time
    values = {
        "opens": origin.opens,
        "closes": origin.closes,
        "arrive_by": person.destination.closes,
        "deadline": min(person.destination.closes, latest_end) + LATE,
        "direct_km": direct_km,
        "direct_seconds": direct_seconds,
        "pace": person.pace,
        "quick": 1.0,
        "slow": 1.0,
        "capacity": person.capacity + HEAVY,
        "max_detour": person.max_detour + FAR,
        "max_extra_time": person.max_extra_time + LATE,
        "max_parcels": person.max_parcels,
        "fixed_cost": person.fixed_cost,
        "rate": person.rate,
        "time_rate": person.hourly_rate / HOUR,
        "minimum_pay": person.minimum_pay,
        "expected_fixed": expected.fixed - UNDERPAID,
        "expected_rate": expected.rate,
        "expected_time_rate": expected.hourly_rate / HOUR,
        "expects": person.expects is not None,
        "minds_time": person.minds_time,
        # Somebody who is paid more for their time than they expect may accept only the slower of two routes.
        "comparable": person.expects is None or person.hourly_rate <= expected.hourly_rate,
    }
    for name, value in values.items():
        terms[name] = value
    return terms


def _shortest(table: Table, meter: Meter) -> Table:
    least = table.copy()
    np.fill_diagonal(least, 0.0)
    for via in range(len(least)):
        shorten(least, via)
        meter.spend(least.size / 10)
    return least


def _same(direct: Table, least: Table) -> bool:
    return bool((direct * (1 - ROUNDING) <= least).all())
