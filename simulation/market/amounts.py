"""Kinds, prices, loads, rates and capacities, wherever a file does not give them."""

from collections.abc import Callable
from math import nan

import numpy as np

from crowdship.errors import InputError, suggestion
from crowdship.formats.table import Floats
from simulation.market.side import Side, between
from simulation.scenario.demand import Kind
from simulation.scenario.market import MarketSettings

_DECIMALS = {"size": 0, "money": 2}  # as in the thesis's Table 2


def assign_kinds(side: Side, market: MarketSettings) -> None:
    """Give a kind to each crowdshipper who has none, and match a file's kinds to the scenario's."""
    if not market.kinds:
        return
    names, labels = list(market.kinds), side.trips["kind"]
    known = {name.casefold(): name for name in names} | {name: name for name in names}
    drawn = side.choose("kind", [kind.share for kind in market.kinds.values()])
    kinds = [
        known.get(label, known.get(label.casefold())) if label else names[k]
        for label, k in zip(labels, drawn, strict=True)
    ]
    unknown = {
        label: row for label, row, kind in zip(labels, side.trips["row"], kinds, strict=True) if not kind
    }
    if unknown and side.file:
        raise InputError(
            *(
                f"{side.file.table.where(row)}: the kind {label!r} is not in market.kinds"
                + (suggestion(label, names) or f"; those are {', '.join(names)}")
                for label, row in list(unknown.items())[:100]
            )
        )
    if side.file and (labels == "").any():
        side.filled["kind"] = "kind (drawn by the shares of market.kinds)"
    side.trips["kind"] = kinds


def by_kind(
    side: Side, market: MarketSettings, value: Callable[[Kind], float | None], otherwise: float
) -> Floats:
    values = np.full(len(side.trips), otherwise)
    for name, kind in market.kinds.items():
        if (own := value(kind)) is not None:
            values[side.trips["kind"] == name] = own
    return values


def fill_amounts(side: Side, market: MarketSettings, usual_speed_kmh: float) -> None:
    keys = ("load", "price") if side.is_requests else ("capacity", "rate")
    for (field, decimals), key in zip(_DECIMALS.items(), keys, strict=True):
        if not np.isnan(side.trips[field]).any():
            continue
        uniform, (low, high) = side.uniform(field), getattr(market, key)
        values, how = between(uniform, (low, high), decimals), f"drawn from {low:g} to {high:g}"
        how = f"{low:g}" if low == high else how
        for name, kind in market.kinds.items():
            if bounds := getattr(kind, key, None):
                values = np.where(side.trips["kind"] == name, between(uniform, bounds, decimals), values)
                how = "by kind"
        side.fill(field, values, how, key)
    paces = usual_speed_kmh / by_kind(side, market, lambda kind: kind.speed_kmh, nan)
    side.trips["pace"] = np.where(np.isnan(side.trips["pace"]), paces, side.trips["pace"])
    side.fill("max_detour", by_kind(side, market, lambda kind: kind.max_detour_km, nan), "by kind")
