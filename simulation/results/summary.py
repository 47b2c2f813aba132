"""The figures of `summary.json`, from the tables. A figure that has no meaning is None, never NaN."""

from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from crowdship.model.traffic import HOUR
from simulation.scenario import Scenario


def ratio(part: float, whole: float) -> float | None:
    return float(part / whole) if whole > 0 else None


def spread(name: str, values: "pd.Series[float]", **quantiles: float) -> dict[str, float | None]:
    known = values.to_numpy(float)
    known = known[~np.isnan(known)]
    found = np.quantile(known, list(quantiles.values())).tolist() if len(known) else [None] * len(quantiles)
    return {f"{name}_{key}": value for key, value in zip(quantiles, found, strict=True)}


def summarise(
    scenario: Scenario, requests: pd.DataFrame, people: pd.DataFrame, vans: Collection[str]
) -> dict[str, Any]:
    done = requests[requests["outcome"] == "delivered"]
    is_van = people["crowdshipper"].isin(vans)
    crowd, fleet = people[~is_van], people[is_van]
    used = crowd[crowd["outcome"] == "used"]
    revenue, pay = float(done["price"].sum()), float(crowd["pay"].sum())
    backup_cost = float(fleet["pay"].sum() + requests["courier_fee"].sum())
    penalties = float(requests["penalty"].sum())
    unserved = requests.loc[requests["outcome"] != "delivered", "outcome"].value_counts()
    return {
        "profit": revenue - pay - backup_cost - penalties,
        "revenue": revenue,
        "pay": pay,
        "backup_cost": backup_cost,
        "penalties": penalties,
        "requests": len(requests),
        "served": len(done),
        "service_rate": ratio(len(done), len(requests)),
        "unserved": {str(reason): int(count) for reason, count in sorted(unserved.items(), key=_most_first)},
        "crowdshippers": len(crowd),
        "crowdshippers_used": len(used),
        "detour_km": float(crowd["detour_km"].sum()),
        **spread("earnings", used["pay"], median=0.5, p90=0.9),
        **spread("detour_km", used["detour_km"], median=0.5, p90=0.9),
        **spread("wait_seconds", done["wait_seconds"], median=0.5, p90=0.9),
        **spread("delivery_seconds", done["delivery_seconds"], median=0.5, p90=0.9),
        **_funnel(requests, done, crowd),
        **_welfare(done, crowd, used),
        **_backup_and_emissions(scenario, done, people, fleet),
    }


def _most_first(item: tuple[Any, int]) -> tuple[int, str]:
    return -item[1], item[0]


def _funnel(requests: pd.DataFrame, done: pd.DataFrame, crowd: pd.DataFrame) -> dict[str, Any]:
    def count(column: str, *values: str) -> int:
        return int(requests[column].isin(values).sum())

    agreed = len(requests) - count("outcome", "declined")
    taken_on = agreed - count("promise", "no")
    on_time = int((done["late_seconds"] == 0).sum())
    accepted, refused = int(crowd["offers_accepted"].sum()), int(crowd["offers_refused"].sum())
    return {
        "funnel": {
            "asked": len(requests),
            "accepted the price": agreed,
            "taken on": taken_on,
            "not cancelled": taken_on - count("outcome", "cancelled"),
            "delivered": len(done),
            "on time": on_time,
        },
        "price_acceptance_rate": ratio(agreed, len(requests)),
        "offers": int(crowd["offers"].sum()),
        "offer_acceptance_rate": ratio(accepted, accepted + refused),
        "no_shows": int((crowd["outcome"] == "no-show").sum()),
        "promises": count("promise", "kept", "broken"),
        "promises_broken": count("promise", "broken"),
        "promises_kept_rate": ratio(count("promise", "kept"), count("promise", "kept", "broken")),
        "late": len(done) - on_time,
        "on_time_rate": ratio(on_time, len(done)),
        "on_time_service_rate": ratio(on_time, len(requests)),
    }


def _welfare(done: pd.DataFrame, crowd: pd.DataFrame, used: pd.DataFrame) -> dict[str, Any]:
    # Pay for less than a minute of extra time says nothing about an hourly wage.
    worked = used[used["extra_hours"] >= 1 / 60]
    return {
        "customer_surplus": float((done["willingness"] - done["price"]).sum()),
        "crowdshipper_surplus": float((crowd["pay"] - crowd["expected_pay"]).sum()),
        "earnings_per_hour": ratio(used["pay"].sum(), used["extra_hours"].sum()) if len(worked) else None,
        **spread("earnings_per_hour", worked["pay"] / worked["extra_hours"], p10=0.1, median=0.5, p90=0.9),
        **spread("extra_seconds", used["extra_hours"] * HOUR, median=0.5, p90=0.9),
        "waiting_hours": float(used["waiting_hours"].sum()),
        "idle_waiting_hours": float(crowd.loc[crowd["outcome"] == "idle", "waiting_hours"].sum()),
    }


def _backup_and_emissions(
    scenario: Scenario, done: pd.DataFrame, people: pd.DataFrame, fleet: pd.DataFrame
) -> dict[str, Any]:
    factor = scenario.emissions.kg_per_km
    by_courier = done[done["carried_by"] == "courier"]
    courier_km, own_trips_km = float(by_courier["km"].sum()), float(done["km"].sum())
    crowd = factor if scenario.travel.mode == "car" else 0.0
    factors = [
        scenario.emissions.kinds.get(kind, factor if kind == "van" else crowd) for kind in people["kind"]
    ]
    return {
        "vans": len(fleet),
        "vans_used": int((fleet["outcome"] == "used").sum()),
        "served_by_van": int((done["carried_by"] == "van").sum()),
        "served_by_courier": len(by_courier),
        "added_km": float(people["detour_km"].sum()) + courier_km,
        "own_trips_km": own_trips_km,
        "co2_kg": float((people["detour_km"] * factors).sum()) + factor * courier_km,
        "own_trips_co2_kg": factor * own_trips_km,
        "co2_kg_per_km": factor,
    }
