"""The data from which the page's script draws the map and tells each story."""

import json
from typing import Any

import numpy as np
import pandas as pd

from simulation.labels.metrics import REASONS
from simulation.report.clock import Clock
from simulation.report.day.tracks import Tracks
from simulation.results import Results

_STORY_EVENTS = ["promised", "accepted", "refused", "stranded", "courier"]


def replay_data(results: Results, tracks: Tracks) -> dict[str, Any] | None:
    """None if there is nobody and nothing to show."""
    summary, events = results.summary, results.tables["events"]
    requests, people = results.tables["requests"], results.tables["crowdshippers"]
    if requests.empty and people.empty:
        return None
    first, last = time_span(results)
    used = people[(people["outcome"] == "used") & people["destination_x"].notna()]
    return {
        "isDay": summary["mode"] == "day",
        "geographic": summary["geographic"],
        "unitKm": summary["unit_km"],
        "first": first,
        "last": last,
        "busiest": _busiest(requests, first),
        "clockShifts": Clock(summary).shifts(first, last),
        "reasons": REASONS,
        "requests": _columns(requests),
        "crowdshippers": _columns(people),
        "vans": list(_vans(results)["crowdshipper"]),
        "stops": _columns(results.tables["stops"]),
        "events": _columns(
            events.loc[events["event"].isin(_STORY_EVENTS), events.columns.drop(["x", "y", "km"])]
        ),
        "tracks": [_flat(tracks.by_id[name]) for name in people["crowdshipper"]],
        "ownTrips": [
            [
                row["crowdshipper"],
                _flat(tracks.line(*(_point(row, end) for end in ("origin", "destination")))),
            ]
            for row in used.to_dict("records")
        ],
        "zones": [_zone(zone) for zone in _features(results, "zones.geojson")],
        "roads": {
            road["properties"]["rank"]: [_steps(line) for line in road["geometry"]["coordinates"]]
            for road in _features(results, "roads.geojson")
        },
    }


def _features(results: Results, name: str) -> list[dict[str, Any]]:
    return json.loads(results.files.get(name, '{"features": []}'))["features"]


def _zone(feature: dict[str, Any]) -> dict[str, Any]:
    kind, coordinates = feature["geometry"]["type"], feature["geometry"]["coordinates"]
    parts = [coordinates] if kind == "Polygon" else coordinates
    return feature["properties"] | {"rings": [_steps(ring) for part in parts for ring in part]}


def time_span(results: Results) -> tuple[float, float]:
    """From the first event to the last, in whole minutes. Vans count from their shifts, not from midnight."""
    events, vans = results.tables["events"], _vans(results)
    announces_a_van = (events["event"] == "announce") & events["crowdshipper"].isin(vans["crowdshipper"])
    times = np.concatenate([events["time"][~announces_a_van], vans["origin_opens"]])
    if not times.size:
        return 0.0, 3600.0
    return float(60 * np.floor(times.min() / 60)), float(60 * np.floor(times.max() / 60) + 60)


def _vans(results: Results) -> pd.DataFrame:
    """The platform's own, which are listed last. A crowdshipper may be of the kind "van" too."""
    return results.tables["crowdshippers"].tail(results.summary.get("vans") or 0)


def _busiest(requests: pd.DataFrame, otherwise: float) -> float:
    """A moment with the most parcels on board; failing any, with the most waiting."""
    for start, end in (("picked_up", "delivered"), ("release", "closed")):
        starts, ends = (np.sort(requests[name].dropna().to_numpy(float)) for name in (start, end))
        if starts.size:
            moments = np.ceil(starts / 60) * 60
            under_way = np.searchsorted(starts, moments, "right") - np.searchsorted(ends, moments, "right")
            return float(moments[under_way.argmax()])
    return otherwise


def _point(row: dict[Any, Any], end: str) -> tuple[float, float]:
    return row[f"{end}_x"], row[f"{end}_y"]


def _columns(table: pd.DataFrame) -> dict[str, list[Any]]:
    table = table.round(6)
    return {str(name): table[name].astype(object).where(table[name].notna(), None).tolist() for name in table}


def _flat(rows: Any) -> list[float]:
    return np.round(rows, 6).ravel().tolist()


def _steps(line: list[list[float]]) -> list[int]:
    """Latitude and longitude in turn, each as the change in hundred-thousandths of a degree."""
    whole = np.round(np.array(line)[:, ::-1] * 1e5).astype(int)
    return np.diff(whole, axis=0, prepend=0).ravel().tolist()
