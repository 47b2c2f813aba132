"""Reading places: a table or a JSON list of points, or GeoJSON, a GeoPackage or a Shapefile."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from math import inf, nan
from pathlib import Path

import numpy as np

from crowdship.errors import InputError, listing, suggestion
from crowdship.formats.places.coordinates import NAME_THE_SYSTEM, read_points, to_degrees
from crowdship.formats.places.gis_files import is_geojson, is_gis_file, read_geojson, read_gis_file
from crowdship.formats.places.ids import PlaceFile
from crowdship.formats.tables.header import (
    Column,
    HeaderError,
    mapping_text,
    on_axis,
    simplify,
    unused_columns,
)
from crowdship.formats.tables.json_lists import MOST_COLUMNS, is_json, read_json, records_grid
from crowdship.formats.tables.options import ReadOptions
from crowdship.formats.tables.reader import read_table, table_in
from crowdship.formats.tables.table import Table
from crowdship.formats.tables.text import check_file

_PREFIXES = ("", "stop", "station", "centroid", "center", "centre", "intpt")
# Of nested keys, such as `position/lat`.
_PARENTS = ("location", "position", "coordinates", "coords", "coord", "geo", "geometry", "point", "gps")


def _axis(name: str, *spellings: str) -> Column:
    aliases = tuple(prefix + word for prefix in _PREFIXES for word in (*spellings, name))
    nested = tuple(parent + word for parent in _PARENTS for word in (*spellings, name))
    return Column(name, aliases, degrees=True, fallbacks=nested)


LATITUDE = _axis("latitude", "lat")
LONGITUDE = _axis("longitude", "lon", "lng", "long")
_COORDINATES = (
    LATITUDE,
    LONGITUDE,
    Column("x", ("posx", "xcoord", "pointx", "easting"), needed=False, instead_of=("longitude",)),
    Column("y", ("posy", "ycoord", "pointy", "northing"), needed=False, instead_of=("latitude",)),
)

_ReadTable = Callable[[Sequence[Column], ReadOptions], Table]


def read_places(path: Path, options: ReadOptions, crs: str | None = None) -> PlaceFile:
    """`options.headings` may name the `id` and the `layer` too. `crs` is the system of the coordinates."""
    coordinates = {name: heading for name, heading in options.headings.items() if name not in ("id", "layer")}
    try:
        places = _read(path, replace(options, headings=coordinates, sheet=options.headings.get("layer")), crs)
    except HeaderError as error:
        raise _with_mapping(error, options) from None
    if not np.isfinite(places.points).any():
        raise InputError(f"{path}: no place in it has a location")
    if not (wanted := options.headings.get("id")):
        return places
    named = [name for name in places.columns if simplify(name) == simplify(wanted)]
    if not named:
        advice = suggestion(wanted, places.columns) or f"; it has {listing(list(places.columns))}"
        raise InputError(f"{path}: nothing is called {wanted!r}, as {options.headings_key}.id says{advice}")
    return replace(places, id_column=wanted if wanted in named else named[0])


def _with_mapping(error: HeaderError, options: ReadOptions) -> InputError:
    """The error of a table that lacks coordinates, with a mapping of the headings that may be theirs."""
    header = error.header
    if header is None or not header.missing or not options.headings_key:
        return error
    unused = unused_columns(header, error.samples)
    axes = {"latitude": "lat", "longitude": "lon"}
    found = {name: on_axis(unused, axis) for name, axis in axes.items() if name in header.missing}
    return InputError(*error.faults, mapping_text(options, found))


def _read(path: Path, options: ReadOptions, crs: str | None) -> PlaceFile:
    check_file(path)
    if is_gis_file(path):
        return read_gis_file(path, options, crs)
    if not is_json(path):
        return _read_points(path, partial(read_table, path), options, crs)
    if is_geojson(tree := read_json(path)):
        return read_geojson(path, tree, crs)
    return _read_points(path, partial(table_in, path, [records_grid(path, tree)]), options, crs)


def _read_points(path: Path, read: _ReadTable, options: ReadOptions, crs: str | None) -> PlaceFile:
    others = list(dict.fromkeys(read(_COORDINATES, options).header.unused))[:MOST_COLUMNS]
    headings = {f"column {number}": heading for number, heading in enumerate(others)}
    columns = [*_COORDINATES, *(Column(name, needed=False) for name in headings)]
    table = read(columns, replace(options, headings={**options.headings, **headings}))
    x, y = ("x" if "x" in table.cells else "longitude"), ("y" if "y" in table.cells else "latitude")
    if (x, y) == ("longitude", "latitude") and not crs:
        points = read_points(table, y, x)
    elif crs:
        xy = np.column_stack([table.numbers(name, -inf, inf) for name in (x, y)])
        in_degrees = x == "longitude" and not (abs(xy) > (180, 90)).any()
        points = (xy if in_degrees else to_degrees(path, xy, crs))[:, ::-1]
    else:
        raise InputError(
            f"{path}: {table.heading(x)!r} and {table.heading(y)!r} do not say what they measure; "
            f'{NAME_THE_SYSTEM}, or "EPSG:4326" if x is the longitude and y the latitude'
        )
    # A place without a location is no fault until a trip names it.
    if faults := table.faults(among=~(table.blank(x) & table.blank(y))):
        projected = any("projected" in fault for fault in faults)
        raise InputError(*faults, *[f"{path}: if they are projected, {NAME_THE_SYSTEM}"] * projected)
    points[np.isnan(points).any(axis=1)] = nan
    cells = {heading: table.cells[name].tolist() for name, heading in headings.items()}
    return PlaceFile(path, cells, points, notes=table.notes)
