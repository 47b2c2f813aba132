"""The columns of tables of requests and of crowdshippers: their other headings, and the units of loads."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product
from math import inf, nan

import numpy as np

from crowdship.formats.places.ids import PlaceFile
from crowdship.formats.tables.header import Column
from crowdship.formats.tables.options import ReadOptions
from crowdship.formats.tables.table import Floats, Table

Layout = Mapping[str, Column]
"""A format's columns, by field of `reader.TRIP`. Besides, `start_lat` and the like, `type` and the dates."""

ENDS = ("start", "end")
COUNTS = (
    *("count", "trips", "flow", "flows", "commuters", "workers", "s000", "tripcount", "numberoftrips"),
    *("numtrips", "ntrips", "volume", "demand", "allcategoriesmethodoftraveltowork", "observation"),
    *("obsvalue", "people", "persons", "parcels", "orders", "all", "total", "value", "freq", "n"),
)
"""The headings of a count of trips, the best first."""
PIVOT_COUNTS = tuple(words + count for words in ("sumof", "sum", "summevon", "sommede") for count in COUNTS)
"""What spreadsheets call them in a pivot table."""
_KILOGRAMS = {"kg": 1.0, "kgs": 1.0, "g": 0.001, "lb": 0.45359237, "lbs": 0.45359237}
_UNITS = np.array([unit + stop for unit in _KILOGRAMS for stop in ("", ".")], np.dtypes.StringDType())
_WITH_UNIT = re.compile(rf"([\d.,][\d.,'\s]{{0,30}}?)\s?({'|'.join(_KILOGRAMS)})\.?", re.IGNORECASE)


@dataclass(frozen=True)
class TripOptions(ReadOptions):
    places: PlaceFile | None = None
    """The places that the table may name by id."""


def _joined(these: str, those: str) -> str:
    """Each of these words with each of those, in either order."""
    return " ".join(f"{a}{b} {b}{a}" for a, b in product(these.split(), those.split()))


def _each(these: str, those: str) -> str:
    """Each of these words followed by each of those."""
    return " ".join(a + b for a, b in product(these.split(), those.split()))


def _optional(name: str, *aliases: str, or_else: str = "") -> Column:
    """The headings `or_else` serve, the first best, in a table that has neither the name nor an alias."""
    return Column(name, tuple(" ".join(aliases).split()), needed=False, fallbacks=tuple(or_else.split()))


def _ends(start: str, start_words: str, end: str, end_words: str) -> Layout:
    ends = {
        "start": (start, f"pickup origin start from source startstation {start_words}", "1"),
        "end": (end, f"delivery dropoff drop destination dest end to endstation {end_words}", "2"),
    }
    axes = {"lat": ("lat latitude", "x"), "lon": ("lon lng long longitude", "y")}
    coordinates = {
        f"{field}_{axis}": Column(
            f"{name}_{axis}", (*_joined(f"{words} {digit}", spellings).split(), letter + digit), degrees=True
        )
        for (field, (name, words, digit)), (axis, (spellings, letter)) in product(ends.items(), axes.items())
    }
    return coordinates | {f"{field}_place": _place(field, *ends[field][:2]) for field in ends}


_PLACES = "place zone station location node stop area tract taz msoa"
_PUBLISHED = {"start": "pulocationid hgeocode geocode1", "end": "dolocationid wgeocode geocode2"}
_CENSUS = {"start": "areaofresidence residence o", "end": "areaofworkplace workplace d"}


def _place(field: str, name: str, words: str) -> Column:
    """Headings of ids come first, then those of places, and last those that only say which end it is."""
    ids = _each(_PLACES, "id code number no")
    names = _each(_PLACES, "name")
    headings = [_joined(words, ids), _PUBLISHED[field], _joined(words, f"{_PLACES} id code")]
    headings += [_joined(words, names), words, _CENSUS[field]]
    return Column(
        f"{name}_place",
        needed=False,
        fallbacks=tuple(" ".join(headings).split()),
        instead_of=(f"{name}_lat", f"{name}_lon"),
    )


_OPENS, _CLOSES = "earliest from after opens windowstart", "latest until before by closes windowend deadline"
_WHEN = "at time datetime timestamp"
_SLOT = "slot window timeslot timewindow"
_WEIGHTS = (
    "weight weightkg weightkgs weightinkg kg kgs kilos kilograms masskg gewicht gewichtkg poids poidskg peso "
    "pesokg agirlik agirlikkg"
)
_TAXI_PICKUP, _TAXI_DROPOFF = (f"tpep{end}datetime lpep{end}datetime" for end in ("pickup", "dropoff"))

