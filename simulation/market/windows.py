"""Time windows and releases, wherever a file does not give them."""

from collections.abc import Sequence
from math import ceil, floor

import numpy as np
from numpy.typing import NDArray

from crowdship.errors import InputError
from crowdship.formats.tables.table import Floats
from crowdship.formats.times.rows import FIELDS
from crowdship.model.traffic import Speeds, arrival, departure
from crowdship.travel import Place, Travel
from simulation.market.participants import Participants, between
from simulation.scenario import Scenario
from simulation.scenario.market import MarketSettings

# Illustrative, for a table that has one timestamp or for a profile, when the scenario does not say.
DELIVER_WITHIN, DEPARTURE_WINDOW, SPARE_TIME = 7200.0, 900.0, 1800.0

_WINDOWS = ("start_opens", "start_closes", "end_opens", "end_closes")
_HOUR = 3600


def fill_times(side: Participants, scenario: Scenario, travel: Travel, nodes: NDArray[np.int64]) -> None:
    market = scenario.market
    if all(np.isnan(side.trips[field]).all() for field in FIELDS):
        _draw_times(side, market)
    if any(np.isnan(side.trips[field]).any() for field in _WINDOWS):
        if side.is_requests:
            _request_windows(side, market)
        else:
            _crowdshipper_windows(
                side, market, _direct_seconds(side, travel, nodes), scenario.travel.speed_by_hour
            )
    notice = market.request_notice if side.is_requests else market.crowdshipper_notice
    releases = np.maximum(side.trips["start_opens"] - notice, 0)
    side.fill("release", releases, f"{_span(notice)} of notice", f"{side.name}_notice")


def _draw_times(side: Participants, market: MarketSettings) -> None:
    """By the thesis's recipe, unless a setting asks for windows around a starting time."""
    if side.is_requests:
        profile, own = market.request_profile, {}
        lengths: Sequence[object] = (market.deliver_within, market.pickup_window)
    else:
        profile = market.crowdshipper_profile
        own = {name: kind.profile for name, kind in market.kinds.items() if kind.profile}
        lengths = (market.departure_window, market.spare_time)
    if not (profile or own) and all(length is None for length in lengths):
        times = [side.elapsed(between(side.uniform(f"time {k}"), market.period, 0)) for k in range(4)]
        for field, values in zip(_WINDOWS, np.sort(times, axis=0), strict=True):
            side.fill(field, values, "drawn", "period")
        return
    uniform = side.uniform("start time")
    starts = _by_profile(uniform, profile or [1.0] * 24, market.period, f"{side.name}_profile")
    for name, weights in own.items():
        theirs = _by_profile(uniform, weights, market.period, f"kinds.{name}.profile")
        starts = np.where(side.trips["kind"] == name, theirs, starts)
    side.fill("start_opens", side.elapsed(starts), "drawn", "period", f"{side.name}_profile")


def _by_profile(uniform: Floats, weights: Sequence[float], period: tuple[float, float], key: str) -> Floats:
    """Whole seconds within the period, as likely in each hour as its weight."""
    first, last = period[0], max(period[1], period[0] + 1e-3)
    hours = np.arange(floor(first / _HOUR), ceil(last / _HOUR))
    opens, closes = np.maximum(hours * _HOUR, first), np.minimum((hours + 1) * _HOUR, last)
    mass = np.array(weights)[hours % 24] * (closes - opens)
    if not mass.any():
        raise InputError(f"market.{key} has no weight in any hour of market.period")
    total = np.cumsum(mass / mass.max())
    reached = uniform * total[-1]
    hour = np.searchsorted(total, reached, side="right")
    through = 1 - (total[hour] - reached) / (mass / mass.max())[hour]
    return np.floor(opens[hour] + through.clip(0, 1 - 1e-9) * (closes - opens)[hour])


