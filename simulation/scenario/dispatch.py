"""The `[dispatch]` and `[hindsight]` tables: how the platform runs its day, and what it is set against."""

from typing import Literal

from pydantic import Field

from crowdship.settings import Duration, Settings


class DispatchSettings(Settings):
    epoch: Duration = Field(300.0, ge=1, description="The time between decisions.")
    commit: Literal["early", "late"] = Field(
        "late",
        description="Whether crowdshippers set off at once, or only when waiting would break their route.",
    )


class HindsightSettings(Settings):
    enabled: bool = Field(
        True, description="Set each day against the best plan found with the whole day known."
    )
    iterations: int | None = Field(
        None,
        ge=0,
        le=10**15,
        description="Iterations of `ruin-recreate` for it. By default, scaled to the day.",
    )
