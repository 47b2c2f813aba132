"""Latitudes and longitudes: converting to them, and the usual ways in which they go wrong."""

import re
from math import inf, nan
from pathlib import Path
from typing import Any

import numpy as np

from crowdship.errors import InputError, missing_extra
from crowdship.formats.tables.table import Floats, Mask, Table
from crowdship.travel.straight import on_globe

FAR_KM = 300.0
"""Too far apart to be in one city's market."""
_ROUNDING = 1e-6
"""Degrees: about 10 cm."""

NAME_THE_SYSTEM = 'name their system, as in market.places_crs = "EPSG:27700"'
_IN_DEGREES = re.compile(r"(CRS:?84|EPSG:+4326)$", re.IGNORECASE)


def centre(points: Floats) -> Floats:
    """One of the points, in the thick of them."""
    return points[apart_km(points, np.median(points, axis=0)).argmin()]


def apart_km(points: Floats, others: Floats) -> Floats:
    """Straight through the Earth, which within a city is as good as over it."""
    return np.linalg.norm(on_globe(points.reshape(-1, 2)) - on_globe(others.reshape(-1, 2)), axis=1)


def look_swapped(points: Floats, middle: Floats, reach_km: float = FAR_KM) -> Mask:
    """Which points are far from `middle`, and would be near it with latitude and longitude exchanged."""
    km = apart_km(points, middle)
    return (km > reach_km) & (apart_km(points[..., ::-1], middle) < np.minimum(km / 5, FAR_KM))


def _without_rounding(points: Floats, limits: tuple[float, float]) -> Floats:
    """A program that cuts a shape at the antimeridian may write 180.00000000000006 for 180."""
    excess = abs(points) - limits
    return np.where((excess > 0) & (excess < _ROUNDING), np.copysign(limits, points), points)


def read_points(table: Table, latitude: str, longitude: str) -> Floats:
    """Shape (rows, 2), NaN where a cell is bad."""
    points = np.column_stack([table.numbers(name, -inf, inf) for name in (latitude, longitude)])
    points = _without_rounding(points, (90, 180))
    size = abs(points)
    projected = len(size) and (size > 1000).all(axis=1).mean() > 0.5
    swapped = (
        (size[:, 0] > 90) & (size[:, 0] <= 180) & (size[:, 1] <= 90) & (size[:, 0] > np.floor(size[:, 0]))
    )
    table.complain(swapped, latitude, "a latitude lies between -90 and 90; is it swapped with the longitude?")
    for k, (name, what, most) in enumerate([(latitude, "latitude", 90), (longitude, "longitude", 180)]):
        cause, beyond = f"a {what} lies between -{most} and {most} degrees", size[:, k] > most
        table.complain(beyond & all_nines(size[:, k]), name, f"{cause}; this stands for an unknown place")
        if projected:
            table.complain(
                beyond, name, f"{cause}; these are projected coordinates, or lack their decimal mark"
            )
        table.complain(beyond & (size[:, k] > 1000), name, f"{cause}; is the decimal mark missing?")
        table.complain(beyond, name, cause)
    return np.where(size > (90, 180), nan, points)


def all_nines(values: Floats) -> Mask:
    """Which values are such as 99, 999.9 or 9999, which databases write for "unknown"."""
    nines = [
        round(10.0**digits - step, 4) for digits in range(2, 11) for step in (1, 0.1, 0.01, 0.001, 0.0001)
    ]
    return np.isin(values, nines)


def to_degrees(path: Path, xy: Floats, crs: str | None) -> Floats:
    """Longitude and latitude, from eastings and northings in the system `crs`."""
    known = ~np.isnan(xy).any(axis=1)
    if crs and not _IN_DEGREES.search(crs):
        try:
            from pyproj import CRS, Transformer
            from pyproj.exceptions import ProjError
        except ImportError:
            raise missing_extra("zones", f"{path}: converting from {crs[:60]}") from None
        try:
            system = CRS(crs)
            convert = Transformer.from_crs(system, "EPSG:4326", always_xy=True).transform
        except ProjError:
            raise InputError(f"{path}: {crs[:60]!r} is no known system of coordinates") from None
        if system.is_projected and known.any() and (abs(xy[known]) <= (180, 90)).all():
            raise InputError(
                f"{path}: its coordinates look like degrees, and not like {system.name}; "
                'if they are, set market.places_crs = "EPSG:4326"'
            )
        xy = np.column_stack(convert(xy[:, 0], xy[:, 1]))
        _check_area(path, xy[known], system)
    xy = _without_rounding(xy, (180, 90))
    if (beyond := known & ~(abs(xy) <= (180, 90)).all(axis=1)).any():
        x, y = xy[beyond][0]
        swapped = abs(x) <= 90 and abs(y) <= 180
        advice = "the longitude must come first" if swapped else f"if they are projected, {NAME_THE_SYSTEM}"
        raise InputError(f"{path}: {x:.10g}, {y:.10g} is no longitude and latitude; {advice}")
    return xy


def _check_area(path: Path, degrees: Floats, system: Any) -> None:
    """Coordinates in a wrong system often land where that system is not used."""
    if not (system.area_of_use and len(degrees)):
        return
    (x, y), (west, south, east, north) = np.median(degrees, axis=0), system.area_of_use.bounds
    # A country may use one UTM zone well beyond its 6 degrees.
    margin = 15 if system.utm_zone else 2
    within = (x - west + margin) % 360 <= ((east - west) % 360 or 360) + 2 * margin
    if not (within and south - 2 <= y <= north + 2):
        raise InputError(
            f"{path}: read as {system.name}, its places lie around {y:.2f}, {x:.2f}, where that system "
            "is not used; check market.places_crs"
        )
