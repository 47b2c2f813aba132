"""What every way of travelling provides."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from crowdship.read_only import shared

Legs = NDArray[np.float64]
# A time this close above a whole step, as a share of the step, is rounding and not a further step.
STEP_SLACK = 1e-9


@shared
class Place(NamedTuple):
    """A point on the globe, on a plane or in a matrix.

    Args:
        x: The latitude in degrees, or the first coordinate on a plane.
        y: The longitude in degrees, or the second coordinate.
        node: The place's row in a `Matrix`.
    """

    x: float
    y: float
    node: int = -1


class Places(Sequence[Place]):
    """Places held as an array of records with the fields `x`, `y` and `node`."""

    def __init__(self, rows: NDArray[Any]) -> None:
        self.rows = rows

    def __len__(self) -> int:
        return len(self.rows)

    def __iter__(self) -> Iterator[Place]:
        return map(Place, *(self.rows[name].tolist() for name in Place._fields))

    def __getitem__(self, index: Any) -> Any:
        return Places(self.rows[index]) if isinstance(index, slice) else Place(*self.rows.item(index)[:3])


def nodes_of(places: Sequence[Place]) -> NDArray[np.int64]:
    if isinstance(places, Places):
        return places.rows["node"]
    return np.array([place.node for place in places], dtype=np.int64)


class Geometry(NamedTuple):
    """Travel among a list of places, as arrays for the kernels.

    With `rows`, place i to place j is `km[rows[i], rows[j]]` and `seconds[rows[i], rows[j]]`, infinite
    where there is no way. Without, let c be the straight distance between two `points`. The length is
    `stretch * c`, with c first bent into the arc `2 * radius * asin(c / (2 * radius))` if `radius` is not 0.
    The time is the length times `seconds_per_km`, rounded up to a multiple of `step` if that is not 0.
    """

    points: NDArray[np.float64]
    """Shape (places, 3), in km. With `rows` they say nothing certain about travel."""
    radius: float = 0.0
    stretch: float = 1.0
    seconds_per_km: float = 0.0
    step: float = 0.0
    rows: NDArray[np.int64] | None = None
    km: NDArray[np.float64] | None = None
    seconds: NDArray[np.float64] | None = None

    def legs(self, a: NDArray[np.intp], b: NDArray[np.intp]) -> tuple[Legs, Legs]:
        """Km and seconds from the places numbered `a` to those numbered `b`. The two are broadcast."""
        if self.rows is not None and self.km is not None and self.seconds is not None:
            cells = self.rows[a], self.rows[b]
            return self.km[cells], self.seconds[cells]
        km = np.sqrt(sum((axis[a] - axis[b]) ** 2 for axis in self.points.T))
        if self.radius:
            km = 2 * self.radius * np.arcsin(np.minimum(1, km / (2 * self.radius)))
        km *= self.stretch
        seconds = km * self.seconds_per_km
        if self.step:
            seconds = self.step * np.ceil(seconds / self.step - STEP_SLACK)
        return km, seconds


class Travel(ABC):
    """Legs may be asymmetric, and need not obey the triangle inequality."""

    geographic: bool
    """Whether x and y are latitude and longitude."""

    @abstractmethod
    def leg(self, a: Place, b: Place) -> tuple[float, float]:
        """Km and seconds from a to b; infinite if there is no way."""

    @abstractmethod
    def geometry(self, places: Sequence[Place]) -> Geometry:
        """The same legs among `places`, for the kernels."""

    def turn(self, a: Place, b: Place, seconds: float) -> Place | None:
        """The first place where somebody who left a for b `seconds` ago can change course.

        None if there is no such place before b.
        """
        return None
