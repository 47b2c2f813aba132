"""The trials of a search over a grid: how they rank, where they tie, and where they leave the widest gap."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree
from scipy.stats import qmc

from simulation.study.analysis.statistics import same

Point = tuple[int, ...]
"""An index into the range of each searched key."""


class Trial(NamedTuple):
    cost: float
    margin: float
    """Below 0 where the constraint is broken."""


Known = Mapping[Point, Trial | None]
"""The points tried. None is a point that has no value."""


def middle_of(sizes: Sequence[int]) -> Point:
    return tuple(size // 2 for size in sizes)


def best_of(known: Known) -> Point:
    """The cheapest of the points that break the constraint least."""
    return min(known, key=lambda point: _rank(known[point]))


def tied_with(point: Point, known: Known) -> list[Point]:
    """The points that are just as good, itself included."""
    rank = _rank(known[point])
    return [other for other, trial in known.items() if all(map(same, _rank(trial), rank))]


def farthest_point(known: Known, sizes: Sequence[int]) -> list[Point]:
    """The untried point that is about the farthest from all trials, if there is one."""
    scale = np.array(sizes, dtype=float)
    spread = qmc.Halton(len(sizes), scramble=False).random(max(256, 8 * len(known)))
    candidates = np.floor(spread * scale)
    distances, _ = KDTree(np.array(list(known)) / scale).query(candidates / scale)
    point = tuple(int(index) for index in candidates[np.argmax(distances)])
    return [] if point in known else [point]


def _rank(trial: Trial | None) -> tuple[float, float]:
    return (np.inf, np.inf) if trial is None else (max(-trial.margin, 0.0), trial.cost)
