"""The numbers that a run's summary holds, with the words and units that reports give them."""

import re
from collections.abc import Iterator, Mapping
from math import floor, inf, log10
from typing import Any, NamedTuple

MONEY, POINTS = "money units", "percentage points"
REASONS = {
    "too heavy": "It was more than any crowdshipper or van could hold.",
    "nobody could": "No crowdshipper could have carried it in time, even as their only parcel.",
    "not profitable": "Somebody could have carried it, but alone it would have cost more than its price.",
    "nobody free": "It would have paid, but those who could carry it had other jobs or had already left.",
    "pay too low": "Everybody who could have carried it at a profit was known to expect more pay.",
    "decided too late": "Somebody could have carried it, but not after waiting for the next decision.",
    "no time for the buffer": "Somebody could have carried it, but not with the buffer that plans allow.",
    "not planned in time": "The customer was due an answer before anybody who could carry it was known.",
    "passed over": "Somebody who had no job could have carried it at a profit, and was not used.",
    "declined": "The customer declined the price.",
    "refused": "It was offered to a crowdshipper, who refused the pay.",
    "cancelled": "The customer cancelled it before pickup.",
    "no-show": "The crowdshipper who was to carry it did not show up.",
}
"""Why a request went unserved."""


class Metric(NamedTuple):
    title: str
    unit: str = ""
    least: float = 0.0
    most: float = inf
    """With `least`, the values that it can take."""

    @property
    def scale(self) -> float:
        """Shares are stored from 0 to 1, and shown as percentages."""
        return 100 if self.unit in ("%", POINTS) else 1

    @property
    def heading(self) -> str:
        return f"{self.title} ({self.unit})" if self.unit else self.title

    @property
    def words(self) -> str:
        return in_sentence(self.title)

    @property
    def of_differences(self) -> "Metric":
        return self._replace(unit=POINTS) if self.unit == "%" else self

    def decimals(self, largest: float) -> int:
        """Two, or more if all values are small."""
        largest = abs(largest) * self.scale
        return 2 - floor(log10(largest)) if 1e-6 < largest < 0.1 else 2

    def show(self, value: float, sign: str = "") -> str:
        """A value within a sentence."""
        number = f"{value * self.scale:{sign}z,.{self.decimals(value)}f}"
        if self.unit == "%":
            return number.rstrip("0").rstrip(".") + "%"
        return number if self.unit in ("", MONEY) else f"{number} {self.unit}"

    def with_interval(self, mean: float, low: float | None, high: float | None) -> str:
        if low is None or high is None:
            return self.show(mean)
        return f"{self.show(mean)} (95% interval {self.show(low)} to {self.show(high)})"


def in_sentence(title: str) -> str:
    return title if title[:2].isupper() else title[:1].lower() + title[1:]


def unserved_column(reason: str) -> str:
    return "unserved_" + re.sub(r"\W+", "_", reason)


def _share(title: str) -> Metric:
    return Metric(title, "%", 0, 1)


def _money(title: str) -> Metric:
    return Metric(title, MONEY, -inf)


def _spread(key: str, metric: Metric, *parts: str) -> dict[str, Metric]:
    words = {"p10": "10th percentile", "median": "median", "p90": "90th percentile", "max": "slowest"}
    return {f"{key}_{part}": metric._replace(title=f"{metric.title}, {words[part]}") for part in parts}


_HOURLY = Metric("Pay for each extra hour", f"{MONEY} per hour")
METRICS = {
    "profit": _money("Profit"),
    "revenue": Metric("Revenue", MONEY),
    "pay": Metric("Pay to crowdshippers", MONEY),
    "backup_cost": Metric("Cost of vans and couriers", MONEY),
    "penalties": Metric("Penalties", MONEY),
    "hindsight_profit": _money("Hindsight profit"),
    "hindsight_share": Metric("Share of hindsight", "%", -inf, 1),
    "hindsight_bound": _money("Upper bound on hindsight profit"),
    "hindsight_bound_share": Metric("Share of the upper bound on hindsight", "%", -inf, 1),
    "hindsight_search_gain": Metric("Gain from the length of the hindsight search", "%"),
    "requests": Metric("Requests"),
    "served": Metric("Requests delivered"),
    "service_rate": _share("Service rate"),
    **{unserved_column(reason): Metric(f"Requests unserved: {reason}") for reason in REASONS},
    "crowdshippers": Metric("Crowdshippers"),
    "crowdshippers_used": Metric("Crowdshippers used"),
    "detour_km": Metric("Detour in all", "km", -inf),
    **_spread("detour_km", Metric("Detour", "km", -inf), "median", "p90"),
    **_spread("earnings", Metric("Earnings", MONEY), "median", "p90"),
    **_spread("wait_seconds", Metric("Time to pickup", "s"), "median", "p90"),
    **_spread("delivery_seconds", Metric("Time to delivery", "s"), "median", "p90"),
    **_spread("extra_seconds", Metric("Crowdshippers' extra time", "s", -inf), "median", "p90"),
    "waiting_hours": Metric("Waiting by crowdshippers used", "h"),
    "idle_waiting_hours": Metric("Waiting by crowdshippers never used", "h"),
    "price_acceptance_rate": _share("Share of prices accepted"),
    "offers": Metric("Offers answered"),
    "offer_acceptance_rate": _share("Share of offers accepted"),
    "no_shows": Metric("No-shows"),
    "promises": Metric("Promises made"),
    "promises_broken": Metric("Promises broken"),
    "promises_kept_rate": _share("Share of promises kept"),
    "late": Metric("Late deliveries"),
    "on_time_rate": _share("Share delivered on time"),
    "customer_surplus": _money("Customers' surplus"),
    "crowdshipper_surplus": _money("Crowdshippers' surplus"),
    "earnings_per_hour": _HOURLY,
    **_spread("earnings_per_hour", _HOURLY, "p10", "median", "p90"),
    "vans": Metric("Vans"),
    "vans_used": Metric("Vans used"),
    "served_by_van": Metric("Requests delivered by van"),
    "served_by_courier": Metric("Requests delivered by courier"),
    "added_km": Metric("Distance added", "km", -inf),
    "own_trips_km": Metric("Distance with a trip for each parcel", "km"),
    "co2_kg": Metric("CO2 added", "kg", -inf),
    "own_trips_co2_kg": Metric("CO2 with a trip for each parcel", "kg"),
    "co2_kg_per_km": Metric("CO2 factor", "kg/km"),
    "epochs": Metric("Epochs solved"),
    "iterations": Metric("Iterations"),
    "solve_seconds": Metric("Solve time in all", "s"),
    **_spread("solve_seconds", Metric("Solve time of an epoch", "s"), "median", "p90", "max"),
    "solve_seconds_policy": Metric("Time to decide in all", "s"),
    "start_profit": _money("Profit at the start"),
    "proven_optimal": _share("Share proven optimal"),
    "upper_bound": _money("Upper bound on profit"),
    "optimality_gap": Metric("Optimality gap", "%"),
    "skipped_rows": Metric("Rows skipped"),
}


def metric(key: str) -> Metric:
    """Also for a number that is no metric of this release, such as a varied setting."""
    return METRICS.get(key) or Metric(re.sub(r"[._]", " ", key).capitalize(), "", -inf)


def flatten(summary: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    """A run's summary as a row of `runs.csv`."""
    for name, value in summary.items():
        if name == "unserved":
            counts = dict.fromkeys(REASONS, 0) | value
            yield from ((unserved_column(reason), count) for reason, count in counts.items())
        elif name != "format" and not isinstance(value, list | dict):
            yield name, value
