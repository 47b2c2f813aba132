"""The numbers that a run's summary holds, with the words and units that reports give them."""

import re
from collections.abc import Iterator, Mapping, Sequence
from math import floor, inf, isclose, log10
from typing import Any, NamedTuple

from simulation.labels.money import MONEY, NO_CURRENCY, Currency
from simulation.labels.wording import in_sentence

POINTS = "percentage points"
COSTS = ("cost_per_delivery", "total_cost")
"""The figures by which the lowest case is the best."""
MISSED = "required_undelivered"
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
WHY_VANS_STAY = (
    "A van starts only if the fees of its parcels cover its shift. To deliver every order whatever it "
    "costs, set market.required = true."
)


class Metric(NamedTuple):
    title: str
    unit: str = ""
    least: float = 0.0
    most: float = inf
    """With `least`, the values that it can take. An interval of its mean may reach past them."""
    is_count: bool = False
    of_deliveries: bool = False
    """It leaves out the requests that were not delivered, so delivering less can improve it."""
    short: str = ""
    """In place of the title in a day's report, where a section's heading or the line above says the rest."""
    currency: Currency = NO_CURRENCY

    @property
    def is_money(self) -> bool:
        return self.unit.startswith(MONEY)

    @property
    def scale(self) -> float:
        """Shares are stored from 0 to 1, and shown as percentages."""
        return 100 if self.unit in ("%", POINTS) else 1

    @property
    def heading(self) -> str:
        return f"{self.title} ({self.currency.in_unit(self.unit)})" if self.unit else self.title

    @property
    def words(self) -> str:
        """What follows "the mean" in a sentence."""
        words = in_sentence(self.title)
        return f"number of {words}" if self.is_count else words

    @property
    def of_differences(self) -> "Metric":
        return self._replace(unit=POINTS) if self.unit == "%" else self

    def decimals(self, largest: float) -> int:
        """Two, or more if all values are small."""
        largest = abs(largest) * self.scale
        return 2 - floor(log10(largest)) if 1e-6 < largest < 0.1 else 2

    def show(self, value: float, beside: float | None = None) -> str:
        """A value within a sentence. It is not rounded to the value `beside` it, nor a share to 100%."""
        decimals = self.decimals(value)
        for other in (beside, 1.0 if self.unit == "%" else None):
            if other is not None and not isclose(value, other, abs_tol=1e-9):
                while round(value * self.scale, decimals) == round(other * self.scale, decimals):
                    decimals += 1
        number = f"{value * self.scale:z,.{decimals}f}"
        if self.is_money:
            return self.currency.around(number) + self.unit.removeprefix(MONEY)
        number = number.rstrip("0").rstrip(".")
        return f"{number}%" if self.unit == "%" else f"{number} {self.unit}".strip()

    def with_interval(
        self, mean: float, low: float | None, high: float | None, beside: float | None = None
    ) -> str:
        if low is None or high is None:
            return self.show(mean, beside)
        return (
            f"{self.show(mean, beside)} (95% interval {self.show(low, beside)} to {self.show(high, beside)})"
        )


def unserved_column(reason: str) -> str:
    return "unserved_" + re.sub(r"\W+", "_", reason)


def _share(title: str, short: str = "", of_deliveries: bool = False) -> Metric:
    return Metric(title, "%", least=0, most=1, of_deliveries=of_deliveries, short=short)


def _money(title: str, short: str = "") -> Metric:
    return Metric(title, MONEY, least=-inf, short=short)


def _count(title: str, short: str = "", of_deliveries: bool = False) -> Metric:
    return Metric(title, is_count=True, of_deliveries=of_deliveries, short=short)


def _spread(key: str, metric: Metric, parts: Sequence[str] = ("median", "p90")) -> dict[str, Metric]:
    """The quantiles of something that is measured for each person, request or decision."""
    titles = {"p10": "10th percentile of", "median": "Median", "p90": "90th percentile of", "max": "Longest"}
    shorts = {
        "p10": "10th percentile",
        "median": f"{metric.short}, median" if metric.short else "Median",
        "p90": "90th percentile",
        "max": "slowest",
    }
    return {
        f"{key}_{part}": metric._replace(title=f"{titles[part]} {metric.words}", short=shorts[part])
        for part in parts
    }


