"""The `[market]` table and those under it: who turns up, and when."""

import datetime
from datetime import time
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo, available_timezones

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    ValidationInfo,
    WithJsonSchema,
    field_validator,
    model_serializer,
    model_validator,
)

from crowdship.errors import suggestion
from crowdship.formats.tables.options import DateOrder, TimeUnit
from crowdship.formats.times.cells import parse_clock
from crowdship.formats.trips.columns import CROWDSHIPPERS, REQUESTS, flow_layout
from crowdship.formats.trips.reader import MOST_IN_A_DAY
from crowdship.settings import Amount, Duration, FromList, Settings, Share, parse_duration
from simulation.scenario.handling import HandlingSettings
from simulation.scenario.paths import InputPath

EACH = "each"
SIDES = ("request", "crowdshipper")
TABLE_KEYS = ("market.file", *(f"market.{side}_{kind}" for side in SIDES for kind in ("file", "flows")))
"""The keys that name a file of requests or crowdshippers."""
_OneOrMore = BeforeValidator(
    lambda value: tuple(value) if isinstance(value, list | tuple) else (value,),
    json_schema_input_type=Duration | list[Duration],
)


def _as_pair(value: Any) -> Any:
    if isinstance(value, list | tuple) and len(value) != 2:
        raise ValueError("a range is one number, or two as [least, most]")
    return tuple(value) if isinstance(value, list | tuple) else (value, value)


