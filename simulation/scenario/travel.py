"""The `[travel]` table: distances and times."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from crowdship.errors import InputError, suggestion
from crowdship.settings import Duration
from crowdship.travel import GreatCircle, Planar, Travel
from crowdship.travel.matrix import MAX_SNAP_M
from crowdship.travel.roads import Roads
from crowdship.travel.roads.rules import CLASSES, SPEEDS, Mode
from simulation.scenario.handling import HandlingSettings
from simulation.scenario.paths import InputPath

_THESIS_KMH = 30.0
_KM = {"km": 1.0, "m": 0.001, "mi": 1.609344}
_SECONDS = {"s": 1.0, "min": 60.0, "h": 3600.0}
_LEAST_FACTOR, _MOST_FACTOR = 0.001, 10


class TravelSettings(HandlingSettings):
    speed_kmh: float = Field(
        _THESIS_KMH, gt=0, description="Speed in a straight line, where the input does not set one."
    )
    service: Duration = Field(
        0.0, description="Time for each parcel at its pickup and its delivery, where nothing else sets one."
    )
    detour_factor: float = Field(
        1.0, ge=1, le=10, description="Multiplies every straight-line distance, and so its time."
    )
    speed_by_hour: tuple[float, ...] | None = Field(
        None,
        description="Traffic: 24 factors on speed, one for each hour from midnight. 0.5 is half the usual "
        "speed. They repeat after 24:00. Bicycles and walkers keep their speed.",
    )
    roads: InputPath | None = Field(
        None, description="An OpenStreetMap extract (`.osm.pbf`, `.osm`, `.osm.gz`) on whose roads to travel."
    )
    mode: Mode = Field("car", description="Whose access rules, one-way rules and speeds apply on the roads.")
    road_speeds: dict[str, Annotated[float, Field(ge=1, le=200)]] = Field(
        {}, description="Km/h by class of road, such as `{ residential = 20 }`, in place of the usual speeds."
    )
    places: InputPath | None = Field(
        None, description="A table of the `id`, `latitude` and `longitude` of each place in your own matrix."
    )
    distances: InputPath | None = Field(
        None, description="Your own distances among `places`: a square table, or a row for each pair."
    )
    times: InputPath | None = Field(
        None, description="Your own travel times among `places`. Without them, `speed_kmh` applies."
    )
    distance_unit: Literal["km", "m", "mi"] = Field("km", description="The unit of `distances`.")
    time_unit: Literal["s", "min", "h"] = Field("s", description="The unit of `times`.")
    max_snap_m: float = Field(
        MAX_SNAP_M, ge=0, description="How many metres a point may lie from a road, or from a matrix's place."
    )

    @field_validator("speed_by_hour", mode="before")
    @classmethod
    def _a_factor_for_each_hour(cls, factors: Any) -> Any:
        if factors is None:
            return None
        if not isinstance(factors, list | tuple) or len(factors) != 24:
            count = f", and has {len(factors)}" if isinstance(factors, list | tuple) else ""
            raise ValueError(f"needs a list of 24 factors, one for each hour from midnight{count}")
        for hour, factor in enumerate(factors):
            is_number = isinstance(factor, int | float) and not isinstance(factor, bool)
            if not (is_number and _LEAST_FACTOR <= factor <= _MOST_FACTOR):
                raise ValueError(
                    f"the factor for {hour:02}:00 is {factor!r}, and should be a positive number from "
                    f"{_LEAST_FACTOR} to {_MOST_FACTOR}: 1 is the usual speed, and 0.5 half of it"
                )
        return tuple(map(float, factors))

    @field_validator("road_speeds")
    @classmethod
    def _known_classes(cls, speeds: dict[str, float]) -> dict[str, float]:
        for name in speeds:
            if name not in CLASSES:
                advice = suggestion(name, CLASSES) or f"; the classes are {', '.join(CLASSES)}"
                raise ValueError(f"'{name}' is not a class of road{advice}")
        return speeds

    @model_validator(mode="after")
    def _nothing_ignored(self) -> Self:
        if (self.places or self.distances or self.times) and not (self.places and self.distances):
            raise ValueError("your own matrix needs both places and distances")
        if self.roads and self.places:
            raise ValueError("choose either roads or your own matrix")
        if self.roads and self.speed_kmh != _THESIS_KMH:
            raise ValueError("speed_kmh has no effect on roads; set mode or road_speeds instead")
        if (self.roads or self.places) and self.detour_factor != 1:
            raise ValueError("detour_factor is for straight lines, and has no effect on roads or a matrix")
        if not self.roads and (self.mode != "car" or self.road_speeds):
            raise ValueError("mode and road_speeds need roads; for straight lines set speed_kmh")
        return self

    @property
    def services(self) -> tuple[float, float]:
        """The usual seconds for each parcel, at its pickup and at its delivery."""
        pickup = self.service if self.pickup_service is None else self.pickup_service
        return pickup, self.service if self.delivery_service is None else self.delivery_service

    @property
    def usual_speed_kmh(self) -> float:
        """The speed that a pace of 1 stands for: on roads, that of a minor through road."""
        if not self.roads:
            return self.speed_kmh
        return self.road_speeds.get("unclassified", SPEEDS[self.mode]["unclassified"])

    def build(self, own: Travel | None = None) -> Travel:
        """The travel that these settings ask for, given the input's `own` if it brings one."""
        own = own or GreatCircle(self.speed_kmh)
        if (self.roads or self.places) and not own.geographic:
            key = "roads" if self.roads else "places"
            raise InputError(f"travel.{key} needs a market with latitudes and longitudes")
        if self.roads:
            return Roads(self.roads, self.mode, self.road_speeds, self.max_snap_m)
        if self.places and self.distances:
            from crowdship.formats.matrix import Entries, read_matrix

            distances = Entries(Path(self.distances), _KM[self.distance_unit])
            times = Entries(Path(self.times), _SECONDS[self.time_unit]) if self.times else None
            return read_matrix(Path(self.places), distances, times, self.speed_kmh, self.max_snap_m)
        if self.detour_factor == 1:
            return own
        if not isinstance(own, GreatCircle | Planar):
            raise InputError("travel.detour_factor is for straight lines, and the market has its own matrix")
        return replace(own, detour_factor=self.detour_factor)
