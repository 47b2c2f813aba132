"""The `[dispatch]` and `[hindsight]` tables: how the platform runs its day, and what it is set against."""

from math import isfinite
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field, field_validator

from crowdship.settings import Duration, FromList, Settings
from crowdship.user_code import Code, name_or_code
from simulation.scenario.paths import InputPath, rewrite

# Each is `module:name`, like a user's own, and is imported when first used.
POLICIES = {
    "rolling-horizon": "simulation.policies.rolling_horizon:RollingHorizon",
    "nearest": "simulation.policies.baselines:nearest",
    "insertion": "simulation.policies.baselines:insertion",
    "matching": "simulation.policies.baselines:matching",
    "consensus": "simulation.policies.consensus:Consensus",
}
STEPPED = "stepped"
"""The policy in the summary of a day whose decisions came through `Day.step`."""


def _option(value: Any) -> Any:
    """As a scenario file could hold it, so that a results folder repeats the run."""
    if isinstance(value, list | tuple):
        return [_option(inner) for inner in value]
    if isinstance(value, dict) and all(isinstance(key, str) for key in value):
        return {key: _option(inner) for key, inner in value.items()}
    if isinstance(value, str | int) or (isinstance(value, float) and isfinite(value)):
        return value
    raise ValueError("should be a finite number, text, true or false, or a list or table of those")


class DispatchSettings(Settings):
    policy: Annotated[str, name_or_code("policy", *POLICIES)] = Field(
        "rolling-horizon", description=f"One of {', '.join(POLICIES)}, or your own as `module:name`."
    )
    options: dict[str, Annotated[Any, AfterValidator(_option)]] = Field(
        {},
        description="Keyword arguments for the policy, such as `{ patience = 3 }`. Each is a number, text, "
        "true or false, or a list or table of those.",
    )
    epoch: Duration = Field(300.0, description="The time between decisions; 0 decides on every arrival.")
    commit: Literal["early", "late"] = Field(
        "late",
        description="Whether people set off on a leg at once, or only when waiting would break the route.",
    )
    en_route: bool = Field(
        True, description="People stay available after they leave or finish a job, and may turn in mid-leg."
    )
    max_wait: Duration | None = Field(
        None,
        description="With `en_route`, how long people wait about after their departure window or their last "
        "stop. It does not limit waiting for a window to open: `market.max_extra_time` does. By default, as "
        "long as they can still arrive in time, and not at all if they mind their time.",
    )
    lookahead: bool = Field(
        True, description="Hold a request back if somebody yet to come is expected to carry it for less."
    )
    past_days: Annotated[tuple[InputPath, ...], FromList] = Field(
        (),
        max_length=366,
        description="Instance files of other days, from which `lookahead` learns who comes when. "
        "By default it goes by the day so far.",
    )
    drawn_days: int = Field(
        0,
        ge=0,
        le=366,
        description="How many other days to draw from a drawn market, and use as `past_days`.",
    )
    decision_time: Duration = Field(
        0.0, description="How long after its snapshot a decision comes into force."
    )

    def arguments(self) -> dict[str, Any]:
        """The options for one day's policy, in lists and tables of its own."""
        return rewrite(self.options, lambda text: text.function if isinstance(text, Code) else text)

    @field_validator("epoch")
    @classmethod
    def _not_an_instant(cls, epoch: float) -> float:
        if 0 < epoch < 1:
            raise ValueError("should be at least a second, or 0 to decide on every arrival")
        return epoch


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
    bound: Duration | None = Field(
        None, description="Time for an upper bound on it, so that the day's share is given as a range."
    )
    bonuses: bool = Field(
        False,
        description="It pays everybody just what they expect, whatever the tariff. A day on which the policy "
        "pays bonuses has no hindsight without this.",
    )
