"""From the coordinates in a file of places to longitude and latitude."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from crowdship.errors import InputError, missing_extra
from crowdship.formats.coordinates import without_rounding
from crowdship.formats.table import Floats

NAME_THE_SYSTEM = 'name their system, as in market.places_crs = "EPSG:27700"'
_DEGREES = re.compile(r"(CRS:?84|EPSG:+4326)$", re.IGNORECASE)


def to_degrees(path: Path, xy: Floats, crs: str | None) -> Floats:
    """Longitude and latitude, from eastings and northings in the system `crs`."""
    known = ~np.isnan(xy).any(axis=1)
    if crs and not _DEGREES.search(crs):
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
    xy = without_rounding(xy, (180, 90))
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
