"""Who is left out: the service rate in each zone."""

import json
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

if TYPE_CHECKING:
    from crowdship.formats.places.zones import Zones


def by_zone(
    zones: "Zones", requests: pd.DataFrame, crowd: pd.DataFrame, with_map: bool
) -> tuple[pd.DataFrame, pd.DataFrame, dict[str, str]]:
    """The requests with their zones, a table with a row for each zone in the day's area, and its map.

    A last row with no id holds whatever lies in no zone.
    """
    points = [
        table[[f"{end}_x", f"{end}_y"]].to_numpy(float)
        for table, end in ((requests, "pickup"), (requests, "delivery"), (crowd, "origin"))
    ]
    pickups, deliveries, origins = holding = list(map(zones.holding, points))
    shown, places = zones.around(np.concatenate(points)), zones.places
    rows = np.append(shown, -1) if any((found < 0).any() for found in holding) else shown
    ids = np.array([*places.ids, ""], object)
    names = places.file.columns.get(places.file.name_column or "", [""] * len(places.ids))
    table = pd.DataFrame({"zone": ids[rows], "name": np.array([*names, "in no zone"], object)[rows]})

    def count(found: np.ndarray) -> np.ndarray:
        return np.bincount(found % len(ids), minlength=len(ids))[rows]

    served = (requests["outcome"] == "delivered").to_numpy()
    for way, found in (("from", pickups), ("to", deliveries)):
        table[f"requests_{way}"], table[f"served_{way}"] = count(found), count(found[served])
        table[f"service_rate_{way}"] = table[f"served_{way}"] / table[f"requests_{way}"]
    table["crowdshippers_from"] = count(origins)
    files = {"zones.geojson": _geojson(table, zones.outlines(shown))} if with_map and len(shown) else {}
    return requests.assign(pickup_zone=ids[pickups], delivery_zone=ids[deliveries]), table, files


def _geojson(table: pd.DataFrame, outlines: list[dict[str, object]]) -> str:
    rows = table.astype(object).where(table.notna(), None).to_dict("records")
    features = [
        {"type": "Feature", "properties": row, "geometry": outline}
        for row, outline in zip(rows, outlines, strict=False)
    ]
    return json.dumps({"type": "FeatureCollection", "features": features}, separators=(",", ":")) + "\n"
