"""Latitudes and longitudes, and the usual ways in which they go wrong."""

from collections.abc import Mapping
from math import inf, nan

import numpy as np

from crowdship.formats.table import Floats, Mask, Table
from crowdship.travel.straight import on_globe

FAR_KM = 300.0
"""Too far apart to be in one city's market."""


def read_ends(table: Table, names: Mapping[str, str]) -> tuple[Floats, Floats]:
    """The rows' starts and ends, each of shape (rows, 2)."""
    columns = [(names[f"{end}_lat"], names[f"{end}_lon"]) for end in ("start", "end")]
    starts, ends = (_read_points(table, *pair) for pair in columns)
    if len(sample := starts[~np.isnan(starts).any(axis=1)][:: len(starts) // 10_000 + 1]):
        middle = centre(sample)
        reach = max(FAR_KM, 10 * float(np.median(apart_km(sample, middle))))
        rest = f"the table's other points, around {middle[0]:.2f}, {middle[1]:.2f}"
        for points, (latitude, longitude) in zip((starts, ends), columns, strict=True):
            swapped = f"it and {table.heading(longitude)} look swapped, against {rest}"
            table.complain(look_swapped(points, middle, reach), latitude, swapped)
            if apart_km(np.zeros((1, 2)), middle)[0] > 3 * reach:
                table.complain((points == 0).all(axis=1), latitude, f"0, 0 is in the ocean, far from {rest}")
    return starts, ends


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


def _read_points(table: Table, latitude: str, longitude: str) -> Floats:
    points = np.column_stack([table.numbers(name, -inf, inf) for name in (latitude, longitude)])
    size = abs(points)
    swapped = (size[:, 0] > 90) & (size[:, 0] <= 180) & (size[:, 1] <= 90)
    table.complain(swapped, latitude, "a latitude lies between -90 and 90; is it swapped with the longitude?")
    for k, (name, what, most) in enumerate([(latitude, "latitude", 90), (longitude, "longitude", 180)]):
        cause = f"a {what} lies between -{most} and {most} degrees; is the decimal mark missing?"
        table.complain(size[:, k] > most, name, cause)
    return np.where(size > (90, 180), nan, points)
