"""The `[travel]` table: distances and times."""

from pydantic import Field

from crowdship.settings import Duration, Settings


class TravelSettings(Settings):
    speed_kmh: float = Field(
        30.0, gt=0, description="Speed in a straight line, where the input does not set one."
    )
    service: Duration = Field(
        0.0, description="Time at each pickup and delivery, where the input does not set one."
    )
