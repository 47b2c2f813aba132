"""Every key of a scenario."""

from collections.abc import Iterator
from textwrap import shorten
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PrivateAttr, model_validator

from crowdship.settings import FromList, Settings
from crowdship.solvers.settings import SolverSettings
from simulation.scenario.dispatch import DispatchSettings, HindsightSettings
from simulation.scenario.market import MarketSettings, Name
from simulation.scenario.marketplace import (
    BackupSettings,
    DisruptionSettings,
    EmissionSettings,
    Fleet,
    OfferSettings,
    PaySettings,
    PriceSettings,
    PromiseSettings,
)
from simulation.scenario.paths import InputPath, Source, is_pattern
from simulation.scenario.study import StudySettings
from simulation.scenario.travel import TravelSettings

Currency = Annotated[Name, Field(max_length=12)]
ONLY_IN_A_DAY: dict[str, type[Settings]] = {
    "offers": OfferSettings,
    "promises": PromiseSettings,
    "disruption": DisruptionSettings,
}


def _assignments(settings: dict[str, Any], prefix: str = "") -> Iterator[str]:
    for key, value in settings.items():
        if isinstance(value, dict):
            yield from _assignments(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}={shorten(repr(value), 60, placeholder='...')}"


class Scenario(Settings):
    """What to run. Every key is optional."""

    extends: str | None = Field(
        None,
        exclude=True,
        description="Another scenario file, whose settings hold wherever this one gives none.",
    )
    title: Name | None = Field(None, description="The heading of every report.")
    currency: Currency | None = Field(
        None, description='What reports call the money, such as `"£"` or `"NOK"`. By default, "money units".'
    )
    mode: Literal["day", "offline"] = Field(
        "day", description="A simulated day, or one solve of the whole market with everything known."
    )
    seed: int = Field(1, ge=0, lt=2**63, description="The source of all chance.")
    replications: int = Field(
        1, ge=1, description="How many days each case runs. More than one makes a study."
    )
    code_folder: InputPath | None = Field(
        None,
        description="Where your own `module:function` code is. By default, beside the scenario.",
    )
    market: MarketSettings = MarketSettings()
    travel: TravelSettings = TravelSettings()
    solver: SolverSettings = SolverSettings()
    dispatch: DispatchSettings = DispatchSettings()
    hindsight: HindsightSettings = HindsightSettings()
    prices: PriceSettings = PriceSettings()
    pay: PaySettings = PaySettings()
    offers: OfferSettings = OfferSettings()
    promises: PromiseSettings = PromiseSettings()
    backup: BackupSettings = BackupSettings()
    fleets: dict[Name, Fleet] = Field({}, max_length=100, description="Named fleets of the platform's own.")
    disruption: DisruptionSettings = DisruptionSettings()
    emissions: EmissionSettings = EmissionSettings()
    study: StudySettings = StudySettings()
    vary: dict[str, Any] = Field(
        {}, description="Dotted keys with lists of values. Every combination is a case."
    )
    case: Annotated[tuple[dict[str, Any], ...], FromList] = Field(
        (), description="Named cases, each a `name` and the settings that change together."
    )

    _source: Source = PrivateAttr(Source())

    @property
    def is_study(self) -> bool:
        return (
            self.replications > 1
            or bool(self.vary or self.case or self.study.question)
            or is_pattern(self.market.file)
        )

    def __repr__(self) -> str:
        """Only the settings that differ from their defaults."""
        return f"Scenario({', '.join(_assignments(self.model_dump(exclude_defaults=True)))})"

    __str__ = __repr__

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.extends is not None:
            raise ValueError("extends belongs at the top of a scenario file, and cannot be set or varied")
        if self.mode == "offline":
            for name in ONLY_IN_A_DAY:
                if getattr(self, name) != Scenario.model_fields[name].default:
                    raise ValueError(f'[{name}] has no effect unless mode = "day"')
        market = self.market
        if self.dispatch.drawn_days and (market.file or market.request_file or market.crowdshipper_file):
            raise ValueError("dispatch.drawn_days needs a market that is drawn; for files, use past_days")
        if market.crowdshipper_file or market.crowdshipper_flows or market.file:
            for name, kind in market.kinds.items():
                if kind.starts_at == "pickups":
                    raise ValueError(
                        f'market.kinds.{name}.starts_at = "pickups" is for drawn trips, and a file gives '
                        "these their origins"
                    )
        if self.pay.rule == "own" and self.offers.expectations_known is False:
            raise ValueError('offers.expectations_known = false needs a pay.rule other than "own"')
        slowest = max(self.dispatch.epoch, self.dispatch.decision_time)
        if self.dispatch.decision_time > self.dispatch.epoch:
            slowest += self.dispatch.epoch
        slowest += self.dispatch.decision_time
        if self.promises.answer_within is not None and self.promises.answer_within < slowest:
            raise ValueError(
                f"promises.answer_within must be at least {slowest:g} s, the longest wait for a decision "
                "at this dispatch.epoch and dispatch.decision_time"
            )
        return self
