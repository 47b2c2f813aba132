"""Streams of chance. Each has a name, so that changing one setting leaves every other draw as it was."""

from dataclasses import dataclass
from hashlib import blake2b
from statistics import NormalDist

import numpy as np


@dataclass(frozen=True)
class RandomStreams:
    """All the randomness of one replication. A name says what a draw is for, and whom it concerns."""

    seed: int
    replication: int = 1
    forks: int = 0
    """How many times a day was forked to give this one, whose draws are then unlike any real day's."""

    def integer(self, *name: object) -> int:
        """A 52-bit number that depends on nothing but the seed, the replication and the name."""
        text = "\1" * self.forks + "\0".join(map(str, (self.seed, self.replication, *name)))
        return int.from_bytes(blake2b(text.encode(), digest_size=8).digest()) >> 12

    def uniform(self, *name: object) -> float:
        """One draw, strictly between 0 and 1."""
        return (self.integer(*name) + 0.5) / 2**52

    def normal(self, *name: object) -> float:
        return NormalDist().inv_cdf(self.uniform(*name))

    def stream(self, *name: object) -> np.random.Generator:
        """A generator for many draws."""
        return np.random.default_rng(self.integer(*name))
