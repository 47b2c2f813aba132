"""Travel looked up in tables of distance and time, whose rows may have places on the map."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from crowdship.errors import InputError
from crowdship.travel.base import Geometry, Place, Travel, nodes_of
from crowdship.travel.straight import EARTH_RADIUS_KM, coordinates, on_globe, on_plane

MAX_SNAP_M = 150.0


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


class Snapped(NamedTuple):
    """A point with its own coordinates and the node nearest to it."""

    place: Place
    metres: float
    fault: str | None
    """Why the point is too far from that node to be used, as a phrase that follows the point's name."""


class Located(Travel):
    """Snaps points to the nearest of some `nodes`, which lie at the latitudes and longitudes `degrees`."""

    geographic = True

    def __init__(
        self, nodes: NDArray[np.int64], degrees: NDArray[np.float64], max_snap_m: float, what: str
    ) -> None:
        from scipy.spatial import KDTree

        self.max_snap_m = max_snap_m
        self._nodes, self._what = nodes, what
        self._tree = KDTree(on_globe(degrees), balanced_tree=False)
        self._least, self._most = degrees.min(axis=0), degrees.max(axis=0)
        self._node_at: dict[Place, int] = {}

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        """The least x, greatest x, least y and greatest y of the nodes."""
        return self._least.item(0), self._most.item(0), self._least.item(1), self._most.item(1)

    def snap(self, points: ArrayLike) -> list[Snapped]:
        """The nearest node to each row of x and y. Snap all of a market's points in one call."""
        xy = np.asarray(points, dtype=np.float64).reshape(-1, 2)
        metres, nodes = self._nearest(xy)
        swapped = self._nearest(xy[:, ::-1])[0] <= self.max_snap_m
        return [
            Snapped(Place(x, y, node), gap, self._fault(x, y, gap, swap) if gap > self.max_snap_m else None)
            for (x, y), node, gap, swap in zip(
                xy.tolist(), nodes.tolist(), metres.tolist(), swapped.tolist(), strict=True
            )
        ]

    @abstractmethod
    def sample(self, shares: ArrayLike) -> list[Place]:
        """A place for each number in [0, 1). Uniform numbers give places spread evenly over the network."""

    def size_fault(self, places: Sequence[Place]) -> str | None:
        """Why one problem could not hold these places, or None if it can. It searches for no path."""
        return None

    def _nodes_of(self, places: Sequence[Place]) -> list[int]:
        """Snaps the places that nobody has snapped yet."""
        if loose := [place for place in places if place.node < 0 and place not in self._node_at]:
            snapped = self.snap(coordinates(loose))
            if faults := [f"the place {found.fault}" for found in snapped if found.fault]:
                raise InputError(*dict.fromkeys(faults))
            self._node_at.update(zip(loose, (found.place.node for found in snapped), strict=True))
        return [place.node if place.node >= 0 else self._node_at[place] for place in places]

    def _nearest(self, xy: NDArray[np.float64]) -> tuple[NDArray[np.float64], NDArray[np.int64]]:
        km, nearest = (np.atleast_1d(found) for found in self._tree.query(on_globe(xy)))
        km = 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(km / (2 * EARTH_RADIUS_KM), 1))
        return 1000 * km, self._nodes[nearest]

    def _fault(self, x: float, y: float, metres: float, swapped: bool) -> str:
        gap = f"{metres:,.0f} m" if metres < 10_000 else f"{metres / 1000:,.0f} km"
        advice = (
            "its two coordinates look swapped" if swapped else f"travel.max_snap_m is {self.max_snap_m:g}"
        )
        return f"at {x:.7g}, {y:.7g} is {gap} from the nearest {self._what} ({advice})"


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
