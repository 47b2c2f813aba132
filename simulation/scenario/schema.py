"""Every key of a scenario."""

from typing import Annotated, Any, Literal

from pydantic import Field, PrivateAttr

from crowdship.settings import FromList, Settings
from crowdship.solvers.settings import SolverSettings
from simulation.scenario.dispatch import DispatchSettings, HindsightSettings
from simulation.scenario.market import MarketSettings
from simulation.scenario.paths import InputPath, Source
from simulation.scenario.travel import TravelSettings


class Scenario(Settings):
    """What to run. Every key is optional."""

    mode: Literal["day", "offline"] = Field(
        "day", description="A simulated day, or one solve of the whole market with everything known."
    )
    seed: int = Field(1, ge=0, lt=2**63, description="The source of all chance.")
    replications: int = Field(
        1, ge=1, description="How many days each case runs. More than one makes a study."
    )
    code_folder: InputPath | None = Field(
        None,
        description="Where your own `module:function` rules and solvers are. By default, beside the scenario.",
    )
    market: MarketSettings = MarketSettings()
    travel: TravelSettings = TravelSettings()
    solver: SolverSettings = SolverSettings()
    dispatch: DispatchSettings = DispatchSettings()
    hindsight: HindsightSettings = HindsightSettings()
    vary: dict[str, Any] = Field(
        {}, description="Dotted keys with lists of values. Every combination is a case."
    )
    case: Annotated[tuple[dict[str, Any], ...], FromList] = Field(
        (), description="Named cases, each a `name` and the settings that change together."
    )

    _source: Source = PrivateAttr(Source())

    @property
    def is_study(self) -> bool:
        return self.replications > 1 or bool(self.vary or self.case)
