"""The `[study]` table, and the dotted keys of `[vary]` and `[[case]]`."""

from collections.abc import Callable, Collection, Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from crowdship.settings import FromList, Settings
from crowdship.user_code import Code

NAMED = "case"
"""The axis that the `[[case]]` tables make, beside one for each key of `[vary]`."""
FRESH = "fresh days"
"""Ends the name of the case that measures a search's winner again."""

Range = Annotated[
    str | tuple[int | float | str, ...],
    FromList,
]
_RANGE = '`"first:last"`, or `"first:last:step"` to try only those values'


class Level(Settings):
    metric: str = Field(description="A number of `summary.json`, whose mean over the days is judged.")
    at_least: float | None = Field(None, description="The level to reach. A rate or a share is from 0 to 1.")
    at_most: float | None = Field(None, description="The level to stay within, in place of `at_least`.")

    @property
    def level(self) -> float:
        return self.at_least or self.at_most or 0.0

    def margin(self, value: float) -> float:
        """How far a value is on the right side of the level, allowing for rounding."""
        return (value - self.level) * (1 if self.at_most is None else -1) + 1e-12 * abs(self.level)

    @model_validator(mode="after")
    def _one_level(self) -> Self:
        if (self.at_least is None) == (self.at_most is None):
            raise ValueError("give either at_least or at_most")
        return self


class Target(Level):
    key: str = Field(description='The setting to search, such as `"market.crowdshippers"`.')
    range: Range = Field(description=f"Where to search: {_RANGE}.")
    find: Literal["least", "greatest"] = Field(
        "least", description="Whether the least or the greatest value that meets the level is wanted."
    )


class Optimum(Settings):
    ranges: dict[str, Any] = Field(description=f"One to four dotted keys, each with its range: {_RANGE}.")
    maximise: str | None = Field(
        None, description="The number of `summary.json` to maximise; by default, profit."
    )
    minimise: str | None = Field(None, description="A number to minimise instead.")
    limit: Level | None = Field(None, description="A level that another metric must meet.")
    trials: int | None = Field(
        None, ge=5, le=2000, description="How many settings to try at most. By default, 20 for each key."
    )
    fresh_days: int | None = Field(
        None,
        ge=1,
        description="The further days on which the winner is measured. By default, `replications`.",
    )

    @property
    def metric(self) -> str:
        return self.minimise or self.maximise or "profit"

    @model_validator(mode="after")
    def _well_posed(self) -> Self:
        if self.maximise and self.minimise:
            raise ValueError("give either maximise or minimise")
        if not 1 <= len(dotted(self.ranges)) <= 4:
            raise ValueError(f"ranges takes one to four keys, and has {len(dotted(self.ranges))}")
        return self


class Precision(Settings):
    metric: str = Field(
        "profit", description="The number of `summary.json` whose 95% interval must be narrow."
    )
    half_width: float | None = Field(
        None, gt=0, description="How far the interval may reach to either side, in the metric's own unit."
    )
    relative: float | None = Field(
        None, gt=0, le=1, description="The same as a share of the mean, in place of `half_width`."
    )
    of: Literal["means", "differences"] = Field(
        "means", description="The intervals of the cases' means, or of their differences from the baseline."
    )
    max_replications: int = Field(200, ge=2, description="Where to stop if the intervals are still too wide.")

    @model_validator(mode="after")
    def _one_width(self) -> Self:
        if (self.half_width is None) == (self.relative is None):
            raise ValueError("give either half_width or relative")
        return self


class StudySettings(Settings):
    baseline: str | int | float | bool | None = Field(
        None,
        description="The case that all others are set against; or a varied value, to set each case against "
        "the one that has it and is otherwise the same. By default, the first value of the last varied key.",
    )
    figures: Annotated[tuple[str, ...], FromList] = Field(
        (),
        description="Figures of `summary.json` to report beside profit, service rate and share of hindsight; "
        "or with `market.required`, beside the costs. A cost that comes first leads the report.",
    )
    time_scale: float = Field(
        1.0, gt=0, le=1000, description="Multiplies `solver.seconds` in every case of a study."
    )
    keep_runs: bool = Field(False, description="Keep each run's own results folder, under `runs/`.")
    published: bool = Field(
        False, description="Show the thesis's published tests beside ours, and a verdict on its findings."
    )
    target: Target | None = Field(
        None, description="Find the least or greatest value of a key at which a metric meets a level."
    )
    optimum: Optimum | None = Field(
        None, description="Find the values of up to four keys that maximise or minimise a metric."
    )
    precision: Precision | None = Field(
        None, description="Add replications until the 95% intervals are as narrow as asked."
    )

    @property
    def question(self) -> Target | Optimum | Precision | None:
        return self.target or self.optimum or self.precision

    @property
    def metrics_asked(self) -> dict[str, str]:
        """The metrics that the question is about, by the key that names each."""
        asked = {}
        if self.target:
            asked["study.target.metric"] = self.target.metric
        if self.precision:
            asked["study.precision.metric"] = self.precision.metric
        if optimum := self.optimum:
            asked[f"study.optimum.{'minimise' if optimum.minimise else 'maximise'}"] = optimum.metric
            asked |= {"study.optimum.limit.metric": optimum.limit.metric} if optimum.limit else {}
        return asked

    @field_validator("baseline", mode="wrap")
    @classmethod
    def _keep_code(cls, value: Any, validate: Callable[[Any], Any]) -> Any:
        return value if isinstance(value, Code) else validate(value)

    @model_validator(mode="after")
    def _one_question(self) -> Self:
        if sum(map(bool, (self.target, self.optimum, self.precision))) > 1:
            raise ValueError("a study answers one question: keep one of target, optimum and precision")
        return self


def dotted(table: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """A table's values by dotted key, whether TOML was given `"a.b" = 1`, `a.b = 1` or a nested table."""
    flat: dict[str, Any] = {}
    for key, value in table.items():
        flat |= (
            dotted(value, f"{prefix}{key}.") if isinstance(value, dict) and value else {prefix + key: value}
        )
    return flat


def stop_varying(tree: dict[str, Any], keys: Collection[str]) -> None:
    """Take keys out of a scenario's `[vary]`, `[[case]]` and searches, so that an override of them holds."""
    overridden = tuple(f"{key.removeprefix('vary.')}." for key in keys)

    def kept(table: Any) -> Any:
        if not isinstance(table, dict):
            return table
        return {key: value for key, value in dotted(table).items() if not f"{key}.".startswith(overridden)}

    if "vary" in tree:
        tree["vary"] = kept(tree["vary"])
    if isinstance(tree.get("case"), list):
        tree["case"] = [kept(case) for case in tree["case"]]
    study = tree["study"] if isinstance(tree.get("study"), dict) else {}
    if isinstance(target := study.get("target"), dict) and not kept({str(target.get("key")): None}):
        del study["target"]
    if isinstance(optimum := study.get("optimum"), dict) and optimum.get("ranges"):
        optimum["ranges"] = kept(optimum["ranges"])
        if not optimum["ranges"]:
            del study["optimum"]
