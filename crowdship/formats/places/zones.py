"""Zones as polygons in longitude and latitude. Only this module needs Shapely."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely.geometry import mapping, shape

from crowdship.errors import InputError, counted
from crowdship.formats.places.coordinates import to_degrees
from crowdship.formats.places.ids import PlaceFile, Places
from crowdship.formats.tables.table import Floats

Shapes = NDArray[Any]
Box = tuple[tuple[float, float], tuple[float, float]]
"""From south to north, and from west to east."""

_BAD_GEOMETRY = (
    shapely.errors.ShapelyError,
    ValueError,
    TypeError,
    LookupError,
    AttributeError,
    RecursionError,
    OverflowError,
)


class Area:
    """Some ground, cut into triangles so that points can be spread evenly over it."""

    def __init__(self, polygons: Any) -> None:
        triangles = shapely.get_parts(shapely.constrained_delaunay_triangles(polygons))
        self._corners = shapely.get_coordinates(triangles).reshape(-1, 4, 2)[:, :3, ::-1]
        shrinking = np.cos(np.radians(self._corners[:, :, 0].mean(axis=1)))
        self._running_area = (shapely.area(triangles) * shrinking).cumsum()

    def draw(self, uniform: Floats) -> Floats:
        """A latitude and longitude for each row of three uniform numbers."""
        which, far, across = uniform.T[:, :, None]
        chosen = self._running_area.searchsorted(which[:, 0] * self._running_area[-1])
        a, b, c = self._corners[chosen].transpose(1, 0, 2)
        return a + np.sqrt(far) * (b - a + across * (c - b))


def from_geojson(path: Path, geometries: Sequence[Any]) -> Shapes:
    """Each feature's shape, which is empty if it has no geometry."""
    shapes = np.full(len(geometries), shapely.MultiPolygon())
    for row, geometry in enumerate(geometries):
        try:
            shapes[row] = shape(_flat(geometry)) if geometry else shapes[row]
        except _BAD_GEOMETRY as error:
            raise InputError(f"{path}, feature {row + 1}: its geometry cannot be read: {error}") from None
    return shapes


def _flat(part: Any) -> Any:
    """A geometry, or a part of one, with only the first two numbers of each position."""
    if isinstance(part, dict):
        return {key: _flat(value) for key, value in part.items()}
    if not isinstance(part, list):
        return part
    return list(map(_flat, part)) if part and isinstance(part[0], list | dict) else part[:2]


def from_wkb(path: Path, geometries: Any) -> Shapes:
    """The same, from the binary form in which GDAL gives them."""
    try:
        shapes = shapely.from_wkb(geometries, on_invalid="fix")  # which closes a ring that is open
    except _BAD_GEOMETRY as error:
        raise InputError(f"{path}: a geometry cannot be read: {error}") from None
    return np.where(shapely.is_missing(shapes), shapely.MultiPolygon(), shapes)


def as_places(path: Path, columns: Mapping[str, Sequence[str]], shapes: Shapes, crs: str | None) -> PlaceFile:
    """Points or zones, from shapes in the system `crs`."""
    xy, rows = shapely.get_coordinates(shapes, return_index=True)
    for row in rows[~np.isfinite(xy).all(axis=1)][:1]:
        raise InputError(f"{path}, feature {row + 1}: one of its coordinates is no number")
    shapes = shapely.transform(shapes, lambda xy: to_degrees(path, xy, crs))
    if (shapely.get_num_coordinates(shapes) <= 1).all():
        points = np.full((len(shapes), 2), np.nan)
        points[rows] = shapely.get_coordinates(shapes)[:, ::-1]
        return PlaceFile(path, columns, points)
    for row in np.flatnonzero(~shapely.is_empty(shapes) & (shapely.get_dimensions(shapes) != 2))[:1]:
        raise InputError(
            f"{path}, feature {row + 1}: it is a {shapes[row].geom_type}, but places must be all points or "
            "all polygons"
        )
    mended = _repair(shapes)
    notes = [f"The outline of {counted(mended, 'zone')} in {path.name} crossed itself, and was mended."]
    return PlaceFile(path, columns, _inner_points(shapes), shapes, notes=notes if mended else [])


