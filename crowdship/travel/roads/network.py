"""The largest connected part of a map's roads, built once and cached by the file's content."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple
from zipfile import BadZipFile

import numpy as np
from numpy.typing import NDArray

from crowdship.cache import cache_folder
from crowdship.errors import InputError
from crowdship.hashing import hash_file, hash_sources
from crowdship.travel import straight
from crowdship.travel.roads import osm, rules
from crowdship.travel.straight import EARTH_RADIUS_KM, on_globe

SPACING_KM = 0.025
MAX_SPAN_KM = 600
_SOURCES = Path(__file__).parent

# A cost is a whole number: milliseconds times TIME_UNIT, plus centimetres. One search then finds the fastest
# way and its length together. Sums are exact up to nine hours, so legs add up to the last digit.
TIME_UNIT = 2**28


class Network(NamedTuple):
    """Roads as chains of points at most `SPACING_KM` apart.

    `chain` lists the points of one road after another. The arrays after it describe the segment from each
    entry to the next.
    """

    coordinates: NDArray[np.float64]
    """Latitude and longitude of each point."""
    chain: NDArray[np.int64]
    along: NDArray[np.float64]
    """The segment's cost; infinite if it is closed in this direction, or if the road ends here."""
    against: NDArray[np.float64]
    ranks: NDArray[np.int8]
    stoppable: NDArray[np.bool_]

    @property
    def segments(self) -> NDArray[np.int64]:
        """The entries of `chain` that a road joins to the next."""
        return np.flatnonzero(np.isfinite(np.minimum(self.along, self.against)))


def km_and_seconds(cost: NDArray[np.float64]) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    milliseconds = np.floor(cost / TIME_UNIT)
    return (cost - milliseconds * TIME_UNIT) / 1e5, milliseconds / 1e3


def load_network(path: Path, mode: rules.Mode, own_speeds: Mapping[str, float]) -> Network:
    osm.check_file(path)
    try:
        key = _key(path, mode, own_speeds)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror})") from None
    folder = cache_folder("roads")
    if folder is not None:
        # A missing or damaged entry is simply built again.
        with (
            suppress(OSError, ValueError, KeyError, EOFError, BadZipFile),
            (folder / key).open("rb") as file,
            np.load(file) as saved,
        ):
            return Network(*(saved[name] for name in Network._fields))
    network = _build(path, mode, own_speeds)
    if folder is not None:
        with suppress(OSError), TemporaryDirectory(dir=folder) as draft:
            np.savez(Path(draft, key), **network._asdict())
            Path(draft, key).replace(folder / key)
    return network


def _key(path: Path, mode: rules.Mode, own_speeds: Mapping[str, float]) -> str:
    """Names the map's content, the settings, and the code that turns them into a network."""
    sources = [*sorted(_SOURCES.glob("*.py")), Path(straight.__file__)]
    settings = (hash_file(path), mode, sorted(own_speeds.items()))
    return f"{hash_sources(sources, settings)[:32]}.npz"


def _build(path: Path, mode: rules.Mode, own_speeds: Mapping[str, float]) -> Network:
    ways = osm.read_ways(path, mode, own_speeds)
    network = _largest_part(_subdivide(path, ways)) if ways.ids.size else None
    if network is None or not network.segments.size:
        raise InputError(f'{path}: has no roads on which to go there and back with travel.mode = "{mode}"')
    span = float(np.linalg.norm(np.ptp(on_globe(network.coordinates), axis=0)))
    if span > MAX_SPAN_KM:
        raise InputError(
            f"{path}: the roads span {span:,.0f} km, and the limit is {MAX_SPAN_KM}; {osm.CUT_IT}"
        )
    return network


