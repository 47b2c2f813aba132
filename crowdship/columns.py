"""Requests, crowdshippers and routes as NumPy columns, which become objects only if somebody reads them.

They are ordinary sequences and mappings, so a `Problem` or `Plan` made of them works everywhere. The
kernels take the columns as they are, which spares a day from building objects at every epoch.
"""

from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from math import isnan, nan
from struct import Struct
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from crowdship.plan import LazyRoutes, Plan, Route, Stop
from crowdship.problem import Crowdshipper, Expectation, Problem, Request, Visit
from crowdship.read_only import FrozenDict, frozen
from crowdship.travel import Place

Member = TypeVar("Member", Request, Crowdshipper)
Rows = NDArray[Any]
Numbers = NDArray[np.int64]


def _each(kind: str, names: str) -> list[tuple[str, str]]:
    return [(name, kind) for name in names.split()]


# The fields are named as in `Visit`, `Request` and `Crowdshipper`. A `release` of None is NaN.
VISIT_ROW = np.dtype([*_each("f8", "x y"), ("node", "i8"), *_each("f8", "opens closes service")])
# `carrier` is a row of the crowdshippers, or -1.
REQUEST_ROW = np.dtype(
    [
        ("pickup", VISIT_ROW),
        ("delivery", VISIT_ROW),
        *_each("f8", "load price release reward"),
        ("carrier", "i4"),
        *_each("?", "required on_board"),
    ],
    align=True,
)
# `speeds` is a place in `Crowdshippers.speeds`, or -1. `expects` says whether the `expects_` fields count.
CROWDSHIPPER_ROW = np.dtype(
    [
        ("origin", VISIT_ROW),
        ("destination", VISIT_ROW),
        *_each("f8", "capacity rate release fixed_cost parcel_pay minimum_pay max_detour pace hourly_rate"),
        *_each(
            "f8", "max_extra_time max_parcels reward_share expects_rate expects_hourly_rate expects_fixed"
        ),
        ("speeds", "i4"),
        *_each("?", "open_ended expects"),
    ],
    align=True,
)
# The same layouts for `struct`, which fills them several times as fast as NumPy does from tuples.
_REQUEST, _CROWDSHIPPER = Struct("2dq3d2dq3d4di2?2x"), Struct("2dq3d2dq3d15di2?2x")
_NO_EXPECTATION = Expectation()


