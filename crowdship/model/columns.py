"""Requests, crowdshippers and routes as NumPy columns, which become objects only if somebody reads them.

They are ordinary sequences and mappings, so a `Problem` or `Plan` made of them works everywhere. The
kernels take the columns as they are, which spares a day from building objects at every epoch.
"""

from abc import abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache, cached_property
from math import isnan, nan
from operator import attrgetter
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from crowdship.model.plan import LazyRoutes, Plan, Route, Stop
from crowdship.model.problem import Crowdshipper, Expectation, Handling, Problem, Request, Visit
from crowdship.read_only import FrozenDict, frozen, shared
from crowdship.travel import Place

Member = TypeVar("Member", Request, Crowdshipper)
Rows = NDArray[Any]
Numbers = NDArray[np.int64]
Floats = NDArray[np.float64]


def record(**fields: Any) -> np.dtype[Any]:
    """A record type whose fields are attributes, with or without compilation."""
    return np.dtype((np.record, np.dtype(list(fields.items()), align=True)), align=True)


def floats(names: str) -> dict[str, str]:
    return dict.fromkeys(names.split(), "f8")


def integers(names: str) -> dict[str, str]:
    return dict.fromkeys(names.split(), "i8")


def flags(names: str) -> dict[str, str]:
    return dict.fromkeys(names.split(), "?")


# The schema. A column holds the field of that name in `Place`, `Visit`, `Request` or `Crowdshipper`, except:
#   release   None is NaN
#   carrier   a row of the crowdshippers, or -1
#   speeds    a place in `Crowdshippers.speeds`, or -1
#   expects   whether there is an `Expectation`, whose fields are in the `expects_` columns
#   handling  whether there is a `Handling`, whose fields have columns of their own, in which None is UNSTATED
UNSTATED = -1.0
HANDLING = dict.fromkeys(Handling._fields, "f8")
PLACE_ROW = record(x="f8", y="f8", node="i8")
VISIT_ROW = record(x="f8", y="f8", node="i8", **floats("opens closes service"))
REQUEST_ROW = record(
    pickup=VISIT_ROW,
    delivery=VISIT_ROW,
    **floats("load price release reward"),
    **HANDLING,
    carrier="i4",
    **flags("required on_board handling"),
)
CROWDSHIPPER_ROW = record(
    origin=VISIT_ROW,
    destination=VISIT_ROW,
    **floats("capacity rate release fixed_cost parcel_pay minimum_pay max_detour pace hourly_rate"),
    **floats("max_extra_time max_parcels reward_share expects_rate expects_hourly_rate expects_fixed"),
    **HANDLING,
    speeds="i4",
    **flags("open_ended expects handling stopped"),
)
_NO_EXPECTATION = Expectation()
_EXPECTS = [f"expects_{name}" for name in Expectation._fields]


def _rows(schema: np.dtype[Any], members: Sequence[Member], **special: Sequence[Any]) -> Rows:
    """The members as rows. `special` gives the columns that are not simply a field of theirs."""
    special["release"] = [nan if member.release is None else member.release for member in members]
    special |= _handling_columns([member.handling for member in members])
    columns = [special[name] if name in special else map(read, members) for name, read in _readers(schema)]
    return np.fromiter(zip(*columns, strict=True), schema, len(members))


def _handling_columns(each: Sequence[Handling | None]) -> dict[str, Sequence[Any]]:
    if not any(each):
        return {"handling": [False] * len(each), **dict.fromkeys(HANDLING, (UNSTATED,) * len(each))}
    columns: dict[str, Sequence[Any]] = {"handling": [handling is not None for handling in each]}
    for name in HANDLING:
        times = [handling and getattr(handling, name) for handling in each]
        columns[name] = [UNSTATED if time is None else time for time in times]
    return columns


@cache
def _readers(schema: np.dtype[Any]) -> list[tuple[str, Callable[[Any], Any]]]:
    """For each column, what reads the field of that name from an object."""
    visit = ["place.x", "place.y", "place.node", "opens", "closes", "service"]
    return [
        (name, attrgetter(*(f"{name}.{part}" for part in visit)) if schema[name].names else attrgetter(name))
        for name in schema.names or ()
    ]


def _fields(schema: np.dtype[Any], row: tuple[Any, ...], *visits: str) -> dict[str, Any]:
    """A row's values by name, with its visits, release and handling as an object holds them."""
    fields = dict(zip(schema.names or (), row, strict=True))
    for name in visits:
        x, y, node, opens, closes, service = fields[name]
        fields[name] = Visit(Place(x, y, node), opens, closes, service)
    if isnan(fields["release"]):
        fields["release"] = None
    times = [None if time == UNSTATED else time for time in map(fields.pop, HANDLING)]
    fields["handling"] = Handling(*times) if fields["handling"] else None
    return fields


