"""The figures of `summary.json`, from the tables. A figure that has no meaning is None, never NaN."""

from collections import Counter
from collections.abc import Mapping
from copy import copy
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from crowdship.model.traffic import HOUR
from simulation.market.fleets import Van
from simulation.results.accounts import NOT_OWED
from simulation.scenario import Scenario


def ratio(part: float, whole: float) -> float | None:
    return float(part / whole) if whole > 0 else None


def spread(name: str, values: ArrayLike, **quantiles: float) -> dict[str, float | None]:
    known = np.asarray(values, float)
    known = known[~np.isnan(known)]
    found = np.quantile(known, list(quantiles.values())).tolist() if len(known) else [None] * len(quantiles)
    return {f"{name}_{key}": value for key, value in zip(quantiles, found, strict=True)}


class Selection:
    """Some rows of a table, with plain arrays for columns. Choosing rows in pandas takes far longer."""

    def __init__(self, table: pd.DataFrame) -> None:
        self._table = table
        self._columns: dict[str, NDArray[Any]] = {}
        self._chosen = np.arange(len(table))

    def __getitem__(self, name: str) -> NDArray[Any]:
        if name not in self._columns:
            self._columns[name] = self._table[name].to_numpy()
        return self._columns[name][self._chosen]

    def __len__(self) -> int:
        return len(self._chosen)

    def where(self, condition: NDArray[np.bool_]) -> "Selection":
        rows = copy(self)
        rows._chosen = self._chosen[condition]
        return rows

    def count(self, name: str, *values: object) -> int:
        return sum(int(np.count_nonzero(self[name] == value)) for value in values)

    def total(self, name: str) -> float:
        """Blanks count as 0."""
        return float(np.nansum(self[name]))


def summarise(
    scenario: Scenario, requests_table: pd.DataFrame, people_table: pd.DataFrame, vans: Mapping[str, Van]
) -> dict[str, Any]:
    requests, people = Selection(requests_table), Selection(people_table)
    done = requests.where(requests["outcome"] == "delivered")
    is_van = np.array([name in vans for name in people["crowdshipper"]], bool)
    crowd, fleet = people.where(~is_van), people.where(is_van)
    used = crowd.where(crowd["outcome"] == "used")
    revenue = done.total("price")
    pay = crowd.total("pay")
    backup_cost = fleet.total("pay") + requests.total("courier_fee")
    penalties = requests.total("penalty")
    total_cost = pay + backup_cost + penalties
    unserved = Counter(outcome for outcome in requests["outcome"] if outcome != "delivered")
    return {
        "profit": revenue - pay - backup_cost - penalties,
        "revenue": revenue,
        "pay": pay,
        "backup_cost": backup_cost,
        "penalties": penalties,
        "total_cost": total_cost,
        "cost_per_delivery": ratio(total_cost, len(done)),
        "van_cost": fleet.total("pay"),
        "courier_cost": requests.total("courier_fee"),
        "requests": len(requests),
        "required_undelivered": int(np.count_nonzero(is_missed(requests))),
        "missed_penalties": requests.where(is_missed(requests)).total("penalty"),
        "served": len(done),
        "service_rate": ratio(len(done), len(requests)),
        "unserved": dict(sorted(unserved.items(), key=_most_first)),
        "crowdshippers": len(crowd),
        "crowdshippers_used": len(used),
        "detour_km": crowd.total("detour_km"),
        **spread("earnings", used["pay"], median=0.5, p90=0.9),
        **spread("detour_km", used["detour_km"], median=0.5, p90=0.9),
        **spread("wait_seconds", done["wait_seconds"], median=0.5, p90=0.9),
        **spread("delivery_seconds", done["delivery_seconds"], median=0.5, p90=0.9),
        **_funnel(requests, done, crowd),
        **_welfare(done, crowd, used),
        **_backup_and_emissions(scenario, done, crowd, fleet, vans),
    }


def is_missed(requests: Selection) -> NDArray[np.bool_]:
    """Which were required to the end, and not delivered."""
    return (requests["required"] == 1) & ~np.isin(requests["outcome"], ["delivered", *NOT_OWED])


def _most_first(item: tuple[Any, int]) -> tuple[int, str]:
    return -item[1], item[0]


