"""The `[market]` table: who turns up, and when."""

from pydantic import Field

from crowdship.settings import Duration, Settings
from simulation.scenario.paths import InputPath


class MarketSettings(Settings):
    file: InputPath | None = Field(
        None, description="An instance in any known format. Without one, a market is drawn."
    )
    requests: int = Field(100, ge=0, description="How many requests to draw.")
    crowdshippers: int = Field(100, ge=0, description="How many crowdshippers to draw.")
    request_notice: Duration = Field(
        3600.0, description="How long before its pickup window a request is known."
    )
    crowdshipper_notice: Duration = Field(
        3600.0, description="How long before their window a crowdshipper is known."
    )
