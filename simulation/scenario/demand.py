"""The tables under `[market]` that shape drawn demand, and the kinds of value that they take."""

from datetime import time
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field, WithJsonSchema

from crowdship.formats.times.cells import parse_clock
from crowdship.settings import Amount, Duration, FromList, Settings, Share, parse_duration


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


class Kind(Settings):
    share: Amount = Field(1.0, description="How common the kind is, as a weight against the other kinds.")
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
