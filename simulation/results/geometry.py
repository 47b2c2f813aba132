"""The roads and the paths along them that a map needs, as GeoJSON for the results folder."""

import json
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from crowdship.model.problem import Problem
from crowdship.travel import Place
from crowdship.travel.roads import CREDIT, Roads
from crowdship.travel.straight import on_globe
from simulation.events import Event

Floats = NDArray[np.float64]

ROAD_TOLERANCE_KM, PATH_TOLERANCE_KM = 0.002, 0.004
MOST_ROAD_POINTS = 250_000
_RANK_NAMES = ("main", "street", "path")


def road_files(problem: Problem, events: Iterable[Event]) -> dict[str, str]:
    """`paths.geojson` and `roads.geojson`, or nothing if travel is not on roads."""
    roads = problem.travel
    if not isinstance(roads, Roads):
        return {}
    # By starting point, so that each search serves all the legs that begin there.
    legs = sorted({(a, b) for a, b in _legs(problem, events) if a[:2] != b[:2]})
    paths = _simplified([roads.path(a, b) for a, b in legs], PATH_TOLERANCE_KM)
    features = [
        feature(
            "LineString",
            _longitude_first(path if len(path) > 1 else path[[0, 0]]),
            start=[a.y, a.x],
            end=[b.y, b.x],
            seconds=(path if len(path) > 1 else path[[0, 0]])[:, 2].round(1).tolist(),
        )
        for (a, b), path in zip(legs, paths, strict=True)
    ]
    return {
        "paths.geojson": collection(features, CREDIT),
        "roads.geojson": collection(list(_backdrop(roads, problem)), CREDIT),
    }


def feature(shape: str, coordinates: Any, **properties: Any) -> dict[str, Any]:
    return {
        "type": "Feature",
        "properties": properties,
        "geometry": {"type": shape, "coordinates": coordinates},
    }


def collection(features: Sequence[dict[str, Any]], credit: str = "") -> str:
    whole = {"type": "FeatureCollection", **({"attribution": credit} if credit else {}), "features": features}
    return json.dumps(whole, separators=(",", ":"), allow_nan=False) + "\n"


def _legs(problem: Problem, events: Iterable[Event]) -> Iterator[tuple[Place, Place]]:
    """Each leg driven, and each own trip."""
    left: dict[str, Place] = {}
    for event in events:
        if event.place and event.kind == "depart":
            left[event.crowdshipper] = event.place
        elif event.place and event.kind == "arrive":
            yield left[event.crowdshipper], event.place
    for person in problem.crowdshippers:
        if person.id in left and not person.open_ended:
            yield person.origin.place, person.destination.place


def _backdrop(roads: Roads, problem: Problem) -> Iterator[dict[str, Any]]:
    """The roads around the market, from main roads down to as small a rank as there is room for."""
    visits = [visit for request in problem.requests for visit in (request.pickup, request.delivery)]
    visits += [visit for person in problem.crowdshippers for visit in (person.origin, person.destination)]
    if not visits:
        return
    places = np.array([visit.place[:2] for visit in visits])
    margin = 0.02 + 0.3 * np.ptp(places, axis=0)
    least, most = places.min(axis=0) - margin, places.max(axis=0) + margin
    lines, room = roads.lines(), MOST_ROAD_POINTS
    for rank, name in enumerate(_RANK_NAMES):
        near = [
            line
            for own, line in lines
            if own == rank and ((least <= line) & (line <= most)).all(axis=1).any()
        ]
        near = _simplified([np.column_stack([line, _lengths(line)]) for line in near], ROAD_TOLERANCE_KM)
        room -= sum(map(len, near))
        if room < 0 and rank:
            return
        yield feature("MultiLineString", [_longitude_first(line) for line in near], rank=name)


def _lengths(line: Floats) -> Floats:
    return np.r_[0, np.linalg.norm(np.diff(on_globe(line), axis=0), axis=1).cumsum()]


def _longitude_first(line: Floats) -> list[list[float]]:
    return line[:, 1::-1].round(5).tolist()


def _simplified(lines: Sequence[Floats], tolerance_km: float) -> list[Floats]:
    """Douglas and Peucker's method on all lines at once. Rows are latitude, longitude and a rising measure.

    A point is dropped only if interpolating by the measure (time, say) puts it back within the tolerance.
    """
    if not lines:
        return []
    rows, ends = np.concatenate(lines), np.cumsum([len(line) for line in lines])
    points, measure = on_globe(rows[:, :2]), rows[:, 2]
    keep = np.zeros(len(rows), dtype=np.bool_)
    keep[np.r_[0, ends[:-1], ends - 1]] = True
    undecided = np.flatnonzero(~keep)
    while undecided.size:
        kept = np.flatnonzero(keep)
        span = np.searchsorted(kept, undecided)
        before, after = kept[span - 1], kept[span]
        share = (measure[undecided] - measure[before]) / np.maximum(measure[after] - measure[before], 1e-9)
        between = points[before] + share[:, None] * (points[after] - points[before])
        error = np.linalg.norm(points[undecided] - between, axis=1)
        worst = np.zeros(len(kept))
        np.maximum.at(worst, span, error)
        keep[undecided[(error == worst[span]) & (error > tolerance_km)]] = True
        undecided = undecided[(worst[span] > tolerance_km) & ~keep[undecided]]
    return np.split(rows[keep], keep.cumsum()[ends[:-1] - 1])