def _repair(shapes: Shapes) -> int:
    """Make each a valid area, and count those whose outline was not valid."""
    invalid = ~shapely.is_valid(shapes)
    shapes[invalid] = shapely.make_valid(shapes[invalid], method="structure", keep_collapsed=False)
    for row in np.flatnonzero(
        shapely.get_type_id(shapes) == shapely.GeometryType.GEOMETRYCOLLECTION
    ).tolist():
        parts = shapely.get_parts(shapes[row])
        shapes[row] = shapely.union_all(parts[shapely.get_dimensions(parts) == 2])
    return int(invalid.sum())


def _inner_points(shapes: Shapes) -> Floats:
    """The latitude and longitude of a point in each zone; NaN if it has no area."""
    points, filled = np.full((len(shapes), 2), np.nan), shapely.area(shapes) > 0
    points[filled] = shapely.get_coordinates(shapely.point_on_surface(shapes[filled]))[:, ::-1]
    return points


class Zones:
    """A zone's number is that of its place. Features that share an id are parts of one zone."""

    def __init__(self, places: Places) -> None:
        assert places.file.shapes is not None
        self.places, self.shapes = places, np.full(len(places.ids), None)
        for rows in filter(None, places.rows.values()):
            parts = places.file.shapes[rows]
            self.shapes[rows[0]] = parts[0] if len(parts) == 1 else shapely.union_all(parts)
        self._tree = shapely.STRtree(self.shapes)
        self._areas: dict[int, Area] = {}

    @property
    def box(self) -> Box:
        west, south, east, north = shapely.total_bounds(self.shapes).tolist()
        return (south, north), (west, east)

    def draw(self, numbers: NDArray[np.int64], uniform: Floats) -> Floats:
        """A point spread evenly over each of these zones, from a row of three uniform numbers."""
        points, order = np.empty((len(numbers), 2)), np.argsort(numbers, kind="stable")
        zones, firsts = np.unique(numbers[order], return_index=True)
        for zone, members in zip(zones.tolist(), np.split(order, firsts[1:]), strict=False):
            if zone not in self._areas:
                self._areas[zone] = Area(self.shapes[zone])
            points[members] = self._areas[zone].draw(uniform[members])
        return points

    def if_sparse(self, box: Box, share: float) -> Area | None:
        """The zones' ground within a box, if they cover some of it, but less than this share."""
        (south, north), (west, east) = box
        frame = shapely.box(west, south, east, north)
        shapes = self.shapes[np.sort(self._tree.query(frame))]
        inside = shapely.area(shapes[shapely.covers(frame, shapes)]).sum()
        if inside >= share * frame.area:
            return None
        parts = shapely.get_parts(shapely.union_all(shapely.intersection(shapes, frame)))
        parts = parts[shapely.area(parts) > 0]
        return Area(parts) if 0 < shapely.area(parts).sum() < share * frame.area else None

    def holding(self, points: Floats) -> NDArray[np.int64]:
        """The smallest zone that holds each latitude and longitude, or -1."""
        rows, zones = self._tree.query(shapely.points(points[:, ::-1]), predicate="intersects")
        order = np.lexsort((zones, shapely.area(self.shapes[zones])))[::-1]
        found = np.full(len(points), -1)
        found[rows[order]] = zones[order]
        return found

    def around(self, points: Floats) -> NDArray[np.int64]:
        """The zones that reach into the box around some latitudes and longitudes."""
        box = shapely.envelope(shapely.multipoints(points[:, ::-1]))
        return np.sort(self._tree.query(box, predicate="intersects"))

    def outlines(self, numbers: NDArray[np.int64]) -> list[dict[str, Any]]:
        """As GeoJSON geometries, with no more detail than a map of them all can show."""
        west, south, east, north = shapely.total_bounds(self.shapes[numbers])
        simple = shapely.simplify(self.shapes[numbers], max(east - west, north - south) / 4000)
        return list(map(mapping, shapely.transform(shapely.orient_polygons(simple), lambda xy: xy.round(6))))
