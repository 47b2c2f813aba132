"""Putting the ends of trips that name zones somewhere within them."""

from collections.abc import Sequence
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from crowdship.errors import InputError
from crowdship.formats.places.ids import PlaceFile, Places
from crowdship.formats.trips.columns import ENDS
from crowdship.formats.trips.reader import TripFile
from crowdship.travel import Travel
from crowdship.travel.located import Located
from simulation.market.participants import Participants

if TYPE_CHECKING:
    from crowdship.formats.places.zones import Zones

# How often a point is drawn to find one near a road. A zone that has none is off the map.
ATTEMPTS = 60


def zones_of(file: PlaceFile | None, tables: Sequence[TripFile]) -> "Zones | None":
    """The zones that results are reported by, under the ids that the tables use."""
    if file is None or file.shapes is None:
        return None
    if not file.id_columns:
        raise InputError(f"{file.path}: its zones have no ids; name a property in market.place_columns.id")
    named = (table.places for table in tables if table.places and table.places.file is file)
    return _zones(next(named, file.keyed(file.id_columns[0])))


@lru_cache(2)
def _zones(places: Places) -> "Zones":
    from crowdship.formats.places.zones import Zones

    return Zones(places)


def draw_within_zones(side: Participants, travel: Travel) -> None:
    places = side.file and side.file.places
    if not places or places.file.shapes is None:
        return
    for k, end in enumerate(ENDS):
        wanted = np.flatnonzero(side.trips["places"][:, k] >= 0)
        for attempt in range(ATTEMPTS if isinstance(travel, Located) else 1):
            purpose, names = (side.name, end, "zone", attempt), side.trips["id"][wanted]
            draws = [side.chance.uniform(*purpose, n, name) for name in names for n in range(3)]
            points = _zones(places).draw(side.trips["places"][wanted, k], np.reshape(draws, (-1, 3)))
            side.trips[end][wanted] = points
            if isinstance(travel, Located):
                wanted = wanted[np.array([found.fault is not None for found in travel.snap(points)], bool)]