@shared
class _Members(Sequence[Member], Generic[Member]):
    """`ids[i]` goes with `rows[i]`. Neither may change once it has been handed over."""

    def __init__(self, ids: Sequence[str], rows: Rows) -> None:
        self.ids, self.rows = tuple(ids), rows

    @cached_property
    def number(self) -> Mapping[str, int]:
        """The row of each id."""
        return FrozenDict(zip(self.ids, range(len(self.ids)), strict=True))

    @cached_property
    def _objects(self) -> list[Member]:
        return list(map(self._object, self.ids, self.rows.tolist()))

    @abstractmethod
    def _object(self, name: str, row: tuple[Any, ...]) -> Member: ...

    def __len__(self) -> int:
        return len(self.rows)

    def __iter__(self) -> Iterator[Member]:
        return iter(self._objects)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice) or "_objects" in vars(self):
            return self._objects[index]
        return self._object(self.ids[index], self.rows.item(index))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and self._objects == list(other)

    def __add__(self, other: Sequence[Member]) -> list[Member]:
        return self._objects + list(other)

    def __radd__(self, other: Sequence[Member]) -> list[Member]:
        return list(other) + self._objects

    def __repr__(self) -> str:
        return repr(self._objects)


class Crowdshippers(_Members[Crowdshipper]):
    """Rows of `CROWDSHIPPER_ROW`, and each different `speed_by_hour` among them."""

    def __init__(self, ids: Sequence[str], rows: Rows, speeds: Sequence[tuple[float, ...]] = ()) -> None:
        super().__init__(ids, rows)
        self.speeds = tuple(speeds)

    @classmethod
    def of(cls, people: Sequence[Crowdshipper], speeds: Sequence[tuple[float, ...]] = ()) -> "Crowdshippers":
        """`speeds` are profiles that are to keep their places, ahead of any others."""
        if isinstance(people, Crowdshippers):
            return people
        profiles = {profile: place for place, profile in enumerate(speeds)}
        own_profiles = [person.speed_by_hour and tuple(person.speed_by_hour) for person in people]
        places = [profiles.setdefault(own, len(profiles)) if own else -1 for own in own_profiles]
        expectations = [person.expects or _NO_EXPECTATION for person in people]
        expected = {name: [each[i] for each in expectations] for i, name in enumerate(_EXPECTS)}
        expects = [person.expects is not None for person in people]
        rows = _rows(CROWDSHIPPER_ROW, people, speeds=places, expects=expects, **expected)
        return cls([person.id for person in people], rows, list(profiles))

    def joined(self, more: "Crowdshippers") -> "Crowdshippers":
        speeds = list(dict.fromkeys([*self.speeds, *more.speeds]))
        rows = join_rows(self.rows, more.rows)
        rows["speeds"][len(self) :] = np.array([*map(speeds.index, more.speeds), -1])[more.rows["speeds"]]
        return Crowdshippers([*self.ids, *more.ids], rows, speeds)

    def _object(self, name: str, row: tuple[Any, ...]) -> Crowdshipper:
        fields = _fields(CROWDSHIPPER_ROW, row, "origin", "destination")
        speeds = fields.pop("speeds")
        fields["speed_by_hour"] = None if speeds < 0 else self.speeds[speeds]
        expectation = Expectation(*map(fields.pop, _EXPECTS))
        fields["expects"] = expectation if fields["expects"] else None
        return Crowdshipper(name, **fields)


class Requests(_Members[Request]):
    """Rows of `REQUEST_ROW`, and the crowdshippers whose rows the column `carrier` counts."""

    def __init__(self, ids: Sequence[str], rows: Rows, carriers: Crowdshippers) -> None:
        super().__init__(ids, rows)
        self.carriers = carriers

    @classmethod
    def of(cls, requests: Sequence[Request], carriers: Crowdshippers) -> "Requests":
        if isinstance(requests, Requests) and requests.carriers.ids is carriers.ids:
            return requests
        carrier = [
            -1 if request.carrier is None else carriers.number[request.carrier] for request in requests
        ]
        return cls(
            [request.id for request in requests], _rows(REQUEST_ROW, requests, carrier=carrier), carriers
        )

    def _object(self, name: str, row: tuple[Any, ...]) -> Request:
        fields = _fields(REQUEST_ROW, row, "pickup", "delivery")
        carrier = fields["carrier"]
        fields["carrier"] = None if carrier < 0 else self.carriers.ids[carrier]
        return Request(name, **fields)


