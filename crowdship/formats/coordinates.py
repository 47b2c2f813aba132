"""Latitudes and longitudes, and the usual ways in which they go wrong."""

from math import inf, nan

import numpy as np

from crowdship.formats.table import Floats, Mask, Table
from crowdship.travel.straight import on_globe

FAR_KM = 300.0
"""Too far apart to be in one city's market."""
_ROUNDING = 1e-6
"""Degrees: about 10 cm."""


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


def without_rounding(points: Floats, limits: tuple[float, float]) -> Floats:
    """A program that cuts a shape at the antimeridian may write 180.00000000000006 for 180."""
    excess = abs(points) - limits
    return np.where((excess > 0) & (excess < _ROUNDING), np.copysign(limits, points), points)


def read_points(table: Table, latitude: str, longitude: str) -> Floats:
    """Shape (rows, 2), NaN where a cell is bad."""
    points = np.column_stack([table.numbers(name, -inf, inf) for name in (latitude, longitude)])
    points = without_rounding(points, (90, 180))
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
