"""The `[market]` table: who turns up, and when."""

import datetime
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo, available_timezones

from pydantic import (
    BeforeValidator,
    Field,
    ValidationInfo,
    field_validator,
    model_serializer,
    model_validator,
)

from crowdship.errors import suggestion
from crowdship.formats.tables.options import DateOrder, TimeUnit
from crowdship.formats.trips.columns import CROWDSHIPPERS, REQUESTS, flow_layout
from crowdship.formats.trips.reader import MOST_IN_A_DAY
from crowdship.settings import Duration, FromList, Settings, Share
from simulation.scenario.demand import (
    Ascending,
    AsPair,
    HotSpot,
    Kind,
    Latitude,
    Length,
    Longitude,
    Name,
    Parcels,
    Profile,
    Range,
    TimeOfDay,
)
from simulation.scenario.paths import InputPath

EACH = "each"
SIDES = ("request", "crowdshipper")
TABLE_KEYS = ("market.file", *(f"market.{side}_{kind}" for side in SIDES for kind in ("file", "flows")))
"""The keys that name a file of requests or crowdshippers."""
_OneOrMore = BeforeValidator(
    lambda value: tuple(value) if isinstance(value, list | tuple) else (value,),
    json_schema_input_type=Duration | list[Duration],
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
