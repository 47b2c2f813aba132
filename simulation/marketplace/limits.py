"""How far a platform that knows somebody's own rate can send them."""

from crowdship.problem import Crowdshipper


def acceptable_detour(person: Crowdshipper, own_rate: float | None, parcels: int) -> float:
    """The longest detour for which the platform's pay covers the person's own rate, if that is known."""
    if own_rate is None:
        return person.max_detour
    covered = max(person.minimum_pay / own_rate, person.parcel_pay * parcels / (own_rate - person.rate))
    return min(person.max_detour, max(0.0, covered - 1e-5))
