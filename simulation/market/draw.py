"""The recipe of Cankuş (2022), section 5.1."""

import numpy as np

from crowdship.problem import Crowdshipper, Request, Visit
from crowdship.travel import Place
from simulation.chance import Chance


def draw(chance: Chance, side: str, count: int, service: float) -> list:  # type: ignore[type-arg]
    def uniform(name: str, low: float, high: float, decimals: int) -> list[float]:
        steps = round((high - low) * 10**decimals) + 1
        drawn = np.floor(chance.stream(side, name).random(count) * steps)
        return np.round(low + drawn / 10**decimals, decimals).tolist()

    def places(end: str) -> list[Place]:
        return list(map(Place, uniform(f"{end}_lat", 38, 38.5, 3), uniform(f"{end}_lon", 27, 27.5, 3)))

    times = np.sort([uniform(f"time {k}", 0, 86400, 0) for k in range(4)], axis=0).T.tolist()
    kind, size, money = (
        (Request, (10, 100), (5, 10)) if side == "request" else (Crowdshipper, (100, 1000), (0.5, 1))
    )
    rows = zip(
        places("start"),
        places("end"),
        times,
        uniform("size", *size, 0),
        uniform("money", *money, 2),
        strict=True,
    )
    return [
        kind(str(i), Visit(a, t[0], t[1], service), Visit(b, t[2], t[3], service), *amounts)
        for i, (a, b, t, *amounts) in enumerate(rows)
    ]
