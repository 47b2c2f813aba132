"""Travel that exists only between certain places, onto which a market's points must first be put."""

from abc import abstractmethod
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from crowdship.travel.base import Place, Travel
from crowdship.travel.straight import EARTH_RADIUS_KM, on_globe, on_plane

MAX_SNAP_M = 150.0


class Snapped(NamedTuple):
    """A point with its own coordinates and the node nearest to it."""

    place: Place
    metres: float
    fault: str | None
    """Why the point is too far from that node to be used, as a phrase that follows the point's name."""


class Located(Travel):
    """Snaps points to the nearest of some `nodes`, which lie at `coordinates`."""

    def __init__(
        self, nodes: NDArray[np.int64], coordinates: NDArray[np.float64], max_snap_m: float, what: str
    ) -> None:
        from scipy.spatial import KDTree

        self.max_snap_m = max_snap_m
        self._nodes, self._what = nodes, what
        self._tree = KDTree(self._in_space(coordinates), balanced_tree=False)
        self._least, self._most = coordinates.min(axis=0), coordinates.max(axis=0)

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

    def _in_space(self, xy: NDArray[np.float64]) -> NDArray[np.float64]:
        return on_globe(xy) if self.geographic else on_plane(xy)

    def _nearest(self, xy: NDArray[np.float64]) -> tuple[NDArray[np.float64], NDArray[np.int64]]:
        km, nearest = (np.atleast_1d(found) for found in self._tree.query(self._in_space(xy)))
        if self.geographic:
            km = 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(km / (2 * EARTH_RADIUS_KM), 1))
        return 1000 * km, self._nodes[nearest]

    def _fault(self, x: float, y: float, metres: float, swapped: bool) -> str:
        gap = f"{metres:,.0f} m" if metres < 10_000 else f"{metres / 1000:,.0f} km"
        advice = (
            "its two coordinates look swapped" if swapped else f"travel.max_snap_m is {self.max_snap_m:g}"
        )
        return f"at {x:.7g}, {y:.7g} is {gap} from the nearest {self._what} ({advice})"
