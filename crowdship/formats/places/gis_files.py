"""Places as GeoJSON (RFC 7946), or through the optional pyogrio as a GeoPackage or a Shapefile."""

import shutil
import warnings
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from math import nan
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from crowdship.errors import InputError, listing, missing_extra, suggestion
from crowdship.formats.places.coordinates import NAME_THE_SYSTEM, to_degrees
from crowdship.formats.places.ids import FEATURE_ID, PlaceFile
from crowdship.formats.tables.compressed import ZIP, damage_reported, data_members, open_bytes, open_member
from crowdship.formats.tables.json_lists import MOST_COLUMNS, as_cell
from crowdship.formats.tables.options import ReadOptions
from crowdship.formats.tables.text import GEOPACKAGE, LARGEST_FILE, MEGABYTE, SHAPEFILE, first_bytes

_SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
_NEEDED_PARTS = {".shx": "its index", ".dbf": "the ids of its places"}
# SQLite keeps the latest changes there for as long as a GIS has the file open.
_JOURNAL = "-wal"


def is_geojson(tree: Any) -> bool:
    """Or a format that is often taken for it."""
    if isinstance(tree, list):
        return bool(tree) and all(isinstance(each, dict) and each.get("type") == "Feature" for each in tree)
    return "features" in tree or tree.get("type") in ("Feature", "FeatureCollection", "Topology")


def read_geojson(path: Path, tree: Any, crs: str | None) -> PlaceFile:
    if isinstance(tree, list):
        tree = {"features": tree}
    features = [tree] if tree.get("type") == "Feature" else tree.get("features")
    if not (isinstance(features, list) and all(isinstance(feature, dict) for feature in features)):
        what = "TopoJSON" if tree.get("type") == "Topology" else "JSON without a list of features"
        raise InputError(f"{path}: the file is {what}; save it as GeoJSON")
    if "spatialReference" in tree or "geometryType" in tree:
        raise InputError(f"{path}: the file is Esri's JSON; save it as GeoJSON")
    crs = crs or _own_crs(path, tree)
    geometries = [feature.get("geometry") or {} for feature in features]
    columns = _properties(features)
    if all(isinstance(each, dict) and each.get("type", "Point") == "Point" for each in geometries):
        xy = np.array([_point(path, number, each) for number, each in enumerate(geometries, 1)])
        return PlaceFile(path, columns, to_degrees(path, xy.reshape(-1, 2), crs)[:, ::-1])
    try:
        from crowdship.formats.places import zones
    except ImportError:
        raise missing_extra("zones", f"{path}: reading zones") from None
    return zones.as_places(path, columns, zones.from_geojson(path, geometries), crs)


def _own_crs(path: Path, tree: Mapping[str, Any]) -> str | None:
    try:
        return str(tree["crs"]["properties"]["name"]) if tree.get("crs") else None
    except (KeyError, TypeError):
        raise InputError(f"{path}: its crs has no name; {NAME_THE_SYSTEM}") from None


def _properties(features: list[dict[str, Any]]) -> dict[str, list[str]]:
    rows = [
        (own if isinstance(own := feature.get("properties"), dict) else {})
        | ({FEATURE_ID: feature["id"]} if "id" in feature else {})
        for feature in features
    ]
    names = list(dict.fromkeys(name for row in rows for name in row))[:MOST_COLUMNS]
    return {name: [as_cell(row.get(name)) for row in rows] for name in names}


def _point(path: Path, number: int, geometry: Mapping[str, Any]) -> tuple[float, float]:
    try:
        x, y = (geometry.get("coordinates") or (nan, nan))[:2]
        return float(x), float(y)
    except (TypeError, ValueError, KeyError, OverflowError):
        raise InputError(f"{path}, feature {number}: a point's coordinates are two numbers") from None


def with_side_files(path: Path) -> list[Path]:
    """A file, and those beside it without which it would be read differently."""
    if path.suffix.lower() == ".gpkg":
        journal = path.with_name(path.name + _JOURNAL)
        return [path, journal] if journal.is_file() and journal.stat().st_size else [path]
    if path.suffix.lower() != ".shp" or not path.is_file():
        return [path]
    alike = (other for other in path.parent.iterdir() if other.stem.casefold() == path.stem.casefold())
    return [path, *sorted(other for other in alike if other.suffix.lower() in _SHAPEFILE_PARTS[1:])]


def is_gis_file(path: Path) -> bool:
    if path.suffix.lower() in _SHAPEFILE_PARTS[1:] and (main := path.with_suffix(".shp")).is_file():
        raise InputError(f"{path}: the file is only a part of a Shapefile; name {main.name}")
    return bool(_zipped_layers(path)) or first_bytes(path, 16).startswith((GEOPACKAGE, SHAPEFILE))


def read_gis_file(path: Path, options: ReadOptions, crs: str | None) -> PlaceFile:
    """`options.sheet` names the layer, or which of an archive's Shapefiles is meant."""
    try:
        from pyogrio.errors import DataLayerError, DataSourceError

        from crowdship.formats.places import zones
    except ImportError:
        raise missing_extra("zones", f"{path}: reading a GeoPackage or a Shapefile") from None
    # GDAL warns of each departure from the standards that it copes with.
    with _unpacked(path, options) as copy, warnings.catch_warnings(action="ignore"):
        try:
            columns, geometries, own_crs = _read_layer(path, copy, options)
        except (DataLayerError, DataSourceError, UnicodeError) as error:
            cause = str(error).replace(str(copy), path.name).partition(";")[0][:150]
            raise InputError(f"{path}: it is no whole GeoPackage or Shapefile: {cause}") from None
    return zones.as_places(path, columns, zones.from_wkb(path, geometries), crs or own_crs)


