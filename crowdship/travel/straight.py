"""Travel in straight lines, on the globe or on a plane."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import asin, atan2, ceil, cos, degrees, hypot, isnan, nan, radians, sin, sqrt
from typing import Any

import numpy as np
from numpy.typing import NDArray

from crowdship.travel.base import STEP_SLACK, Geometry, Place, Places, Travel

EARTH_RADIUS_KM = 6371.0
_RADIAN = radians(1)


def coordinates(places: Sequence[Place]) -> NDArray[np.float64]:
    """The places' x and y as an array of shape (places, 2)."""
    if isinstance(places, Places):
        return np.array([places.rows["x"], places.rows["y"]]).T
    return np.array([[place.x for place in places], [place.y for place in places]], dtype=np.float64).T


def on_globe(latitude_longitude: NDArray[np.float64]) -> NDArray[np.float64]:
    """Rows of latitude and longitude as points in space, in km from the Earth's centre."""
    lat, lon = np.radians(latitude_longitude).T
    across = np.cos(lat)
    return EARTH_RADIUS_KM * np.array([across * np.cos(lon), across * np.sin(lon), np.sin(lat)]).T


def on_plane(xy: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.column_stack([xy, np.zeros(len(xy))])


# Kernels call the next six functions too. `travel` is a `GreatCircle`, a `Planar` or a tuple of their
# fields, and `a` and `b` are places or records with an `x` and a `y`.


def point_in_space(a: Any, geographic: bool) -> tuple[float, float, float]:
    """`on_globe` or `on_plane`, for one place."""
    if not geographic:
        return a.x, a.y, 0.0
    latitude, longitude = radians(a.x), radians(a.y)
    across = cos(latitude)
    x, y = across * cos(longitude), across * sin(longitude)
    return EARTH_RADIUS_KM * x, EARTH_RADIUS_KM * y, EARTH_RADIUS_KM * sin(latitude)


def angle_between(a: Any, b: Any) -> float:
    """The haversine formula: the angle between two places at the Earth's centre."""
    latitude_a = a.x * _RADIAN
    latitude_b = b.x * _RADIAN
    north = sin((latitude_a - latitude_b) * 0.5)
    east = sin((a.y - b.y) * _RADIAN * 0.5)
    haversine = north * north + cos(latitude_a) * cos(latitude_b) * (east * east)
    return 2 * asin(sqrt(haversine) if haversine < 1 else 1.0)


def leg_on_globe(travel: Any, a: Any, b: Any) -> tuple[float, float]:
    km = EARTH_RADIUS_KM * angle_between(a, b) * travel.detour_factor
    return km, km / travel.speed_kmh * 3600


def leg_on_plane(travel: Any, a: Any, b: Any) -> tuple[float, float]:
    km = hypot(a.x - b.x, a.y - b.y) * travel.unit_km * travel.detour_factor
    seconds = km / travel.speed_kmh * 3600
    if travel.step:
        seconds = travel.step * ceil(seconds / travel.step - STEP_SLACK)
    return km, seconds


def turn_on_globe(travel: Any, a: Any, b: Any, seconds: float) -> tuple[float, float]:
    """Where somebody is after so many seconds on the way from a to b, or NaN if they have arrived."""
    angle = angle_between(a, b)
    whole = EARTH_RADIUS_KM * angle * travel.detour_factor / travel.speed_kmh * 3600
    if seconds >= whole:
        return nan, nan
    share = seconds / whole
    of_a = sin((1 - share) * angle)
    of_b = sin(share * angle)
    across_a = of_a * cos(radians(a.x))
    across_b = of_b * cos(radians(b.x))
    x = across_a * cos(radians(a.y)) + across_b * cos(radians(b.y))
    y = across_a * sin(radians(a.y)) + across_b * sin(radians(b.y))
    z = of_a * sin(radians(a.x)) + of_b * sin(radians(b.x))
    return degrees(atan2(z, hypot(x, y))), degrees(atan2(y, x))


def turn_on_plane(travel: Any, a: Any, b: Any, seconds: float) -> tuple[float, float]:
    if travel.step:
        # Just short of a whole step, so that nobody who measures the part driven rounds it up further.
        seconds = travel.step * max(0.0, ceil(seconds / travel.step - STEP_SLACK) - 1e-6)
    whole = leg_on_plane(travel, a, b)[0] / travel.speed_kmh * 3600
    if seconds >= whole:
        return nan, nan
    share = seconds / whole
    return a.x + share * (b.x - a.x), a.y + share * (b.y - a.y)


@dataclass(frozen=True)
class GreatCircle(Travel):
    """Travel along great circles, between latitudes and longitudes.

    Args:
        speed_kmh: The speed, in km/h.
        detour_factor: Multiplies the length and the time of every leg, since streets are not straight.
    """

    speed_kmh: float = 30.0
    detour_factor: float = 1.0
    geographic = True

    def leg(self, a: Place, b: Place) -> tuple[float, float]:
        return leg_on_globe(self, a, b)

    def geometry(self, places: Sequence[Place]) -> Geometry:
        return Geometry(
            on_globe(coordinates(places)), EARTH_RADIUS_KM, self.detour_factor, 3600 / self.speed_kmh
        )

    def turn(self, a: Place, b: Place, seconds: float) -> Place | None:
        x, y = turn_on_globe(self, a, b, seconds)
        return None if isnan(x) else Place(x, y)


@dataclass(frozen=True)
class Planar(Travel):
    """Travel in straight lines on a plane.

    Args:
        speed_kmh: The speed, in km/h.
        detour_factor: Multiplies the length and the time of every leg.
        unit_km: The km in one unit of x or y.
        step: If not 0, travel times are rounded up to a multiple of this many seconds.
    """

    speed_kmh: float = 30.0
    detour_factor: float = 1.0
    unit_km: float = 1.0
    step: float = 0.0
    geographic = False

    def leg(self, a: Place, b: Place) -> tuple[float, float]:
        return leg_on_plane(self, a, b)

    def geometry(self, places: Sequence[Place]) -> Geometry:
        points = on_plane(coordinates(places) * self.unit_km)
        return Geometry(points, 0.0, self.detour_factor, 3600 / self.speed_kmh, self.step)

    def turn(self, a: Place, b: Place, seconds: float) -> Place | None:
        x, y = turn_on_plane(self, a, b, seconds)
        return None if isnan(x) else Place(x, y)
