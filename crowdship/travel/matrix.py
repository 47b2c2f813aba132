"""Travel looked up in tables of distance and time."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from crowdship.errors import InputError
from crowdship.travel.base import Geometry, Place, Travel
from crowdship.travel.straight import coordinates, on_globe, on_plane


class Matrix(Travel):
    """Km and seconds from row to column, indexed by `Place.node`. NaN or infinity means no way."""

    def __init__(self, km: ArrayLike, seconds: ArrayLike, geographic: bool = False) -> None:
        self.km, self.seconds = np.array(km, dtype=np.float64), np.array(seconds, dtype=np.float64)
        self.geographic = geographic
        if self.km.ndim != 2 or not self.km.shape == self.km.shape[::-1] == self.seconds.shape:
            raise InputError(
                f"travel matrices must be square and alike, not {self.km.shape} and {self.seconds.shape}"
            )
        if (self.km < 0).any() or (self.seconds < 0).any():
            raise InputError("travel matrices must not have negative entries")
        no_way = ~(np.isfinite(self.km) & np.isfinite(self.seconds))
        self.km[no_way] = self.seconds[no_way] = np.inf

    def leg(self, a: Place, b: Place) -> tuple[float, float]:
        return self.km.item(a.node, b.node), self.seconds.item(a.node, b.node)

    def geometry(self, places: Sequence[Place]) -> Geometry:
        points = (on_globe if self.geographic else on_plane)(coordinates(places))
        rows = np.array([place.node for place in places], dtype=np.int64)
        return Geometry(points, rows=rows, km=self.km, seconds=self.seconds)
