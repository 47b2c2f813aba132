"""The keys for stops and for time aboard, which `[travel]`, a kind of crowdshipper and a fleet all have."""

from pydantic import Field

from crowdship.settings import Duration, Settings


class HandlingSettings(Settings):
    """An order's own column comes before a kind or a fleet, and they come before `[travel]`."""

    stop_time: Duration | None = Field(
        None, description="Time once for each call at a place, however many parcels change hands there."
    )
    pickup_stop_time: Duration | None = Field(
        None, description="The same for a call that begins with a pickup. By default, `stop_time`."
    )
    pickup_service: Duration | None = Field(
        None, description="Time to load each parcel. By default, `travel.service`."
    )
    delivery_service: Duration | None = Field(
        None, description="Time to hand each parcel over. By default, `travel.service`."
    )
    max_time_aboard: Duration | None = Field(
        None, description="The longest time from a parcel's pickup to its delivery. By default, no limit."
    )
