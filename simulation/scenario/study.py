"""The `[study]` table, and the dotted keys of `[vary]` and `[[case]]`."""

from collections.abc import Collection, Mapping
from typing import Annotated, Any

from pydantic import Field

from crowdship.settings import FromList, Settings


class StudySettings(Settings):
    baseline: str | int | float | bool | None = Field(
        None,
        description="The case that all others are set against; or a varied value, to set each case against "
        "the one that has it and is otherwise the same. By default, the first value of the last varied key.",
    )
    figures: Annotated[tuple[str, ...], FromList] = Field(
        (),
        description="Figures of `summary.json` to report beside profit, service rate and share of hindsight.",
    )
    time_scale: float = Field(
        1.0, gt=0, le=1000, description="Multiplies `solver.seconds` in every case of a study."
    )
    keep_runs: bool = Field(False, description="Keep each run's own results folder, under `runs/`.")
    published: bool = Field(
        False, description="Show the thesis's published tests beside ours, and a verdict on its findings."
    )


def dotted(table: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """A table's values by dotted key, whether TOML was given `"a.b" = 1`, `a.b = 1` or a nested table."""
    flat: dict[str, Any] = {}
    for key, value in table.items():
        flat |= (
            dotted(value, f"{prefix}{key}.") if isinstance(value, dict) and value else {prefix + key: value}
        )
    return flat


def stop_varying(tree: dict[str, Any], keys: Collection[str]) -> None:
    """Take keys out of a scenario's `[vary]` and `[[case]]` tables, so that an override of them holds."""
    overridden = tuple(f"{key.removeprefix('vary.')}." for key in keys)

    def kept(table: Any) -> Any:
        if not isinstance(table, dict):
            return table
        return {key: value for key, value in dotted(table).items() if not f"{key}.".startswith(overridden)}

    if "vary" in tree:
        tree["vary"] = kept(tree["vary"])
    if isinstance(tree.get("case"), list):
        tree["case"] = [kept(case) for case in tree["case"]]