def _subdivide(path: Path, ways: osm.Ways) -> Network:
    """Every way as a chain, with points added to long segments so that a place can snap part-way along."""
    way = np.repeat(np.arange(len(ways.lengths)), ways.lengths)
    chord = np.linalg.norm(np.diff(on_globe(ways.coordinates), axis=0, append=np.nan), axis=1)
    chord[np.cumsum(ways.lengths) - 1] = np.nan
    joined = np.isfinite(chord)
    km = np.where(joined, 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(chord / (2 * EARTH_RADIUS_KM), 1)), 0)
    pieces = np.maximum(np.ceil(km / SPACING_KM), 1).astype(np.int64)
    if pieces.sum() > 2 * osm.MAX_POINTS:
        raise osm.too_many_points(path)

    entry = np.repeat(np.arange(len(km)), pieces)
    piece = np.arange(len(entry)) - (np.cumsum(pieces) - pieces)[entry]
    added = piece > 0
    step = np.nan_to_num(np.diff(ways.coordinates, axis=0, append=np.nan))
    step[:, 1] = _wrapped(step[:, 1])
    places = ways.coordinates[entry] + step[entry] * (piece / pieces[entry])[:, None]
    places[:, 1] = _wrapped(places[:, 1])
    known, point = np.unique(ways.ids, return_inverse=True)
    chain = np.where(added, len(known) + np.cumsum(added) - 1, point[entry])
    coordinates = np.empty((len(known) + int(added.sum()), 2))
    coordinates[chain] = places.round(7)

    way, km = way[entry], (km / pieces)[entry]
    along, against = (_costs(km, ways.speeds[way, side] * joined[entry]) for side in (0, 1))
    network = Network(coordinates, chain, along, against, ways.ranks[way], ways.stoppable[way])
    return _cut(network, ways.barriers[entry] & ~added)


def _cut(network: Network, barriers: NDArray[np.bool_]) -> Network:
    """The network with a dead end on either side of each entry of its chain that is a barrier."""
    entry = np.repeat(np.arange(len(barriers)), 1 + barriers)
    before = np.flatnonzero(entry[:-1] == entry[1:])
    ends, neighbours = np.r_[before, before + 1], np.r_[before - 1, before + 2] % len(entry)
    chain, along, against = network.chain[entry], network.along[entry], network.against[entry]
    ranks, stoppable = network.ranks[entry], network.stoppable[entry]
    along[before] = against[before] = np.inf
    # Each end is drawn a few centimetres back, so that a place beside a barrier snaps to its own side.
    places = network.coordinates[chain[ends]]
    back = np.nan_to_num(network.coordinates[chain[neighbours]] - places)
    back[:, 1] = _wrapped(back[:, 1])
    places += 1e-6 * back / np.maximum(np.abs(back).max(axis=1, keepdims=True), 2e-6)
    chain[ends] = len(network.coordinates) + np.arange(len(ends))
    return Network(np.r_[network.coordinates, places.round(7)], chain, along, against, ranks, stoppable)


def _wrapped(longitude: NDArray[np.float64]) -> NDArray[np.float64]:
    return longitude - 360 * np.round(longitude / 360)


def _costs(km: NDArray[np.float64], kmh: NDArray[np.float64]) -> NDArray[np.float64]:
    def whole(amounts: NDArray[np.float64]) -> NDArray[np.float64]:
        # Rounding the running total keeps errors from piling up along a road.
        return np.diff(np.cumsum(amounts).round(), prepend=0)

    milliseconds = whole(3.6e6 * km / np.where(kmh > 0, kmh, np.inf))
    return np.where(kmh > 0, np.maximum(milliseconds * TIME_UNIT + whole(km * 1e5), 1), np.inf)


def _largest_part(network: Network) -> Network:
    """The longest set of roads on which every point can be reached from every other."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    here, onward = network.chain, np.roll(network.chain, -1)
    along, against = np.isfinite(network.along), np.isfinite(network.against)
    ends = np.r_[here[along], onward[against]], np.r_[onward[along], here[against]]
    graph = coo_array((np.ones(len(ends[0])), ends), shape=(len(network.coordinates),) * 2)
    part = connected_components(graph.tocsr(), connection="strong")[1]
    inside = part == np.bincount(part).argmax()
    usable = inside[here] & inside[onward] & (along | against)
    kept = usable | np.roll(usable, 1)
    return Network(
        network.coordinates[inside],
        (np.cumsum(inside) - 1)[here[kept]],
        np.where(usable, network.along, np.inf)[kept],
        np.where(usable, network.against, np.inf)[kept],
        network.ranks[kept],
        network.stoppable[kept],
    )
