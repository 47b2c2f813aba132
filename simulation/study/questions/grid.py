"""Minimising a costly function over a grid, under one constraint, in few trials and without chance.

`minimise` has SciPy's DIRECT (Jones, Perttunen and Stuckman, 1993) survey the whole grid. Its COBYQA
(Ragonneau and Zhang) then refines the best point with quadratic models. Any trials left go to the best
point's neighbours, and then to the widest gaps.

`next_points` is for a grid on most of which nothing changes, such as a range of prices that nobody will pay.
A model of the slopes is of no use there. It scatters trials until one stands out, and then halves the gaps
around the best.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from itertools import product
from math import prod
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import optimize
from scipy.spatial import KDTree
from scipy.stats import qmc

from simulation.study.analysis.statistics import same

Point = tuple[int, ...]
"""An index into the range of each searched key."""

SURVEY_SHARE = 0.4


class Trial(NamedTuple):
    cost: float
    margin: float
    """Below 0 where the constraint is broken."""


Known = Mapping[Point, Trial | None]
"""The points tried. None is a point that has no value."""


Evaluate = Callable[[list[Point]], list[Trial | None]]
"""Tries points side by side. None is a point that has no value."""


def middle_of(sizes: Sequence[int]) -> Point:
    return tuple(size // 2 for size in sizes)


def best_of(known: Known) -> Point:
    """The cheapest of the points that break the constraint least."""
    return min(known, key=lambda point: _rank(known[point]))


def tied_with(point: Point, known: Known) -> list[Point]:
    """The points that are just as good, itself included."""
    rank = _rank(known[point])
    return [other for other, trial in known.items() if all(map(same, _rank(trial), rank))]


def _farthest_point(known: Known, sizes: Sequence[int]) -> list[Point]:
    """The untried point that is about the farthest from all trials, if there is one."""
    scale = np.array(sizes, dtype=float)
    spread = qmc.Halton(len(sizes), scramble=False).random(max(256, 8 * len(known)))
    candidates = np.floor(spread * scale)
    distances, _ = KDTree(np.array(list(known)) / scale).query(candidates / scale)
    point = tuple(int(index) for index in candidates[np.argmax(distances)])
    return [] if point in known else [point]


def _rank(trial: Trial | None) -> tuple[float, float]:
    return (np.inf, np.inf) if trial is None else (max(-trial.margin, 0.0), trial.cost)


def first_points(sizes: Sequence[int], trials: int) -> list[Point]:
    """The whole grid if the trials suffice; otherwise its middle, and the ends of each axis through it."""
    if prod(sizes) <= trials:
        return list(product(*map(range, sizes)))
    middle = middle_of(sizes)
    ends = [
        (*middle[:axis], end, *middle[axis + 1 :]) for axis, size in enumerate(sizes) for end in (0, size - 1)
    ]
    return list(dict.fromkeys([middle, *ends]))[:trials]


def minimise(evaluate: Evaluate, sizes: Sequence[int], trials: int) -> None:
    """Calls `evaluate` with at most `trials` points in all. The caller picks the best of them."""
    grid = _Grid(evaluate, sizes, trials)
    with suppress(_SpentError):
        grid.survey(len(grid.known) + SURVEY_SHARE * (trials - len(grid.known)))
        grid.refine()
        while grid.try_points(grid.neighbours() or _farthest_point(grid.known, sizes)):
            pass


class _SpentError(Exception):
    pass


class _Grid:
    """The optimisers work in the unit cube, where each value of an axis has an equal stretch."""

    def __init__(self, evaluate: Evaluate, sizes: Sequence[int], trials: int) -> None:
        self._evaluate, self._sizes, self._trials = evaluate, np.array(sizes, dtype=float), trials
        self._cube = optimize.Bounds(np.zeros(len(sizes)), np.ones(len(sizes)))
        self.known: dict[Point, Trial | None] = {}
        self.try_points(first_points(sizes, trials))
        costs, margins = np.array([trial for trial in self.known.values() if trial] or [Trial(0.0, 0.0)]).T
        self._worst = costs.max()
        self._cost_scale, self._margin_scale = np.ptp(costs) or 1.0, np.ptp(margins) or 1.0

    def try_points(self, points: Iterable[Point]) -> bool:
        """Whether any of them was new."""
        new = [point for point in dict.fromkeys(points) if point not in self.known]
        if new and len(self.known) >= self._trials:
            raise _SpentError
        if new := new[: self._trials - len(self.known)]:
            self.known |= zip(new, self._evaluate(new), strict=True)
        return bool(new)

    def survey(self, trials: float) -> None:
        """DIRECT is replayed on the known points, so that all the points of its next step run at once."""
        while len(self.known) < trials and self.try_points(self._next_step()):
            pass

    def refine(self) -> None:
        def scaled(x: NDArray[np.floating]) -> Trial:
            self.try_points([self._point(x)])
            return self._scaled(self._point(x))

        limit = optimize.NonlinearConstraint(lambda x: [scaled(x).margin], 0, np.inf)
        is_limited = any(trial and trial.margin for trial in self.known.values())
        finest = 0.5 / self._sizes.max()
        optimize.minimize(  # type: ignore[call-overload]
            lambda x: scaled(x).cost,
            (np.array(best_of(self.known)) + 0.5) / self._sizes,
            method="COBYQA",
            bounds=self._cube,
            constraints=[limit] if is_limited else [],
            options={
                "initial_tr_radius": max(0.12, finest),
                "final_tr_radius": finest,
                "maxfev": 3 * self._trials,
            },
        )

    def neighbours(self) -> list[Point]:
        """The untried points a step from the best along one axis, or failing those, along two."""
        best = np.array(best_of(self.known))
        steps = np.array(list(product((0, -1, 1), repeat=len(self._sizes))))
        for axes in (1, 2):
            near = best + steps[np.abs(steps).sum(axis=1) == axes]
            inside = [
                tuple(map(int, point)) for point in near if ((point >= 0) & (point < self._sizes)).all()
            ]
            if new := [point for point in inside if point not in self.known]:
                return new
        return []

    def _next_step(self) -> list[Point]:
        wanted: list[Point] = []
        steps_with_news = 0

        def cost(x: NDArray[np.floating]) -> float:
            if (point := self._point(x)) not in self.known:
                wanted.extend([] if steps_with_news else [point])
                return 0.0
            trial = self._scaled(point)
            return trial.cost - 3 * min(trial.margin, 0)

        def end_of_step(x: object) -> None:
            nonlocal steps_with_news
            steps_with_news += bool(wanted)

        optimize.direct(cost, self._cube, maxfun=5 * self._trials, callback=end_of_step)
        return wanted

    def _point(self, x: NDArray[np.floating]) -> Point:
        return tuple(int(k) for k in np.clip(x * self._sizes, 0, self._sizes - 1))

    def _scaled(self, point: Point) -> Trial:
        if not (trial := self.known[point]):
            return Trial(1.0, -1.0)
        return Trial((trial.cost - self._worst) / self._cost_scale, trial.margin / self._margin_scale)


def lies_on_a_plateau(point: Point, known: Known, sizes: Sequence[int]) -> bool:
    """Whether every key has been changed without effect. One key that has no effect makes no plateau."""
    tied = tied_with(point, known)
    axes = [axis for axis, size in enumerate(sizes) if size > 1]
    return len(tied) > 1 and all(any(other[axis] != point[axis] for other in tied) for axis in axes)


def next_points(known: Known, sizes: Sequence[int]) -> list[Point]:
    """Untried points that can run side by side. There are none when the grid is used up."""
    best = best_of(known)
    if lies_on_a_plateau(best, known, sizes):
        points = [*_towards_the_low_ends(known, sizes), *_farthest_point(known, sizes)]
    else:
        points = _around(best, known, sizes) or _farthest_point(known, sizes)
    return list(dict.fromkeys(points))


def _towards_the_low_ends(known: Known, sizes: Sequence[int]) -> list[Point]:
    """A range that is too wide is most often too wide at the top, so this halves the keys from the middle."""
    middle = middle_of(sizes)
    every_axis = range(len(sizes))
    points = []
    for axes in (*([axis] for axis in every_axis), every_axis):
        for halvings in range(1, max(middle).bit_length()):
            point = tuple(
                middle[axis] // 2**halvings if axis in axes else middle[axis] for axis in every_axis
            )
            if point not in known:
                points.append(point)
                break
    return points


def _around(best: Point, known: Known, sizes: Sequence[int]) -> list[Point]:
    """To either side along each axis, half as far as the nearest trial that lies mainly that way."""
    offsets = np.array(list(known)) - best
    main_axes = np.abs(offsets / sizes).argmax(axis=1)
    points = []
    for axis, size in enumerate(sizes):
        here = best[axis]
        along = offsets[main_axes == axis, axis]
        below = max(along[along < 0], default=-1 - here)
        above = min(along[along > 0], default=size - here)
        for offset in (below, above):
            point = (*best[:axis], here + int(offset) // 2, *best[axis + 1 :])
            if point not in known and point[axis] >= 0:
                points.append(point)
    return points
