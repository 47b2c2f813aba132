"""The heading, the values and the format of each column of a workbook's tables."""

import re
from collections.abc import Iterator
from datetime import date, datetime, timedelta
from functools import cache
from typing import Any, NamedTuple

import pandas as pd

from simulation.labels.keys import label_of
from simulation.labels.metrics import METRICS, metric
from simulation.labels.money import MONEY
from simulation.labels.wording import capitalised
from simulation.report.clock import DAY, Clock
from simulation.report.workbook.cells import GENERAL, digits_format, metric_format, money_format
from simulation.results.results import Results, currency_of
from simulation.scenario.keys import kind_of

DATE, DATE_AND_TIME, ELAPSED = "yyyy-mm-dd", "yyyy-mm-dd hh:mm:ss", "[h]:mm:ss"
_P_VALUE = "[<0.001]0.0E+00;0.000"
_TIME = re.compile(
    r"time|release|picked_up|delivered|closed|set_off|finished|arrive|start|leave|\w+_(opens|closes)"
)
_SECONDS_IN = {"wait_seconds": 1, "delivery_seconds": 1, "late_seconds": 1}
_SECONDS_IN |= {"extra_hours": 3600, "waiting_hours": 3600}
_MONEY = re.compile(
    r"price|willingness|courier_fee|penalty|rate|pay|expected_pay|bonus|amount|revenue|cost|profit"
)
_OF_THE_ROWS_METRIC = ("mean", "deviation", "difference", "low", "high")
_HEADINGS = {
    "km": "Distance (km)",
    "direct_km": "Own trip (km)",
    "detour_km": "Detour (km)",
    "rate": "Rate per km",
    "wait_seconds": "Time to pickup",
    "delivery_seconds": "Time to delivery",
    "late_seconds": "Late by",
    "extra_hours": "Extra time",
    "waiting_hours": "Waiting",
    "n": "Days",
    "deviation": "Standard deviation",
    "low": "95% interval from",
    "high": "95% interval to",
    "p": "p",
    "p_holm": "p (Holm)",
    "wins": "Days higher",
    "ties": "Days tied",
    "losses": "Days lower",
}
# Later than this is a way of writing "never", and may be beyond the calendar.
_LATEST = 1000 * 365 * DAY


class Column(NamedTuple):
    heading: str
    values: list[Any]
    formats: list[str]
    """One for each value."""


def columns_of(results: Results, name: str, table: pd.DataFrame) -> Iterator[Column]:
    maker = _OfAStudy(results, name, table) if results.summary.get("study") else _OfARun(results, name)
    for key in map(str, table.columns):
        yield maker.column(key, table[key].astype(object).where(table[key].notna(), None).tolist())


def _column(heading: str, values: list[Any], number_format: str = GENERAL) -> Column:
    return Column(heading, values, [number_format] * len(values))


def _heading(key: str) -> str:
    return _HEADINGS.get(key) or capitalised(key.replace("_", " "))


class _OfARun:
    def __init__(self, results: Results, table: str) -> None:
        self._table, self._currency = table, currency_of(results)
        self._clock, self._is_geographic = Clock(results.summary), results.summary["geographic"]

    def column(self, key: str, values: list[Any]) -> Column:
        heading = _heading(key)
        if key == "hour":
            return self._times(heading, [3600 * hour for hour in values])
        if _TIME.fullmatch(key) and self._table != "hours":
            return self._times(heading, values)
        if key in _SECONDS_IN:
            return _column(heading, [elapsed(value, _SECONDS_IN[key]) for value in values], ELAPSED)
        if _MONEY.fullmatch(key):
            return _column(heading, values, money_format(self._currency))
        if key.endswith("km"):
            return _column(heading, values, digits_format(2))
        if key.startswith("service_rate"):
            return _column(heading, values, "0.0%")
        if key.endswith("seconds"):
            return _column(heading, values, digits_format(3))
        if key == "required":
            return _column(heading, ["yes" if value else "no" for value in values])
        if self._is_geographic and (match := re.fullmatch(r"(\w+_)?([xy])", key)):
            axis = "latitude" if match[2] == "x" else "longitude"
            return _column(_heading((match[1] or "") + axis), values, "0.00000")
        return _column(heading, values)

    def _times(self, heading: str, seconds: list[Any]) -> Column:
        time_of = cache(self._time)
        times = [None if value is None else time_of(value) for value in seconds]
        return _column(heading, times, DATE_AND_TIME if self._clock.start else ELAPSED)

    def _time(self, seconds: float) -> datetime | timedelta | str:
        """Excel has no time zones, so it is the time on the wall. Nor can it show a time below 0."""
        clock = self._clock
        if abs(seconds) > _LATEST:
            return f"{seconds:g} s"
        if clock.start is None:
            return timedelta(seconds=seconds) if seconds >= 0 else clock(seconds)
        return datetime.combine(clock.start.date(), datetime.min.time()) + timedelta(
            seconds=clock.local(seconds)
        )


def elapsed(value: float | None, seconds_in_one: int) -> timedelta | str | None:
    """A length of time. Excel cannot show one below 0, so that is text."""
    if value is None:
        return None
    length = timedelta(seconds=round(abs(value) * seconds_in_one, 3))
    return f"-{timedelta(seconds=round(length.total_seconds()))}" if value < 0 and length else length


class _OfAStudy:
    def __init__(self, results: Results, name: str, table: pd.DataFrame) -> None:
        self._currency, self._is_runs = currency_of(results), name == "runs"
        self._varied = results.summary["varied"]
        self._metrics = [metric(key, self._currency) for key in table.get("figure", ())]

    def column(self, key: str, values: list[Any]) -> Column:
        if key == "figure":
            return _column("Metric", [what.heading for what in self._metrics])
        if key in _OF_THE_ROWS_METRIC and self._metrics:
            return Column(_heading(key), values, list(map(metric_format, self._metrics)))
        if key in self._varied:
            return self._setting(key, values)
        if self._is_runs and key in METRICS:
            what = metric(key, self._currency)
            return _column(what.heading, values, metric_format(what, 0 if what.is_count else 2))
        if self._is_runs and key == "date":
            return _column("Date", [value and date.fromisoformat(value) for value in values], DATE)
        return _column(_heading(key), values, _P_VALUE if key in ("p", "p_holm") else GENERAL)

    def _setting(self, key: str, values: list[Any]) -> Column:
        title, unit = label_of(key)
        if kind_of(key) in ("duration", "time of day"):
            times = [value if isinstance(value, str) else elapsed(value, 1) for value in values]
            return _column(title, times, ELAPSED)
        heading = f"{title} ({self._currency.in_unit(unit)})" if unit else title
        return _column(heading, values, money_format(self._currency) if unit.startswith(MONEY) else GENERAL)
