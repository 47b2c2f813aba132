"""Plans, their schedules and their profit, in plain Python."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from crowdship.problem import Crowdshipper, Problem, Request, Visit
from crowdship.travel import Place, Travel


class Stop(NamedTuple):
    """One end of a request, named by the request's id."""

    kind: Literal["pickup", "delivery"]
    request: str

    def visit(self, requests: Mapping[str, Request]) -> Visit:
        request = requests[self.request]
        return request.pickup if self.kind == "pickup" else request.delivery


Route = tuple[Stop, ...]


@dataclass(frozen=True)
class Plan:
    """The stops between origin and destination for each crowdshipper, by id. Empty routes are dropped."""

    routes: Mapping[str, Sequence[Stop]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        object.__setattr__(
            self, "routes", {name: tuple(route) for name, route in self.routes.items() if route}
        )

    @property
    def served(self) -> set[str]:
        """The ids of the requests delivered."""
        return {stop.request for route in self.routes.values() for stop in route if stop.kind == "delivery"}


class Call(NamedTuple):
    """The times at one place of a schedule, and the km driven since the origin."""

    place: Place
    arrive: float
    start: float
    leave: float
    km: float


class Totals(NamedTuple):
    revenue: float
    pay: float
    detour_km: float

    @property
    def profit(self) -> float:
        return self.revenue - self.pay


def final_leg(travel: Travel, crowdshipper: Crowdshipper, place: Place) -> tuple[float, float]:
    """Km and seconds, at their own pace, from `place` straight to the crowdshipper's destination."""
    if crowdshipper.open_ended:
        return 0.0, 0.0
    km, seconds = travel.leg(place, crowdshipper.destination.place)
    return km, seconds * crowdshipper.pace


def schedule(travel: Travel, crowdshipper: Crowdshipper, visits: Sequence[Visit]) -> list[Call]:
    """The earliest times at the origin, each visit and the destination, whether or not they are late."""
    place, now, km = crowdshipper.origin.place, crowdshipper.origin.opens, 0.0
    calls = [Call(place, now, now, now, km)]
    for visit in visits:
        length, seconds = travel.leg(place, visit.place)
        arrive = now + seconds * crowdshipper.pace
        start = max(arrive, visit.opens)
        place, now, km = visit.place, start + visit.service, km + length
        calls.append(Call(place, arrive, start, now, km))
    length, seconds = final_leg(travel, crowdshipper, place)
    end = place if crowdshipper.open_ended else crowdshipper.destination.place
    return [*calls, Call(end, now + seconds, now + seconds, now + seconds, km + length)]


def detour_km(travel: Travel, crowdshipper: Crowdshipper, calls: Sequence[Call]) -> float:
    """How much longer a schedule is than the crowdshipper's own trip."""
    return calls[-1].km - final_leg(travel, crowdshipper, crowdshipper.origin.place)[0]


def route_totals(problem: Problem, crowdshipper: Crowdshipper, route: Sequence[Stop]) -> Totals:
    if not route:
        return Totals(0.0, 0.0, 0.0)
    requests = problem.request_by_id
    calls = schedule(problem.travel, crowdshipper, [stop.visit(requests) for stop in route])
    detour = detour_km(problem.travel, crowdshipper, calls)
    prices = [requests[stop.request].price for stop in route if stop.kind == "delivery"]
    return Totals(sum(prices), crowdshipper.pay(detour, len(prices)), detour)


def totals(problem: Problem, plan: Plan) -> Totals:
    """A plan's revenue, pay and detour."""
    routes = [
        route_totals(problem, problem.crowdshipper_by_id[name], route) for name, route in plan.routes.items()
    ]
    return Totals(*(sum((route[column] for route in routes), 0.0) for column in range(3)))
