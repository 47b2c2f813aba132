"""Searching a grid on most of which nothing changes, such as a range of prices that nobody will pay.

A model of the slopes is of no use there. The search scatters trials until one stands out, and then halves
the gaps around the best.
"""

from collections.abc import Sequence

import numpy as np

from simulation.study.questions.trials import Known, Point, best_of, farthest_point, middle_of, tied_with


def lies_on_a_plateau(point: Point, known: Known, sizes: Sequence[int]) -> bool:
    """Whether every key has been changed without effect. One key that has no effect makes no plateau."""
    tied = tied_with(point, known)
    axes = [axis for axis, size in enumerate(sizes) if size > 1]
    return len(tied) > 1 and all(any(other[axis] != point[axis] for other in tied) for axis in axes)


def next_points(known: Known, sizes: Sequence[int]) -> list[Point]:
    """Untried points that can run side by side. There are none when the grid is used up."""
    best = best_of(known)
    if lies_on_a_plateau(best, known, sizes):
        points = [*_towards_the_low_ends(known, sizes), *farthest_point(known, sizes)]
    else:
        points = _around(best, known, sizes) or farthest_point(known, sizes)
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