_HOURLY = Metric("Pay for each extra hour", f"{MONEY} per hour")
METRICS = {
    "profit": _money("Profit"),
    "revenue": Metric("Revenue", MONEY),
    "pay": Metric("Pay to crowdshippers", MONEY),
    "backup_cost": Metric("Cost of vans and couriers", MONEY, short="Vans and couriers"),
    "penalties": Metric("Cost of penalties", MONEY, short="Penalties"),
    "total_cost": Metric("Total cost", MONEY, of_deliveries=True),
    "cost_per_delivery": Metric("Cost per delivery", MONEY, of_deliveries=True),
    "van_cost": Metric("Cost of vans", MONEY),
    "courier_cost": Metric("Cost of the courier", MONEY),
    MISSED: _count("Required orders not delivered"),
    "missed_penalties": Metric("Charges for required orders not delivered", MONEY),
    "hindsight_profit": _money("Hindsight profit"),
    "hindsight_share": Metric("Share of hindsight", "%", -inf),
    "hindsight_bound": _money("Upper bound on hindsight profit", short="upper bound"),
    "hindsight_bound_share": Metric("Share of the upper bound on hindsight", "%", -inf),
    "hindsight_search_gain": Metric(
        "Gain from the length of the hindsight search", "%", short="a quarter of the search"
    ),
    "requests": _count("Requests", short="Asked"),
    "served": _count("Requests delivered", short="Delivered"),
    "service_rate": _share("Service rate"),
    **{unserved_column(reason): _count(f'Requests unserved as "{reason}"') for reason in REASONS},
    "crowdshippers": _count("Crowdshippers"),
    "crowdshippers_used": _count("Crowdshippers used", short="Used"),
    "detour_km": Metric("Total detour", "km", -inf, short="Detour in all"),
    **_spread("detour_km", Metric("Detour", "km", -inf, short="Detour")),
    **_spread("earnings", Metric("Earnings", MONEY, short="Earnings")),
    **_spread("wait_seconds", Metric("Time to pickup", "s", of_deliveries=True, short="To pickup")),
    **_spread("delivery_seconds", Metric("Time to delivery", "s", of_deliveries=True, short="To delivery")),
    **_spread("extra_seconds", Metric("Extra time of crowdshippers", "s", -inf, short="Extra time")),
    "waiting_hours": Metric("Waiting by crowdshippers used", "h", short="Waiting in all, those used"),
    "idle_waiting_hours": Metric("Waiting by crowdshippers never used", "h", short="those never used"),
    "price_acceptance_rate": _share("Share of prices accepted", short="Prices accepted"),
    "offers": _count("Offers made", short="Offers answered"),
    "offer_acceptance_rate": _share("Share of offers accepted", short="Offers accepted"),
    "no_shows": _count("No-shows"),
    "promises": _count("Promises made"),
    "promises_broken": _count("Promises broken"),
    "promises_kept_rate": _share("Share of promises kept", short="Promises kept"),
    "late": _count("Late deliveries", of_deliveries=True, short="Late"),
    "on_time_rate": _share(
        "On-time share among those delivered", of_deliveries=True, short="On time, of those delivered"
    ),
    "on_time_service_rate": _share(
        "Share of all requests delivered on time", short="On time, of all requests"
    ),
    "customer_surplus": _money("Customers' surplus"),
    "crowdshipper_surplus": _money("Crowdshippers' surplus"),
    "earnings_per_hour": _HOURLY._replace(short="Overall"),
    **_spread("earnings_per_hour", _HOURLY, ("p10", "median", "p90")),
    "vans": _count("Van shifts"),
    "vans_used": _count("Van shifts used", short="Vans used"),
    "served_by_crowd": _count("Requests delivered by the crowd", short="by the crowd"),
    "served_by_van": _count("Requests delivered by van", short="by van"),
    "served_by_courier": _count("Requests delivered by courier", short="by courier"),
    "added_km": Metric("Distance added", "km", -inf),
    "van_km": Metric("Distance driven by vans", "km"),
    "courier_km": Metric("Distance driven by the courier", "km"),
    "own_trips_km": Metric("Distance with a trip for each parcel", "km", short="with a trip each"),
    "co2_kg": Metric("CO2 added", "kg", -inf),
    "crowd_co2_kg": Metric("CO2 added by the crowd", "kg", -inf),
    "van_co2_kg": Metric("CO2 from vans", "kg"),
    "courier_co2_kg": Metric("CO2 from the courier", "kg"),
    "own_trips_co2_kg": Metric("CO2 with a trip for each parcel", "kg", short="with a trip each"),
    "co2_kg_per_km": Metric("CO2 factor", "kg/km", short="at"),
    "epochs": _count("Snapshots solved", short="Decisions (epochs)"),
    "iterations": _count("Iterations"),
    "solve_seconds": Metric("Total solve time", "s", short="Solve time in all"),
    **_spread(
        "solve_seconds",
        Metric("Solve time of a snapshot", "s", short="Each decision"),
        ("median", "p90", "max"),
    ),
    "solve_seconds_policy": Metric("Total time to decide", "s", short="Time to decide, in all"),
    "start_profit": _money("Profit at the start"),
    "proven_optimal": _share("Share proven optimal", short="Proven optimal"),
    "upper_bound": _money("Upper bound on profit", short="Upper bound"),
    "optimality_gap": Metric("Optimality gap", "%"),
    "skipped_rows": _count("Rows skipped"),
}


def metric(key: str, currency: Currency = NO_CURRENCY) -> Metric:
    """A number that is no metric of this release, such as a varied setting, is shown by its key."""
    return METRICS.get(key, Metric(key, "", -inf))._replace(currency=currency)


def flatten(summary: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    """A run's summary as a row of `runs.csv`."""
    for name, value in summary.items():
        if name == "unserved":
            counts = dict.fromkeys(REASONS, 0) | value
            yield from ((unserved_column(reason), count) for reason, count in counts.items())
        elif name != "format" and not isinstance(value, list | dict):
            yield name, value
