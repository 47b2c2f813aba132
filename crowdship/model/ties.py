"""Where pay does not grow with km, plans of equal pay are told apart by their km."""

import numpy as np

from crowdship.model.columns import Rows

# A km weighs this share of the usual pay: far above rounding, and far below any sum that matters.
WEIGHT = 1e-5


def km_weight(requests: Rows, crowdshippers: Rows) -> float:
    """What a search adds to the pay for each km of detour. It is 0 if everybody is paid for every km."""
    rate, minimum, parcel_pay = (crowdshippers[name] for name in ("rate", "minimum_pay", "parcel_pay"))
    unused_minimum = minimum - crowdshippers["fixed_cost"] - parcel_pay
    if not np.count_nonzero((unused_minimum >= 1e-9 * rate) | (rate == 0)):
        return 0.0
    usual = np.maximum(np.maximum(minimum, parcel_pay), rate).sum() / len(rate)
    return WEIGHT * float(usual or (len(requests) and np.median(requests["price"])) or 1.0)
