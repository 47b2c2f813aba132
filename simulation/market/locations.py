"""Where trips start and end.

Points are drawn evenly over an area or the roads, at hot spots, or within the zones that a table names. They
are then put on the roads, or on the places of a matrix.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from math import pi
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from crowdship.errors import InputError
from crowdship.formats.places.coordinates import FAR_KM, apart_km, look_swapped
from crowdship.formats.places.ids import PlaceFile, Places
from crowdship.formats.tables.table import Floats, Mask
from crowdship.formats.trips.columns import ENDS
from crowdship.formats.trips.reader import TripFile
from crowdship.travel import Travel
from crowdship.travel.matrix import Located
from crowdship.travel.straight import EARTH_RADIUS_KM, coordinates
from simulation.market.participants import LeftOut, Participants, between
from simulation.scenario.market import MarketSettings

if TYPE_CHECKING:
    from crowdship.formats.places.zones import Area, Zones

IZMIR = ((38.0, 38.5), (27.0, 27.5))
_ATTEMPTS = 1000
_SPARSE = 0.02
"""Zones that cover this share of their box are missed in all attempts by one point in 600 million."""
_KM_PER_DEGREE = EARTH_RADIUS_KM * pi / 180
_SHARES = {"request": ("pickups", "deliveries"), "crowdshipper": ("origins", "destinations")}

Box = tuple[tuple[float, float], tuple[float, float]]

# How often a point is drawn to find one near a road. A zone that has none is off the map.
_ATTEMPTS_IN_A_ZONE = 60

_ENDS = {"request": ("pickup", "delivery"), "crowdshipper": ("origin", "destination")}


@dataclass(frozen=True)
class Ground:
    """Where points may be drawn: in a box, on the travel's network, or on the part of that in the box.

    Given zones, they must also lie in one of them.
    """

    box: Box | None
    network: Located | None
    zones: "Zones | None" = None

    @cached_property
    def _scattered_zones(self) -> "Area | None":
        """Zones that lie far apart, which a point drawn in the box around them would seldom hit."""
        return self.zones.if_sparse(self.box, _SPARSE) if self.zones and self.box else None

    def anywhere(self, side: Participants, end: str, attempt: Sequence[int]) -> Floats:
        if self._scattered_zones:
            uniform = [side.uniform(end, "zones", number, *attempt) for number in range(3)]
            return self._scattered_zones.draw(np.column_stack(uniform)).round(5)
        if self.box is None:
            assert self.network
            return coordinates(self.network.sample(side.uniform(end, "road", *attempt)))
        # The thesis has 3 decimals. An area too small for them would have all its points on a few lines.
        decimals = 3 if min(high - low for low, high in self.box) >= 0.25 else 5
        draws = (side.uniform(f"{end}_{axis}", *attempt) for axis in ("lat", "lon"))
        return np.column_stack(
            [between(u, bounds, decimals) for u, bounds in zip(draws, self.box, strict=True)]
        )

    def in_box(self, points: Floats) -> Mask:
        low, high = np.transpose(self.box or ((-90, 90), (-180, 180)))
        return np.asarray(((low <= points) & (points <= high)).all(axis=1))

    def reachable(self, points: Floats) -> Mask:
        zoned = self.zones.holding(points) >= 0 if self.zones else np.ones(len(points), bool)
        if self.network is None:
            return zoned
        return zoned & np.array([found.fault is None for found in self.network.snap(points)], bool)


def choose_ground(
    market: MarketSettings, travel: Travel, sides: Sequence[Participants], zones: "Zones | None"
) -> Ground:
    network = travel if isinstance(travel, Located) else None
    known = np.concatenate([side.trips[end] for side in sides for end in ("start", "end")])
    known = known[~np.isnan(known[:, 0])]
    if market.latitude and market.longitude:
        return Ground((market.latitude, market.longitude), network)
    if network or not len(known):
        return Ground(None if network else zones.box if zones else IZMIR, network, zones)
    # Percentiles, so that a stray point does not stretch the area over open country.
    (south, west), (north, east) = np.percentile(known, [1, 99], axis=0).round(5).tolist()
    return Ground(((south, north), (west, east)), None, zones)


def draw_places(
    side: Participants,
    market: MarketSettings,
    ground: Ground,
    longest_km: Floats,
    starts: Floats | None = None,
) -> None:
    """`longest_km` limits each straight line from start to end. Any `starts` but NaN are kept."""
    _check_hot_spots(market, ground)
    start_share, end_share = _SHARES[side.name]
    drawn = _draw_end(side, market, ground, "start", start_share, np.full(len(side.trips), np.inf))
    side.trips["start"] = drawn if starts is None else np.where(np.isnan(starts), drawn, starts)
    side.trips["end"] = _draw_end(side, market, ground, "end", end_share, longest_km)


def shoppers_origins(people: Participants, requests: Participants, market: MarketSettings) -> Floats | None:
    """The pickup of a request drawn at random, for each person whose kind starts there. Otherwise NaN."""
    kinds = [name for name, kind in market.kinds.items() if kind.starts_at == "pickups"]
    if not (kinds and len(requests.trips)):
        return None
    places, counts = np.unique(requests.trips["start"], axis=0, return_counts=True)
    is_shopper = np.isin(people.trips["kind"], kinds)
    return np.where(is_shopper[:, None], places[people.choose("store", counts)], np.nan)


def _draw_end(
    side: Participants, market: MarketSettings, ground: Ground, end: str, share: str, reach: Floats
) -> Floats:
    """Each point is drawn again until it fits. One whose hot spot is out of reach is drawn elsewhere."""
    spots, starts, limited = list(market.hot_spots.values()), side.trips["start"], np.isfinite(reach)
    shares = [getattr(spot, share) for spot in spots]
    chosen = side.choose(f"{end} hot spot", [*shares, max(0.0, 1 - sum(shares))])
    discs = np.array([*((spot.latitude, spot.longitude, spot.radius_km) for spot in spots), (0, 0, 0)])[
        chosen
    ]
    gathered = chosen < len(spots)
    outside = limited & ~ground.in_box(starts)  # at a hot spot beyond the area, which may be out of reach
    points, wanted = np.zeros((len(chosen), 2)), np.ones(len(chosen), bool)
    for number in range(_ATTEMPTS):
        attempt = [number] if number else []
        free = wanted & ~gathered & ~limited
        drawn = ground.anywhere(side, end, attempt) if free.any() else np.zeros_like(points)
        if gathered.any() or limited.any():
            far, angle = (
                side.uniform(end, "distance", *attempt),
                2 * pi * side.uniform(end, "angle", *attempt),
            )
            drawn[limited] = _around(starts[limited], (reach * np.sqrt(far + 1e-12))[limited], angle[limited])
            drawn[gathered] = _around(discs[gathered, :2], (discs[:, 2] * far)[gathered], angle[gathered])
        too_far = limited & (apart_km(drawn, starts) > reach)
        fits = wanted & ~too_far & (gathered | outside | ground.in_box(drawn))
        fits[fits] = ground.reachable(drawn[fits])
        points[fits], wanted, gathered = drawn[fits], wanted & ~fits, gathered & ~too_far
        if not wanted.any():
            return points
    first = wanted.argmax()
    key = (
        f"hot_spots.{list(market.hot_spots)[chosen[first]]}" if gathered[first] else "latitude and longitude"
    )
    key = "places" if ground.zones and not gathered[first] else key
    key = "max_request_km or max_trip_km" if limited[first] and not gathered[first] else key
    ground_is = "the zones" if ground.zones else "the map"
    advice = "; see travel.max_snap_m" * bool(ground.network)
    raise InputError(f"market.{key}: too little of {ground_is} lies there to draw {share}{advice}")


def _around(middles: Floats, km: Floats, angle: Floats) -> Floats:
    latitude = (middles[:, 0] + km * np.cos(angle) / _KM_PER_DEGREE).clip(-90, 90)
    longitude = middles[:, 1] + km * np.sin(angle) / _KM_PER_DEGREE / np.cos(np.radians(middles[:, 0]))
    return np.column_stack([latitude, (longitude + 180) % 360 - 180]).round(5)


def _check_hot_spots(market: MarketSettings, ground: Ground) -> None:
    box = ground.box or np.reshape(ground.network.bounds if ground.network else IZMIR, (2, 2))
    middle = np.mean(box, axis=1)
    for name, spot in market.hot_spots.items():
        point = np.array([spot.latitude, spot.longitude])
        if (km := apart_km(point, point.clip(*np.transpose(box)))[0]) > FAR_KM:
            swapped = look_swapped(point, middle)[0]
            advice = "its coordinates look swapped" if swapped else "set market.latitude and market.longitude"
            raise InputError(
                f"market.hot_spots.{name} is {km:,.0f} km from the market's area around "
                f"{middle[0]:.2f}, {middle[1]:.2f}; {advice}"
            )


def zones_of(file: PlaceFile | None, tables: Sequence[TripFile]) -> "Zones | None":
    """The zones that results are reported by, under the ids that the tables use."""
    if file is None or file.shapes is None:
        return None
    if not file.id_columns:
        raise InputError(f"{file.path}: its zones have no ids; name a property in market.place_columns.id")
    named = (table.places for table in tables if table.places and table.places.file is file)
    return _zones(next(named, file.keyed(file.id_columns[0])))


@lru_cache(2)
def _zones(places: Places) -> "Zones":
    from crowdship.formats.places.zones import Zones

    return Zones(places)


def draw_within_zones(side: Participants, travel: Travel) -> None:
    places = side.file and side.file.places
    if not places or places.file.shapes is None:
        return
    for k, end in enumerate(ENDS):
        wanted = np.flatnonzero(side.trips["places"][:, k] >= 0)
        for attempt in range(_ATTEMPTS_IN_A_ZONE if isinstance(travel, Located) else 1):
            purpose, names = (side.name, end, "zone", attempt), side.trips["id"][wanted]
            draws = [side.streams.uniform(*purpose, n, name) for name in names for n in range(3)]
            points = _zones(places).draw(side.trips["places"][wanted, k], np.reshape(draws, (-1, 3)))
            side.trips[end][wanted] = points
            if isinstance(travel, Located):
                wanted = wanted[np.array([found.fault is not None for found in travel.snap(points)], bool)]


def leave_out_off_map(side: Participants, travel: Travel, skip_bad_rows: bool) -> list[LeftOut]:
    """Drop the rows with an end too far from the network.

    An export of trips usually covers more than the map, so those are only counted. A request that
    vanished would flatter the service rate, so that takes `skip_bad_rows`.
    """
    if not (isinstance(travel, Located) and side.file and len(side.trips)):
        return []
    ends = (travel.snap(side.trips[end]) for end in ("start", "end"))
    causes = [
        "; ".join(
            f"the {end} {found.fault}"
            for end, found in zip(_ENDS[side.name], pair, strict=True)
            if found.fault
        )
        for pair in zip(*ends, strict=True)
    ]
    table, off = side.file.table, np.array(causes) != ""
    rows = [(trip["row"], trip["id"], cause) for trip, cause in zip(side.trips, causes, strict=True) if cause]
    if off.all() or (rows and side.is_requests and not skip_bad_rows):
        advice = "; market.skip_bad_rows = true leaves them out" * (not off.all())
        raise InputError(
            f"{table.source}: {len(rows):,} of {len(off):,} {side.name}s are outside the map{advice}",
            *(f"{table.where(row)}: {side.name} {name}: {cause}" for row, name, cause in rows),
        )
    side.trips = side.trips[~off]
    return [LeftOut(side.file.path.name, table.lines.item(row), name, cause) for row, name, cause in rows]


def nodes_of(side: Participants, travel: Travel) -> NDArray[np.int64]:
    """For each trip, the nodes of its start and end; -1 where travel is in straight lines."""
    if not isinstance(travel, Located):
        return np.full((len(side.trips), 2), -1)
    nodes = [[found.place.node for found in travel.snap(side.trips[end])] for end in ("start", "end")]
    return np.array(nodes, np.int64).T
