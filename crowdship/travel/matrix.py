"""Travel looked up in tables of distance and time."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from crowdship.errors import InputError
from crowdship.travel.base import Geometry, Place, Travel, nodes_of
from crowdship.travel.located import Located
from crowdship.travel.straight import coordinates, on_globe, on_plane


class Matrix(Travel):
    """Travel from row to column of two square tables, in which `Place.node` is each place's number.

    Args:
        km: The distances. NaN or infinity means that there is no way.
        seconds: The travel times.
        geographic: Whether the places' x and y are latitude and longitude, which matters only for maps.
    """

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
        return Geometry(points, rows=nodes_of(places), km=self.km, seconds=self.seconds)


class PlacedMatrix(Matrix, Located):
    """A matrix whose rows are at known latitudes and longitudes, so that a market's points can find them."""

    def __init__(
        self, km: ArrayLike, seconds: ArrayLike, degrees: NDArray[np.float64], max_snap_m: float, source: str
    ) -> None:
        Matrix.__init__(self, km, seconds, geographic=True)
        Located.__init__(self, np.arange(len(degrees)), degrees, max_snap_m, f"place in {source}")
        self._places = [Place(x, y, node) for node, (x, y) in enumerate(degrees.tolist())]

    def leg(self, a: Place, b: Place) -> tuple[float, float]:
        start, end = (a.node, b.node) if a.node >= 0 and b.node >= 0 else self._nodes_of((a, b))
        return self.km.item(start, end), self.seconds.item(start, end)

    def geometry(self, places: Sequence[Place]) -> Geometry:
        geometry = super().geometry(places)
        if (nodes_of(places) < 0).any():
            return geometry._replace(rows=np.array(self._nodes_of(places), np.int64))
        return geometry

    def sample(self, shares: ArrayLike) -> list[Place]:
        return [self._places[int(share * len(self._places))] for share in np.ravel(shares).tolist()]
