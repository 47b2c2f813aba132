"""What `crowdship.alone` cannot do with whole arrays."""

import numpy as np
from numpy.typing import NDArray

from crowdship.kernels.jit import kernel
from crowdship.kernels.model import Records
from crowdship.kernels.traffic import least_extra_later


@kernel
def lower_extra_times(
    speeds: NDArray[np.float64],
    rows: NDArray[np.int64],
    routes: Records,
    ends: NDArray[np.float64],
    direct: NDArray[np.float64],
    extra: NDArray[np.float64],
) -> None:
    """Lower each route's `extra` seconds to what a later departure takes. A route is a row of `CALL`s."""
    last = routes.shape[1] - 1
    for i in range(len(routes)):
        later = least_extra_later(speeds, rows[i], routes[i], routes[i], 0, last, ends[i], direct[i], 1.0)
        extra[i] = min(extra[i], later)
