"""The map: the data from which the page's script replays a day, and the same routes as GeoJSON."""

import json
from collections import defaultdict
from collections.abc import Iterator
from math import isnan
from typing import Any

import numpy as np
import pandas as pd

from simulation.report.clock import Clock
from simulation.report.day.carriers import reasons_in_words
from simulation.results.geometry import collection, feature
from simulation.results.results import Results, currency_of

Point = tuple[float, float]
Waypoint = tuple[float, float, float]
"""Time, x and y. Between two waypoints, people move straight and evenly."""

_STORY_EVENTS = ["promised", "accepted", "refused", "stranded", "courier"]


class Tracks:
    """Where each crowdshipper was at each moment, from the event log and the paths along roads."""

    def __init__(self, results: Results) -> None:
        paths = json.loads(results.files.get("paths.geojson", '{"features": []}'))
        self.credit: str = paths.get("attribution", "")
        self._paths = {
            (*path["properties"]["start"][::-1], *path["properties"]["end"][::-1]): path
            for path in paths["features"]
        }
        self.by_id: dict[str, list[Waypoint]] = defaultdict(list)
        events = results.tables["events"]
        moves = events.loc[
            events["event"].isin(["depart", "arrive"]), ["crowdshipper", "event", "time", "x", "y"]
        ]
        for name, event, time, x, y in moves.itertuples(index=False, name=None):
            track = self.by_id[name]
            if event == "arrive":
                left = track[-1]
                track += [
                    (left[0] + share * (time - left[0]), *at) for share, at in self._via(left[1:], (x, y))
                ]
            if not track or track[-1] != (time, x, y):
                track.append((time, x, y))

    def line(self, a: Point, b: Point) -> list[Point]:
        return [a, *(at for _, at in self._via(a, b)), b]

    def _via(self, a: Point, b: Point) -> Iterator[tuple[float, Point]]:
        """The points of the road between two places, each with the share of the leg's time gone by then."""
        if path := self._paths.get((*a, *b)):
            seconds = path["properties"]["seconds"]
            for second, (longitude, latitude) in zip(seconds, path["geometry"]["coordinates"], strict=True):
                # A moment is left at each end for the step between the place and its road.
                yield 0.005 + 0.99 * second / (seconds[-1] or 1), (latitude, longitude)


def routes_geojson(results: Results, tracks: Tracks) -> str:
    """A line for each route, and a point for each of its stops."""
    order = slice(None, None, -1 if results.summary["geographic"] else 1)

    def position(x: float, y: float) -> list[float]:
        return [x, y][order]

    def properties(row: dict[Any, Any], *names: str) -> dict[str, Any]:
        return {
            name: None if isinstance(row[name], float) and isnan(row[name]) else row[name] for name in names
        }

    lines = [
        feature(
            "LineString",
            [position(x, y) for _, x, y in (track if len(track) > 1 else track * 2)],
            **properties(row, "crowdshipper", "kind", "parcels", "direct_km", "detour_km", "pay"),
        )
        for row in results.tables["crowdshippers"].to_dict("records")
        if row["outcome"] == "used" and (track := tracks.by_id[row["crowdshipper"]])
    ]
    points = [
        feature(
            "Point",
            position(row["x"], row["y"]),
            **properties(row, "crowdshipper", "stop", "request", "arrive", "start", "leave"),
        )
        for row in results.tables["stops"].to_dict("records")
    ]
    return collection(lines + points, tracks.credit)


def replay_data(results: Results, tracks: Tracks) -> dict[str, Any] | None:
    """None if there is nobody and nothing to show."""
    summary, events = results.summary, results.tables["events"]
    requests, people = results.tables["requests"], results.tables["crowdshippers"]
    if requests.empty and people.empty:
        return None
    first, last = time_span(results)
    currency = currency_of(results)
    used = people[(people["outcome"] == "used") & people["destination_x"].notna()]
    return {
        "isDay": summary["mode"] == "day",
        "geographic": summary["geographic"],
        "unitKm": summary["unit_km"],
        "first": first,
        "last": last,
        "busiest": _busiest(requests, first),
        "clockShifts": Clock(summary).shifts(first, last),
        "reasons": reasons_in_words(summary),
        "currency": {"before": currency.before, "after": currency.after},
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
