"""Places as GeoJSON (RFC 7946): points or zones."""

from collections.abc import Mapping
from math import nan
from pathlib import Path
from typing import Any

import numpy as np

from crowdship.errors import InputError, missing_extra
from crowdship.formats.places.coordinates import NAME_THE_SYSTEM, to_degrees
from crowdship.formats.places.ids import FEATURE_ID, PlaceFile
from crowdship.formats.tables.json_lists import MOST_COLUMNS, as_cell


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
