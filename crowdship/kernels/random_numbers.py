"""Random numbers for kernels: a multiply-with-carry generator (Marsaglia) with a period near 2**62."""

import random

import numpy as np
from numpy.typing import NDArray

from crowdship.kernels.jit import inlined, whole

Rng = NDArray[np.int64]

# With this multiplier a, both a * 2**32 - 1 and a * 2**31 - 1 are prime, and no product overflows.
_MULTIPLIER = 1967773755
_LOW = 0xFFFFFFFF


def new_rng(seed: int, stream: int = 0) -> Rng:
    """A generator's state. Every seed and stream gives an unrelated sequence."""
    return np.array([random.Random(f"{seed} {stream}").randrange(1, 1 << 62)], dtype=np.int64)


@inlined
def _bits(rng: Rng) -> int:
    state = rng[0]
    rng[0] = _MULTIPLIER * (state & _LOW) + (state >> 32)
    return (state ^ (state >> 32)) & _LOW


@inlined
def uniform(rng: Rng) -> float:
    """A number between 0 and 1, and never either."""
    return (_bits(rng) + 0.5) * 2.0**-32


@inlined
def below(rng: Rng, count: int) -> int:
    """A whole number from 0 to `count` - 1."""
    return (_bits(rng) * whole(count)) >> 32


@inlined
def shuffle(rng: Rng, items: NDArray[np.int64], count: int) -> None:
    """Put the first `count` items in random order."""
    for i in range(count - 1, 0, -1):
        j = below(rng, i + 1)
        items[i], items[j] = items[j], items[i]