REQUESTS: Layout = {
    "id": _optional("id", _joined("request order parcel package shipment", "id no number"), "order request"),
    **_ends("pickup", "sender store restaurant", "delivery", "recipient customer"),
    "release": _optional(
        "release",
        _joined("created placed ordered order request requested", _WHEN),
        "timestamp time created released",
        or_else="rqtime",
    ),
    "start_opens": _optional(
        "pickup_earliest",
        _joined("pickup", _OPENS),
        _joined("ready pickup", _WHEN),
        "ready ea1",
        or_else=_joined("pickup", _SLOT),
    ),
    "start_closes": _optional("pickup_latest", _joined("pickup", _CLOSES), "ld1"),
    "end_opens": _optional("delivery_earliest", _joined("delivery deliver dropoff", _OPENS), "ea2"),
    "end_closes": _optional(
        "delivery_latest",
        _joined("delivery deliver dropoff", _CLOSES),
        _joined("due promised", _WHEN),
        "deadline due ld2",
        or_else=_joined("delivery dropoff", _SLOT),
    ),
    "date": _optional("date", "orderdate requestdate"),
    "start_date": _optional("pickup_date", or_else=_joined("pickup ready collection start", "date day")),
    "end_date": _optional("delivery_date", or_else=_joined("delivery due deadline dropoff", "date day")),
    "size": _optional(
        "load",
        "weight weightkg lc",
        or_else=f"loadkg {_each('parcel package shipment order gross total', _WEIGHTS)} {_WEIGHTS}",
    ),
    "money": _optional("price", "fee deliveryfee shippingfee willingnesstopay wtp ew"),
    "required": _optional("required"),
    "pickup_stop_time": _optional("pickup_stop_time", "storestoptime"),
    "delivery_stop_time": _optional("delivery_stop_time", or_else="stoptime"),
    "pickup_service": _optional("pickup_service", "pickupservicetime"),
    "delivery_service": _optional("delivery_service", "deliveryservicetime"),
    "max_time_aboard": _optional("max_time_aboard", "maxtimeonboard maxridetime"),
}

CROWDSHIPPERS: Layout = {
    "id": _optional("id", _joined("crowdshipper trip ride", "id no number"), "crowdshipper trip"),
    **_ends("origin", "home", "destination", "work"),
    "release": _optional("release", _joined("announced created", _WHEN), "released"),
    "start_opens": _optional(
        "departure_earliest",
        _joined("departure depart", _OPENS),
        _joined("start started departure departed pickup", _WHEN),
        "departure timestamp time ea1",
        or_else=f"{_TAXI_PICKUP} rqtime {_joined('departure', _SLOT)}",
    ),
    "start_closes": _optional("departure_latest", _joined("departure depart", _CLOSES), "ld1"),
    "end_opens": _optional("arrival_earliest", _joined("arrival arrive", _OPENS), "ea2"),
    "end_closes": _optional("arrival_latest", _joined("arrival arrive", _CLOSES), "deadline ld2"),
    "arrival": _optional(
        "arrival", _joined("end ended stop arrival arrived dropoff", _WHEN), or_else=_TAXI_DROPOFF
    ),
    "date": _optional("date", "tripdate"),
    "start_date": _optional("departure_date", or_else=_joined("start departure depart pickup", "date day")),
    "end_date": _optional("arrival_date", or_else=_joined("end arrival stop dropoff", "date day")),
    "size": _optional("capacity", "capacitykg maxload lc", or_else="maxloadkg payload payloadkg maxkg"),
    "money": _optional("rate", "rateperkm payperkm costperkm etp ew"),
    "kind": _optional("kind", "vehicletype"),
    "max_detour": _optional("max_detour", "maxdetourkm"),
    "hourly_rate": _optional("hourly_rate", "rateperhour payperhour costperhour hourlypay hourlywage"),
    "max_extra_time": _optional("max_extra_time", "maxextraseconds"),
    "max_parcels": _optional("max_parcels", "maxpackages maxdeliveries"),
    "slowed_by_traffic": _optional("slowed_by_traffic"),
}


def flow_layout(trips: Layout) -> Layout:
    """The columns of a table of flows. All else about each person is drawn."""
    ends = {field: column for field, column in trips.items() if field.endswith(("_lat", "_lon", "_place"))}
    hours = f"hourofday {_joined('departure start pickup', 'hour')}"
    periods = (
        f"time period timeperiod timeofday interval {_SLOT} {_joined('departure start', 'time')} datetime"
    )
    return {
        **ends,
        "count": Column("count", fallbacks=(*COUNTS, *PIVOT_COUNTS)),
        "start_opens": _optional("hour", hours, or_else=periods),
        **{field: trips[field] for field in ("date", "kind") if field in trips},
    }


def has_weight_unit(cell: str) -> bool:
    """As `2.5 kg` has. Without its space, `5g` may as well be a flat or a network."""
    return bool(_WITH_UNIT.fullmatch(cell)) and not re.fullmatch(r"\d+[gG]", cell)


def read_weights(table: Table, name: str) -> Floats:
    """Plain numbers as they stand, and those with a unit in kg."""
    cells = table.cells[name]
    if not np.isin(np.strings.lower(np.strings.lstrip(cells, "0123456789.,' \xa0\u202f")), _UNITS).any():
        return table.numbers(name, 0, inf)
    matches = [_WITH_UNIT.fullmatch(cell) for cell in cells.tolist()]
    factors = np.array([_KILOGRAMS[match[2].lower()] if match else nan for match in matches])
    table.cells[name] = cells.copy()
    table.cells[name][~np.isnan(factors)] = [match[1] for match in matches if match]
    if table.typed:
        table.text_numbers = {**table.text_numbers, name: {match[1] for match in matches if match}}
    weights = table.numbers(name, 0, inf)
    table.cells[name] = cells
    if (factors[~np.isnan(factors)] != 1).any():
        bare = np.isnan(factors) & np.isfinite(weights) & (weights != 0)
        table.complain(bare, name, "it has no unit, and other rows have units that are not kg")
        table.notes.append(f"The weights under {table.heading(name)} are converted to kg.")
    return weights * np.nan_to_num(factors, nan=1.0)