class _Members(Sequence[Member], Generic[Member]):
    """`ids[i]` goes with `rows[i]`. Neither may change once it has been handed over."""

    def __init__(self, ids: Sequence[str], rows: Rows) -> None:
        self.ids, self.rows = tuple(ids), rows

    @cached_property
    def number(self) -> Mapping[str, int]:
        """The row of each id."""
        return FrozenDict(zip(self.ids, range(len(self.ids)), strict=True))

    @property
    def ends(self) -> NDArray[np.int64]:
        """The two visits that begin each row, as raw numbers, which NumPy copies faster than records."""
        words = np.ascontiguousarray(self.rows).view(np.int64).reshape(-1, self.rows.itemsize // 8)
        return words[:, : 2 * VISIT_ROW.itemsize // 8]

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
    def of(cls, people: Sequence[Crowdshipper]) -> "Crowdshippers":
        if isinstance(people, Crowdshippers):
            return people
        speeds: dict[tuple[float, ...], int] = {}
        rows = bytearray().join(
            _CROWDSHIPPER.pack(
                *c.origin[0], *c.origin[1:], *c.destination[0], *c.destination[1:],
                c.capacity, c.rate, nan if c.release is None else c.release, c.fixed_cost, c.parcel_pay,
                c.minimum_pay, c.max_detour, c.pace, c.hourly_rate, c.max_extra_time, c.max_parcels,
                c.reward_share, *(c.expects or _NO_EXPECTATION),
                -1 if c.speed_by_hour is None else speeds.setdefault(tuple(c.speed_by_hour), len(speeds)),
                c.open_ended, c.expects is not None,
            )
            for c in people
        )  # fmt: skip
        return cls([person.id for person in people], np.frombuffer(rows, CROWDSHIPPER_ROW), list(speeds))

    def joined(self, more: "Crowdshippers", last: int | None = None) -> "Crowdshippers":
        """These and then `more`, or only the `last` so many of them."""
        speeds = list(dict.fromkeys([*self.speeds, *more.speeds]))
        rows, kept = join_rows(self.rows, more.rows), slice(-last if last else 0, None)
        rows["speeds"][len(self) :] = np.array([*map(speeds.index, more.speeds), -1])[more.rows["speeds"]]
        return Crowdshippers([*self.ids, *more.ids][kept], rows[kept], speeds)

    def _object(self, name: str, row: tuple[Any, ...]) -> Crowdshipper:
        origin, destination, capacity, rate, release, *terms, share = row[:-6]
        *expected, speeds, open_ended, expects = row[-6:]
        return Crowdshipper(
            name, _visit(origin), _visit(destination), capacity, rate, None if isnan(release) else release,
            open_ended, *terms, speed_by_hour=None if speeds < 0 else self.speeds[speeds],  # type: ignore[misc]
            reward_share=share, expects=Expectation(*expected) if expects else None,
        )  # fmt: skip


class Requests(_Members[Request]):
    """Rows of `REQUEST_ROW`, and the crowdshippers whose rows the column `carrier` counts."""

    def __init__(self, ids: Sequence[str], rows: Rows, carriers: Crowdshippers) -> None:
        super().__init__(ids, rows)
        self.carriers = carriers

    @classmethod
    def of(cls, requests: Sequence[Request], carriers: Crowdshippers) -> "Requests":
        if isinstance(requests, Requests) and requests.carriers.ids is carriers.ids:
            return requests
        rows = bytearray().join(
            _REQUEST.pack(
                *r.pickup[0], *r.pickup[1:], *r.delivery[0], *r.delivery[1:],
                r.load, r.price, nan if r.release is None else r.release, r.reward,
                -1 if r.carrier is None else carriers.number[r.carrier], r.required, r.on_board,
            )
            for r in requests
        )  # fmt: skip
        return cls([request.id for request in requests], np.frombuffer(rows, REQUEST_ROW), carriers)

    def _object(self, name: str, row: tuple[Any, ...]) -> Request:
        pickup, delivery, load, price, release, reward, carrier, required, on_board = row
        return Request(
            name, _visit(pickup), _visit(delivery), load, price, None if isnan(release) else release,
            required, None if carrier < 0 else self.carriers.ids[carrier], on_board, reward,
        )  # fmt: skip


def join_rows(first: Rows, second: Rows) -> Rows:
    """As `np.concatenate`, which would copy records field by field."""
    return np.frombuffer(bytearray(first.tobytes() + second.tobytes()), first.dtype)


def _visit(row: tuple[Any, ...]) -> Visit:
    return Visit(Place(*row[:3]), *row[3:])


def columns_of(problem: Problem) -> tuple[Requests, Crowdshippers]:
    """A problem's requests and crowdshippers as columns, which costs nothing if they are so already."""
    people = Crowdshippers.of(problem.crowdshippers)
    return Requests.of(problem.requests, people), people


def in_columns(problem: Problem) -> Problem:
    """The same problem, made of columns."""
    requests, people = columns_of(problem)
    if requests is problem.requests and people is problem.crowdshippers:
        return problem
    return replace(problem, requests=requests, crowdshippers=people)


def ids_of(members: Sequence[Request] | Sequence[Crowdshipper]) -> Sequence[str]:
    return members.ids if isinstance(members, _Members) else [member.id for member in members]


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
        """Whether the columns are certain to count the rows of this problem."""
        same_requests = self._request_ids is ids_of(problem.requests)
        return same_requests and self._crowdshipper_ids is ids_of(problem.crowdshippers)

    def route(self, row: int) -> Route:
        """One crowdshipper's route, which may be empty, without building the others."""
        first, end = self.carriers.searchsorted((row, row + 1)).tolist()
        return self._named(self.stops[first:end])

    @cached_property
    def holders(self) -> Numbers:
        """For each request, the row of the crowdshipper who delivers it, or -1."""
        return self._links[0, 1::2]

    def _named(self, stops: Numbers) -> Route:
        ids = self._request_ids
        return tuple([Stop("delivery" if stop & 1 else "pickup", ids[stop >> 1]) for stop in stops.tolist()])

    @cached_property
    def _routes(self) -> Mapping[str, Route]:
        routes: dict[str, list[Stop]] = {}
        for k, stop in zip(self.carriers.tolist(), self._named(self.stops), strict=True):
            routes.setdefault(self._crowdshipper_ids[k], []).append(stop)
        return {name: tuple(route) for name, route in routes.items()}

    def changed(self, other: "NumberedRoutes") -> Numbers:
        """The rows of the crowdshippers whose route is another in `other`, a plan of the same problem."""
        differ = (self._links != other._links).any(axis=0)
        holders = np.union1d(self._links[0, differ], other._links[0, differ])
        return holders[holders >= 0]

    @cached_property
    def _links(self) -> Numbers:
        """For each stop of the problem, its carrier and the entry before it on the route, or -1."""
        links = np.full((2, 2 * len(self._request_ids)), -1)
        links[0, self.stops] = self.carriers
        links[1, self.stops[1:]] = np.where(np.diff(self.carriers), -1, self.stops[:-1])
        return frozen(links)

    def __getitem__(self, name: str) -> Route:
        return self._routes[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._routes)

    def __len__(self) -> int:
        return int(np.count_nonzero(np.diff(self.carriers, prepend=-1)))

    def __repr__(self) -> str:
        return repr(self._routes)