def _funnel(requests: Selection, done: Selection, crowd: Selection) -> dict[str, Any]:
    agreed = len(requests) - requests.count("outcome", "declined")
    taken_on = agreed - requests.count("promise", "no")
    on_time = done.count("late_seconds", 0)
    accepted = int(crowd.total("offers_accepted"))
    refused = int(crowd.total("offers_refused"))
    promises = requests.count("promise", "kept", "broken")
    return {
        "funnel": {
            "asked": len(requests),
            "accepted the price": agreed,
            "taken on": taken_on,
            "not cancelled": taken_on - requests.count("outcome", "cancelled"),
            "delivered": len(done),
            "on time": on_time,
        },
        "price_acceptance_rate": ratio(agreed, len(requests)),
        "offers": int(crowd.total("offers")),
        "offer_acceptance_rate": ratio(accepted, accepted + refused),
        "no_shows": crowd.count("outcome", "no-show"),
        "promises": promises,
        "promises_broken": requests.count("promise", "broken"),
        "promises_kept_rate": ratio(requests.count("promise", "kept"), promises),
        "late": len(done) - on_time,
        "on_time_rate": ratio(on_time, len(done)),
        "on_time_service_rate": ratio(on_time, len(requests)),
    }


def _welfare(done: Selection, crowd: Selection, used: Selection) -> dict[str, Any]:
    # Pay for less than a minute of extra time says nothing about an hourly wage.
    worked = used.where(used["extra_hours"] >= 1 / 60)
    return {
        "customer_surplus": float(np.nansum(done["willingness"] - done["price"])),
        "crowdshipper_surplus": float(np.nansum(crowd["pay"] - crowd["expected_pay"])),
        "earnings_per_hour": ratio(used.total("pay"), used.total("extra_hours")) if len(worked) else None,
        **spread("earnings_per_hour", worked["pay"] / worked["extra_hours"], p10=0.1, median=0.5, p90=0.9),
        **spread("extra_seconds", used["extra_hours"] * HOUR, median=0.5, p90=0.9),
        "waiting_hours": used.total("waiting_hours"),
        "idle_waiting_hours": crowd.where(crowd["outcome"] == "idle").total("waiting_hours"),
    }


def _backup_and_emissions(
    scenario: Scenario, done: Selection, crowd: Selection, fleet: Selection, vans: Mapping[str, Van]
) -> dict[str, Any]:
    factor = scenario.emissions.kg_per_km
    by_courier = done.where(done["carried_by"] == "courier")
    courier_km = by_courier.total("km")
    own_trips_km = done.total("km")
    usual = factor if scenario.travel.mode == "car" else 0.0
    factors = [
        scenario.emissions.kinds.get(kind, factor if kind == "van" else usual) for kind in crowd["kind"]
    ]
    crowd_co2 = float(np.nansum(crowd["detour_km"] * factors))
    van_co2 = _co2_of(fleet, vans)
    return {
        "vans": len(fleet),
        "vans_used": fleet.count("outcome", "used"),
        "fleets": {
            name: _of_fleet(fleet.where(fleet["fleet"] == name), vans)
            for name in dict.fromkeys(fleet["fleet"])
        },
        "served_by_crowd": done.count("carried_by", "crowd"),
        "served_by_van": done.count("carried_by", "van"),
        "served_by_courier": len(by_courier),
        "added_km": crowd.total("detour_km") + fleet.total("detour_km") + courier_km,
        "van_km": fleet.total("detour_km"),
        "courier_km": courier_km,
        "own_trips_km": own_trips_km,
        "co2_kg": crowd_co2 + van_co2 + factor * courier_km,
        "crowd_co2_kg": crowd_co2,
        "van_co2_kg": van_co2,
        "courier_co2_kg": factor * courier_km,
        "own_trips_co2_kg": factor * own_trips_km,
        "co2_kg_per_km": factor,
    }


def _of_fleet(shifts: Selection, vans: Mapping[str, Van]) -> dict[str, float]:
    return {
        "served": int(shifts.total("parcels")),
        "cost": shifts.total("pay"),
        "km": shifts.total("detour_km"),
        "co2_kg": _co2_of(shifts, vans),
    }


def _co2_of(shifts: Selection, vans: Mapping[str, Van]) -> float:
    return float(np.nansum(shifts["detour_km"] * [vans[name].kg_per_km for name in shifts["crowdshipper"]]))
