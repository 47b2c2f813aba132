"""Points that cannot be meant: placeholders for "unknown", and slips that land far from all the rest."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from crowdship.formats.places.coordinates import FAR_KM, apart_km
from crowdship.formats.tables.table import Floats, Mask
from crowdship.travel.straight import on_globe

REMOTE_KM = 30.0
"""Far enough from all the rest to be worth a note."""
_ANOTHER_COUNTRY_KM = 1500.0
_MIRRORS = {
    "latitude and longitude look swapped": lambda points: points[:, ::-1],
    "the latitude's sign looks wrong": lambda points: points * (-1, 1),
    "the longitude's sign looks wrong": lambda points: points * (1, -1),
}


class Outlier(NamedTuple):
    ends: Mask
    """Shape (2, rows): the starts and the ends concerned."""
    cause: str
    in_longitude: bool = False


def find_outliers(ends: Floats) -> Iterator[Outlier]:
    """`ends` has shape (2, rows, 2), with NaN where a point is unknown. A table may cover several cities."""
    ends = ends.copy()
    if (unknown := _placeholders(ends)).any():
        zero = unknown & (ends == 0).all(axis=2)
        yield Outlier(zero, "0, 0 is in the ocean, and stands for an unknown place")
        yield Outlier(unknown & ~zero, "the point stands for an unknown place, far from all the rest")
        ends[unknown] = np.nan
    groups = group_points(ends, max(FAR_KM, 10 * typical_km(ends)))
    sizes, rows = np.bincount(groups[groups >= 0]), ends.shape[1]
    whole = groups[0][(groups[0] == groups[1]) & (groups[0] >= 0)]
    if len(sizes) < 2 or not len(whole):
        return
    main = np.bincount(whole).argmax()
    for group in np.argsort(sizes)[:200].tolist():
        members = groups == group
        larger = (groups >= 0) & ((sizes[groups] > sizes[group]) | (groups == main)) & ~members
        if group == main or not larger.any():
            continue
        point, others = ends[members][:1], ends[larger][:: larger.sum() // 5000 + 1]
        km = apart_km(others, point).min()
        nearest = "{:.2f}, {:.2f}".format(*others[apart_km(others, point).argmin()])
        slip = next(
            (slip for slip, mirror in _MIRRORS.items() if apart_km(others, mirror(point)).min() < 40), ""
        )
        few = members.any(axis=0).sum() <= max(1, rows / 20) and sizes.max() >= rows / 2
        # A group that holds whole trips may be another city. One that holds only ends may be a depot.
        is_city = group in whole and len(np.unique(ends[members][:1000], axis=0)) > 1
        abroad = km > _ANOTHER_COUNTRY_KM
        if slip or ((few and abroad and rows > 4 and sizes[group] <= 2) if is_city else (few or abroad)):
            cause = f"the point is {km:,.0f} km from the table's other points, around {nearest}"
            yield Outlier(members, f"{cause}: {slip}" if slip else cause, "longitude's" in slip)


def remote_ends(ends: Floats) -> tuple[Mask, int]:
    """Which ends lie apart from nearly all the rest, and into how many separate areas the rest falls."""
    groups = group_points(ends, max(REMOTE_KM, 10 * typical_km(ends)))
    sizes, rows = np.bincount(groups[groups >= 0]), ends.shape[1]
    small = sizes <= max(2, rows / 50)
    if rows < 4 or sizes[small].sum() > rows / 2:
        return np.zeros(groups.shape, bool), 1
    return np.isin(groups, np.flatnonzero(small)), int((~small).sum())


def typical_km(ends: Floats) -> float:
    sample = ends[:, :: ends.shape[1] // 10_000 + 1]
    lengths = apart_km(*sample[:, ~np.isnan(sample).any(axis=(0, 2))])
    return float(np.quantile(lengths, 0.5, method="lower")) if len(lengths) else 0.0


def group_points(ends: Floats, reach_km: float) -> NDArray[np.int64]:
    """A number for each point, shared by those linked by steps of about `reach_km`; -1 where unknown."""
    known = ~np.isnan(ends).any(axis=2)
    groups, points = np.where(known, 0, -1), ends[known]
    if not len(points) or 112 * np.hypot(*np.ptp(points, axis=0)) <= reach_km:
        return groups
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components
    from scipy.spatial import KDTree

    # One point stands for each cell of a coarse grid, so that millions of rows make few pairs.
    cells = np.floor(points / (reach_km / 112 / 5))
    _, first, cell = np.unique(cells[:, 0] * 1e5 + cells[:, 1], return_index=True, return_inverse=True)
    pairs = KDTree(on_globe(points[first])).query_pairs(reach_km, output_type="ndarray")
    links = coo_array((np.ones(len(pairs)), (pairs[:, 0], pairs[:, 1])), (len(first), len(first)))
    groups[known] = connected_components(links, directed=False)[1][cell]
    return groups


def _placeholders(ends: Floats) -> Mask:
    """Points such as 0, 0 or -1, -1 or 90, 180, where no measured point is near."""
    suspect = np.isin(abs(ends), (0, 1, 9, 90, 99, 180)).all(axis=2)
    if not suspect.any():
        return np.asarray(suspect)
    measured = ends[(np.nan_to_num(ends) % 1 != 0).any(axis=2)]
    measured = measured[~np.isnan(measured).any(axis=1)][:: len(measured) // 10_000 + 1]
    unknown = np.zeros(suspect.shape, bool)
    for point in np.unique(ends[suspect], axis=0):
        if len(measured) and apart_km(measured, point).min() > FAR_KM:
            unknown |= (ends == point).all(axis=2)
    return unknown