def _read_layer(path: Path, copy: Path, options: ReadOptions) -> tuple[dict[str, list[str]], Any, str | None]:
    import pyogrio

    is_shapefile = copy.suffix == ".shp"
    layer = None
    if not is_shapefile:
        layers = pyogrio.list_layers(copy).tolist()
        layer = _choose(path, [name for name, kind in layers if kind and "Line" not in kind], options)
    meta, row_ids, geometries, values = pyogrio.raw.read(copy, layer=layer, force_2d=True, return_fids=True)
    columns = {
        str(name): list(map(as_cell, column.tolist()))
        for name, column in zip(meta["fields"][:MOST_COLUMNS], values, strict=False)
    }
    if not is_shapefile and (key := pyogrio.read_info(copy, layer=layer)["fid_column"]):
        columns[key] = list(map(str, row_ids.tolist()))
    if is_shapefile and not copy.with_suffix(".cpg").exists():
        columns = {name: _recoded(cells, options.encoding) for name, cells in columns.items()}
    undefined = not meta["crs"] or "undefined" in meta["crs"][:40].lower()
    return columns, geometries, None if undefined else meta["crs"]


def _recoded(cells: list[str], encoding: str | None) -> list[str]:
    """A Shapefile that names no encoding has been read as Latin-1, and is often in UTF-8."""
    with suppress(UnicodeError):
        return [cell.encode("latin-1").decode(encoding or "utf-8") for cell in cells]
    return cells


def _choose(path: Path, names: Sequence[str], options: ReadOptions) -> str:
    wanted = options.sheet
    if not names:
        raise InputError(f"{path}: it has no layer of points or polygons")
    if wanted is None and len(names) > 1:
        raise InputError(
            f'{path}: it has the layers {listing(names)}; name one, as in {options.sheet_key} = "{names[0]}"'
        )
    if wanted is not None and wanted not in names:
        advice = suggestion(wanted, names) or f"; it has {listing(names)}"
        raise InputError(f"{path}: it has no layer {wanted!r}, as {options.sheet_key} says{advice}")
    return wanted or names[0]


def _zipped_layers(path: Path) -> list[str]:
    """The names of the Shapefiles in a zip archive."""
    with path.open("rb") as file, damage_reported(path):
        if file.read(len(ZIP)) != ZIP:
            return []
        names = [member.filename for member in data_members(zipfile.ZipFile(file))]
    return [name for name in names if name.lower().endswith(".shp")]


@contextmanager
def _unpacked(path: Path, options: ReadOptions) -> Iterator[Path]:
    """A copy under a plain name, since GDAL goes by suffixes, and reads some marks in a path as commands."""
    with TemporaryDirectory() as folder:
        copy = Path(folder) / "places.shp"
        if members := _zipped_layers(path):
            _unzip_shapefile(path, members, copy, options)
        else:
            is_geopackage = first_bytes(path, 16).startswith(GEOPACKAGE)
            copy = copy.with_suffix(".gpkg") if is_geopackage else copy
            with open_bytes(path) as source, copy.open("wb") as target:
                shutil.copyfileobj(source, target)
            for part in with_side_files(path)[1:]:
                shutil.copyfile(part, copy.with_suffix(part.suffix.lower()))
        if copy.suffix == ".shp":
            _check_whole(path, copy)
        if (system := copy.with_suffix(".prj")).exists():
            # pyogrio fails at a name with accents that is not in UTF-8.
            system.write_bytes(system.read_bytes().decode(errors="replace").encode())
        yield copy


def _check_whole(path: Path, copy: Path) -> None:
    for suffix, content in _NEEDED_PARTS.items():
        if not copy.with_suffix(suffix).exists():
            raise InputError(f"{path}: the Shapefile lacks its {suffix} file, which holds {content}")
    # GDAL takes the shapes that were cut off for places that lie nowhere.
    stated_size = 2 * int.from_bytes(first_bytes(copy, 28)[24:], "big")
    if copy.stat().st_size < stated_size:
        raise InputError(f"{path}: it is no whole GeoPackage or Shapefile: the .shp file is cut short")


def _unzip_shapefile(path: Path, members: Sequence[str], copy: Path, options: ReadOptions) -> None:
    stems = [name[: -len(".shp")] for name in members]
    short = [PurePosixPath(stem).name for stem in stems]
    layers = short if len(set(short)) == len(short) else stems
    stem = stems[layers.index(_choose(path, layers, options))]
    wanted = {(stem + suffix).casefold(): suffix for suffix in _SHAPEFILE_PARTS}
    with damage_reported(path), zipfile.ZipFile(path) as archive:
        parts = [member for member in archive.infolist() if member.filename.casefold() in wanted]
        if sum(member.file_size for member in parts) > LARGEST_FILE:
            raise InputError(f"{path}: unpacked, the file is past the limit of {LARGEST_FILE // MEGABYTE} MB")
        for member in parts:
            target = copy.with_suffix(wanted[member.filename.casefold()])
            with open_member(path, archive, member) as source, target.open("wb") as file:
                shutil.copyfileobj(source, file)