def _ascending(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[1] < pair[0]:
        raise ValueError("the lesser value comes first")
    return pair


def _time_of_day(value: Any) -> float:
    value = value.isoformat() if isinstance(value, time) else value
    if isinstance(value, str) and (clock := parse_clock(value)) is not None:
        return clock
    try:
        return parse_duration(value)
    except ValueError:
        raise ValueError('a time of day is text such as "08:30", or seconds after midnight') from None


def _one_day(weights: tuple[float, ...]) -> tuple[float, ...]:
    if len(weights) != 24 or not any(weights):
        raise ValueError(f"a profile is 24 weights, one for each hour and not all 0; this has {len(weights)}")
    return weights


def _printable(name: str) -> str:
    if not name or name != name.strip() or not name.isprintable() or len(name) > 100:
        raise ValueError("a name is up to 100 printable characters, with no space at either end")
    return name


AsPair = BeforeValidator(_as_pair, json_schema_input_type=float | tuple[float, float])
Ascending = AfterValidator(_ascending)
Latitude = Annotated[float, Field(ge=-90, le=90)]
Longitude = Annotated[float, Field(ge=-180, le=180)]
Range = Annotated[tuple[Amount, Amount], AsPair, Ascending]
"""Values are drawn evenly between the two. One number stands for both."""
TimeOfDay = Annotated[float, BeforeValidator(_time_of_day), WithJsonSchema({"type": ["string", "number"]})]
Profile = Annotated[tuple[Amount, ...], FromList, AfterValidator(_one_day)]
Name = Annotated[str, AfterValidator(_printable)]
Length = Annotated[float, Field(gt=0, le=1000)]
Parcels = Annotated[int, Field(ge=0, le=1_000_000)]


class HotSpot(Settings):
    latitude: Latitude = Field(description="The latitude of its middle.")
    longitude: Longitude = Field(description="The longitude of its middle.")
    radius_km: Length = Field(1.0, description="How far its points reach; they lie denser near the middle.")
    pickups: Share = Field(0.0, description="The share of all drawn pickups that lie here.")
    deliveries: Share = Field(0.0, description="The share of all drawn deliveries that lie here.")
    origins: Share = Field(0.0, description="The share of all drawn crowdshippers who set off here.")
    destinations: Share = Field(0.0, description="The share of all drawn crowdshippers who are bound here.")


class Kind(HandlingSettings):
    share: Amount = Field(1.0, description="How common the kind is, as a weight against the other kinds.")
    starts_at: Literal["anywhere", "pickups"] = Field(
        "anywhere",
        description="`pickups`: their drawn trips start where the day's parcels are collected, as a "
        "shopper's does at a store. The busier a place, the more of them start there.",
    )
    speed_kmh: float | None = Field(
        None, ge=1, le=200, description="Their speed; on roads, that on a minor road. By default, the usual."
    )
    capacity: Range | None = Field(None, description="Their capacity. By default, `market.capacity`.")
    rate: Range | None = Field(None, description="The pay they expect for a km. By default, `market.rate`.")
    hourly_rate: Range | None = Field(
        None, description="The pay they expect for an hour of extra time. By default, `market.hourly_rate`."
    )
    max_extra_time: Duration | None = Field(
        None, description="The most extra time that they will spend. By default, `market.max_extra_time`."
    )
    max_parcels: Parcels | None = Field(
        None, description="The most parcels that they deliver on a trip. By default, `market.max_parcels`."
    )
    slowed_by_traffic: bool | None = Field(
        None,
        description="Whether `travel.speed_by_hour` applies to them. By default it does, unless the kind's "
        "name (such as `bicycle`, `cyclist` or `walker`) or `travel.mode` says that they cycle or walk.",
    )
    max_detour_km: Amount | None = Field(None, description="The longest detour that they will make.")
    max_trip_km: Length | None = Field(
        None, description="How far at most, in a straight line, their destination is drawn from their origin."
    )
    profile: Profile | None = Field(
        None, description="When they set off. By default, `market.crowdshipper_profile`."
    )


class MarketSettings(Settings):
    """The ranges' defaults are those of Cankuş (2022), section 5.1."""

    file: InputPath | None = Field(
        None, description="An instance in any known format. Without any file, a market is drawn."
    )
    requests: int = Field(
        100,
        ge=0,
        le=MOST_IN_A_DAY,
        description="How many requests to draw. From flows, all are taken unless this or a sample is set.",
    )
    crowdshippers: int = Field(100, ge=0, le=MOST_IN_A_DAY, description="The same for crowdshippers.")
    required: bool = Field(False, description="Every request must be delivered, whatever it costs.")
    missed_penalty: Amount | None = Field(
        None,
        description="The cost of each required request that is not delivered. With `required`, it is by "
        "default that of a trip for it alone, at the highest rates of anybody. Otherwise it is 0.",
    )
    request_notice: Duration = Field(
        3600.0, description="How long before its pickup window a request is known."
    )
    crowdshipper_notice: Duration = Field(
        3600.0, description="How long before their window a crowdshipper is known."
    )

    request_file: InputPath | None = Field(None, description="A table of requests: CSV, Excel or Parquet.")
    crowdshipper_file: InputPath | None = Field(
        None, description="A table of crowdshippers' trips, likewise."
    )
    request_flows: InputPath | None = Field(
        None, description="In place of `request_file`: origins, destinations and counts to draw from."
    )
    crowdshipper_flows: InputPath | None = Field(
        None, description="The same for crowdshippers, such as a census's commuting table."
    )
    places: InputPath | None = Field(
        None,
        description="Where the places are that tables name by id: a table or JSON list of points, or "
        "GeoJSON, a GeoPackage or a Shapefile with points or zones. By default, `travel.places`.",
    )
    place_columns: dict[Literal["id", "latitude", "longitude", "x", "y", "layer"], str] = Field(
        {},
        description='The headings or properties in `places`, as `{ id = "LocationID" }`, if not found; and '
        "its `layer` or sheet, if it has several.",
    )
    places_crs: str | None = Field(
        None, description='The system of projected coordinates in `places`, such as `"EPSG:27700"`.'
    )
    request_columns: dict[str, str] = Field(
        {}, description='The headings in `request_file` that are not recognised, as `{ price = "Ücret" }`.'
    )
    crowdshipper_columns: dict[str, str] = Field({}, description="The same for `crowdshipper_file`.")
    request_sheet: str | None = Field(None, description="The sheet of `request_file`, if several would fit.")
    crowdshipper_sheet: str | None = Field(None, description="The same for `crowdshipper_file`.")
    request_sample: Share = Field(
        1.0, description="The chance that each request is kept, or the share of flows that is drawn."
    )
    crowdshipper_sample: Share = Field(1.0, description="The same for crowdshippers.")
    date: str | None = Field(
        None, description='The date to take from a longer export, or `"each"` to make each a replication.'
    )
    day_starts: TimeOfDay = Field(
        0.0, lt=86400, description="Rows that start before this time belong to the night of the day before."
    )
    time_zone: str | None = Field(
        None, description='The local zone, such as `"Europe/Oslo"`. By default, the UTC offset in the file.'
    )
    date_order: DateOrder | None = Field(None, description="How to read 01/02/2024, if no row settles it.")
    time_unit: TimeUnit | None = Field(
        None,
        description='What a time that is a bare number counts; `"hhmm"` reads 830 as 08:30. By default, '
        "seconds, unless leading zeros show clock times.",
    )
    encoding: str | None = Field(
        None, description='The code page of tables, such as `"cp1254"`. By default it is detected.'
    )
    skip_bad_rows: bool = Field(False, description="Leave out and list bad rows, instead of stopping.")

    latitude: Annotated[tuple[Latitude, Latitude], AsPair, Ascending] | None = Field(
        None,
        description="Where points are drawn. By default on the roads, among a table's, or in 38 to 38.5.",
    )
    longitude: Annotated[tuple[Longitude, Longitude], AsPair, Ascending] | None = Field(
        None, description="Goes with `latitude`. The thesis's area has 27 to 27.5."
    )
    period: Annotated[tuple[TimeOfDay, TimeOfDay], FromList, Ascending] = Field(
        (0.0, 86400.0),
        description='When times are drawn, such as `["08:00", "20:00"]` or `["22:00", "26:00"]`.',
    )
    price: Range = Field((5.0, 10.0), description="What customers are willing to pay, where no file says.")
    load: Range = Field((10.0, 100.0), description="The load of a request, where no file says.")
    rate: Range = Field((0.5, 1.0), description="The pay expected for a km of detour, where no file says.")
    capacity: Range = Field((100.0, 1000.0), description="A crowdshipper's capacity, where no file says.")
    hourly_rate: Range | None = Field(
        None, description="The pay expected for an hour of extra time, where no file says. By default, none."
    )
    max_extra_time: Duration | None = Field(
        None,
        description="The most time that a crowdshipper will add to their own trip, waits and service "
        "included, where no file says. By default, no limit.",
    )
    max_parcels: Parcels | None = Field(
        None,
        description="The most parcels that a crowdshipper delivers on their trip, where no file says. By "
        "default, no limit.",
    )

    request_profile: Profile | None = Field(
        None, description="24 weights: how many parcels become ready in each hour."
    )
    crowdshipper_profile: Profile | None = Field(
        None, description="24 weights: how many crowdshippers set off in each hour."
    )
    deliver_within: Annotated[tuple[Duration, ...], _OneOrMore, Field(min_length=1)] | None = Field(
        None, description="The time from ready to due, or a list to draw from. Where one is needed, 2 hours."
    )
    pickup_window: Duration | None = Field(
        None, description="How long a ready parcel may wait to be collected. By default, until it is due."
    )
    departure_window: Duration | None = Field(
        None, description="How long a crowdshipper will put off leaving. Where one is needed, 15 minutes."
    )
    spare_time: Duration | None = Field(
        None, description="How much later than usual a crowdshipper will arrive. Where needed, 30 minutes."
    )
    max_request_km: Length | None = Field(
        None, description="How far at most, in a straight line, a delivery is drawn from its pickup."
    )
    hot_spots: dict[Name, HotSpot] = Field({}, description="Named places where drawn points gather.")
    kinds: dict[Name, Kind] = Field({}, description="Named kinds of crowdshipper.")

    def number_from_flows(self, side: str) -> int | None:
        """How many of one of SIDES to draw from its flows, if it has flows and a number was set."""
        stated = getattr(self, f"{side}_flows") and f"{side}s" in self.model_fields_set
        return getattr(self, f"{side}s") if stated else None

    @model_serializer(mode="wrap")
    def _without_unset_numbers(self, serialize: Any) -> Any:
        """Beside flows, the default number must not be written down as if it had been chosen."""
        tree = serialize(self)
        for side in SIDES:
            if getattr(self, f"{side}_flows") and self.number_from_flows(side) is None:
                tree.pop(f"{side}s", None)
        return tree

    @field_validator("request_columns", "crowdshipper_columns")
    @classmethod
    def _known_columns(cls, headings: dict[str, str], info: ValidationInfo) -> dict[str, str]:
        layout = REQUESTS if info.field_name == "request_columns" else CROWDSHIPPERS
        names = list({c.name: None for c in (*layout.values(), *flow_layout(layout).values())})
        for name in headings:
            if name not in names:
                advice = suggestion(name, names) or f"; the names are {', '.join(names)}"
                raise ValueError(f'write name = "your heading", and {name!r} is no name of a column{advice}')
        return headings

    @field_validator("date", mode="before")
    @classmethod
    def _iso_date(cls, value: Any) -> str | None:
        try:
            day = None if value in (None, EACH) else datetime.date.fromisoformat(str(value))
        except ValueError:
            raise ValueError(f'should be a date such as "2024-05-31", or "{EACH}"') from None
        if day and not 1971 <= day.year <= 9998:
            raise ValueError("the year must lie between 1971 and 9998")
        return day.isoformat() if day else value

    @field_validator("time_zone")
    @classmethod
    def _known_zone(cls, name: str | None) -> str | None:
        try:
            return name if name is None else ZoneInfo(name).key
        except (KeyError, ValueError, OSError):
            zones = sorted(available_timezones())
            city = [zone for zone in zones if zone.lower().endswith(f"/{name}".lower().replace(" ", "_"))]
            advice = f"; did you mean {city[0]!r}?" if city else suggestion(str(name), zones)
            raise ValueError(
                f"unknown time zone{advice or '; zones have names such as Europe/Oslo'}"
            ) from None

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            if name is not None:
                b"\xff".decode(name, errors="replace")
        except (LookupError, ValueError):
            raise ValueError("unknown encoding; Windows code pages have names such as cp1252") from None
        return name

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for side in SIDES:
            keys = [key for key in ("file", f"{side}_file", f"{side}_flows") if getattr(self, key)]
            if len(keys) > 1:
                both = " holds both sides, and" * bool(self.file)
                raise ValueError(f"{keys[0]}{both} cannot go with {keys[1]}")
            if self.number_from_flows(side) is not None and getattr(self, f"{side}_sample") < 1:
                raise ValueError(f"from {side}_flows, draw either a number of {side}s or a {side}_sample")
        if (self.place_columns or self.places_crs) and not self.places:
            raise ValueError("place_columns and places_crs need places")
        if (self.latitude is None) != (self.longitude is None):
            raise ValueError("latitude and longitude are set together")
        if self.kinds and not any(kind.share for kind in self.kinds.values()):
            raise ValueError("at least one of the kinds needs a share above 0")
        for end in ("pickups", "deliveries", "origins", "destinations"):
            if (total := sum(getattr(spot, end) for spot in self.hot_spots.values())) > 1 + 1e-9:
                raise ValueError(f"the hot_spots' shares of {end} add up to {total:g}, which is more than 1")
        return self