def _request_windows(side: Participants, market: MarketSettings) -> None:
    trips, promises = side.trips, market.deliver_within or (DELIVER_WITHIN,)
    promise = np.array(promises)[side.choose("promise", np.ones(len(promises)))]
    within = " or ".join(map(_span, dict.fromkeys(promises)))
    _open_at_release(side)
    deadline = np.fmin.reduce([trips[field] for field in _WINDOWS[1:]])
    ready = np.maximum(deadline - promise, 0)
    side.fill("start_opens", ready, f"{within} before the first time given", "deliver_within")
    due = np.fmax(np.fmax(trips["start_opens"], trips["end_opens"]) + promise, trips["start_closes"])
    side.fill("end_closes", due, f"within {within}", "deliver_within")
    if market.pickup_window is not None:
        closes = np.minimum(trips["start_opens"] + market.pickup_window, trips["end_closes"])
        side.fill("start_closes", closes, f"within {_span(market.pickup_window)}", "pickup_window")
    _leave_open(side)


def _crowdshipper_windows(side: Participants, market: MarketSettings, direct: Floats, speeds: Speeds) -> None:
    """The direct trip takes `direct` seconds at the usual speed, and longer or shorter in traffic."""
    trips = side.trips
    slowed = trips["slowed_by_traffic"] == 1 if speeds else np.zeros(len(trips), bool)
    window = DEPARTURE_WINDOW if market.departure_window is None else market.departure_window
    spare = SPARE_TIME if market.spare_time is None else market.spare_time
    usual_arrival = np.fmin.reduce([trips["arrival"], trips["end_opens"], trips["end_closes"] - spare])
    leaves = np.where(slowed, np.floor(departure(speeds, usual_arrival, direct)), usual_arrival - direct)
    leaves = np.maximum(np.fmin(trips["start_closes"] - window, leaves), 0)
    leaves = np.where(leaves < trips["release"], np.nan, leaves)
    side.fill("start_opens", leaves, "worked back from the other times", "departure_window", "spare_time")
    _open_at_release(side)
    side.fill("start_closes", trips["start_opens"] + window, f"within {_span(window)}", "departure_window")
    opens = trips["start_opens"]
    arrives = np.where(slowed, np.ceil(arrival(speeds, opens, direct)), opens + direct)
    # A recorded trip may be quicker than our travel allows, and must not become impossible for that.
    arrives = np.fmax.reduce([arrives, trips["arrival"], trips["end_opens"]])
    side.fill("end_closes", arrives + spare, f"{_span(spare)} to spare", "spare_time")
    _leave_open(side)


def _open_at_release(side: Participants) -> None:
    trips = side.trips
    opens = np.minimum(trips["release"], np.nan_to_num(trips["start_closes"], nan=np.inf, posinf=np.inf))
    side.fill("start_opens", opens, "at its release")


def _leave_open(side: Participants) -> None:
    """What is still not known binds nobody, and needs no word in the report."""
    trips = side.trips
    trips["start_closes"] = np.where(
        np.isnan(trips["start_closes"]), trips["end_closes"], trips["start_closes"]
    )
    trips["end_opens"] = np.where(np.isnan(trips["end_opens"]), trips["start_opens"], trips["end_opens"])


def _direct_seconds(side: Participants, travel: Travel, nodes: NDArray[np.int64]) -> Floats:
    """Each crowdshipper's own trip at their own pace, in whole seconds; 0 where there is no way."""
    rows = zip(side.trips["start"].tolist(), side.trips["end"].tolist(), nodes.tolist(), strict=True)
    seconds = np.array([travel.leg(Place(a[0], a[1], i), Place(b[0], b[1], j))[1] for a, b, (i, j) in rows])
    return np.ceil(np.where(np.isinf(seconds), 0, seconds) * np.nan_to_num(side.trips["pace"], nan=1.0))


def _span(seconds: float) -> str:
    unit, name = next(
        pair for pair in ((_HOUR, "h"), (60, "min"), (1, "s")) if pair[0] == 1 or not seconds % pair[0]
    )
    return f"{seconds / unit:g} {name}"
