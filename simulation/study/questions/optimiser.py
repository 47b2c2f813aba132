"""Minimising a costly function over a grid, under one constraint, in few trials and without chance.

SciPy's DIRECT (Jones, Perttunen and Stuckman, 1993) surveys the whole grid. Its COBYQA (Ragonneau and
Zhang) then refines the best point with quadratic models. Any trials left go to the best point's neighbours,
and then to the widest gaps.
"""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from itertools import product
from math import prod

import numpy as np
from numpy.typing import NDArray
from scipy import optimize

from simulation.study.questions.trials import Point, Trial, best_of, farthest_point, middle_of

SURVEY_SHARE = 0.4

Evaluate = Callable[[list[Point]], list[Trial | None]]
"""Tries points side by side. None is a point that has no value."""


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
        while grid.try_points(grid.neighbours() or farthest_point(grid.known, sizes)):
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