def ends_of(rows: Rows) -> NDArray[np.int64]:
    """The two visits that begin each row, as raw words, which NumPy copies faster than records."""
    words = np.ascontiguousarray(rows).view(np.int64).reshape(-1, rows.itemsize // 8)
    return np.ascontiguousarray(words[:, : 2 * VISIT_ROW.itemsize // 8])


def copy_rows(rows: Rows) -> Rows:
    """As `rows.copy()`, which would copy records field by field."""
    return np.frombuffer(bytearray(rows.tobytes()), rows.dtype)


def join_rows(first: Rows, second: Rows) -> Rows:
    """As `np.concatenate`, which would copy records field by field."""
    return np.frombuffer(bytearray(first.tobytes() + second.tobytes()), first.dtype)


def columns_of(problem: Problem) -> tuple[Requests, Crowdshippers]:
    """A problem's requests and crowdshippers as columns, which costs nothing if they are so already."""
    requests, people = problem.requests, problem.crowdshippers
    if type(requests) is Requests and requests.carriers is people:
        return requests, requests.carriers
    people = Crowdshippers.of(people)
    return Requests.of(requests, people), people


def ids_of(members: Sequence[Request] | Sequence[Crowdshipper]) -> Sequence[str]:
    return members.ids if isinstance(members, _Members) else tuple([member.id for member in members])


def numbers_of(members: Sequence[Request] | Sequence[Crowdshipper]) -> Mapping[str, int]:
    """The row of each id."""
    if isinstance(members, _Members):
        return members.number
    return {name: i for i, name in enumerate(ids_of(members))}


class NumberedRoutes(LazyRoutes):
    """A plan's routes as two columns with an entry for each stop, in the order of crowdshippers and stops.

    `carriers` holds rows of the crowdshippers. `stops` holds twice the request's row, plus 1 for a delivery.
    """

    def __init__(self, problem: Problem, carriers: Numbers, stops: Numbers) -> None:
        self._request_ids, self._crowdshipper_ids = ids_of(problem.requests), ids_of(problem.crowdshippers)
        self.carriers, self.stops = frozen(carriers), frozen(stops)

    @classmethod
    def of(cls, problem: Problem, plan: Plan) -> "NumberedRoutes":
        """Any plan that names only members of the problem."""
        routes = plan.routes
        if isinstance(routes, NumberedRoutes) and routes.numbers(problem):
            return routes
        requests, people = numbers_of(problem.requests), numbers_of(problem.crowdshippers)
        names = sorted(routes, key=people.__getitem__)
        carriers = [people[name] for name in names for _ in routes[name]]
        stops = [
            2 * requests[request] + (kind == "delivery") for name in names for kind, request in routes[name]
        ]
        return cls(problem, np.array(carriers, np.int64), np.array(stops, np.int64))

    def numbers(self, problem: Problem) -> bool:
        """Whether the columns count the rows of this problem."""
        same_requests = self._request_ids == ids_of(problem.requests)
        return same_requests and self._crowdshipper_ids == ids_of(problem.crowdshippers)

    def stops_of(self, row: int) -> Numbers:
        first, end = self.carriers.searchsorted((row, row + 1)).tolist()
        return self.stops[first:end]

    def route(self, row: int) -> Route:
        """One crowdshipper's route, which may be empty, without building the others."""
        return self._named(self.stops_of(row))

    @cached_property
    def holders(self) -> Numbers:
        """For each request, the row of the crowdshipper who delivers it, or -1."""
        holders = np.full(len(self._request_ids), -1)
        holders[self.stops >> 1] = self.carriers
        return frozen(holders)

    def _named(self, stops: Numbers) -> Route:
        ids = self._request_ids
        return tuple([Stop("delivery" if stop & 1 else "pickup", ids[stop >> 1]) for stop in stops.tolist()])

    @cached_property
    def _routes(self) -> Mapping[str, Route]:
        routes: dict[str, list[Stop]] = {}
        for k, stop in zip(self.carriers.tolist(), self._named(self.stops), strict=True):
            routes.setdefault(self._crowdshipper_ids[k], []).append(stop)
        return {name: tuple(route) for name, route in routes.items()}

    def __getitem__(self, name: str) -> Route:
        return self._routes[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._routes)

    def __len__(self) -> int:
        return int(np.count_nonzero(np.diff(self.carriers, prepend=-1)))

    def __repr__(self) -> str:
        return repr(self._routes)
