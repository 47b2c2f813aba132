"""Users' own rules, as the manual shows them, and some that are wrong."""

shown = []


def by_weight(request, km):
    return 3 + 0.5 * request.load + 0.1 * km


def more_for_large_vehicles(crowdshipper):
    shown.append(crowdshipper)
    return {"per_km": 1.5 if crowdshipper.capacity > 500 else 1.0, "per_parcel": 1}


def never_far(offer):
    return 0 if offer.detour_km > 5 else 1


def negative(request, km):
    return -1


def broken(request, km):
    return 1 / 0
