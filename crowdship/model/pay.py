"""The account of pay. Searches, offers, snapshots and results all work it out here.

`terms` is a `Crowdshipper`, or a record with the same fields, so that kernels can call these functions too.
"""

from typing import Any

from crowdship.model.traffic import HOUR


def earnings(terms: Any, detour_km: float, parcels: int, extra_seconds: float, rewards: float) -> float:
    """What a route earns by the tariff, before the minimum."""
    earned = terms.fixed_cost + terms.rate * detour_km + terms.parcel_pay * parcels + rewards
    if terms.hourly_rate:
        earned += terms.hourly_rate * extra_seconds / HOUR
    return earned


def route_pay(terms: Any, detour_km: float, parcels: int, extra_seconds: float, rewards: float) -> float:
    """What the tariff pays for a route that is not empty."""
    return max(terms.minimum_pay, earnings(terms, detour_km, parcels, extra_seconds, rewards))


def pay_owed(by_tariff: float, bonus: float, agreed_pay: float) -> float:
    """Accepted bonuses come on top of the tariff, and nobody gets less than an offer that they accepted."""
    return max(by_tariff + bonus, agreed_pay)


def expected_pay(
    fixed: float, rate: float, hourly_rate: float, detour_km: float, extra_seconds: float
) -> float:
    """The least pay for which somebody with this `Expectation` drives a route."""
    return fixed + rate * detour_km + hourly_rate * extra_seconds / HOUR
