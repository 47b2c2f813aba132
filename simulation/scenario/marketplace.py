"""The marketplace's tables. By default, prices and pay are the thesis's and nothing goes wrong."""

from collections.abc import Mapping, Sequence
from math import isfinite
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, ValidationInfo, model_validator

from crowdship.errors import counted
from crowdship.settings import Amount, Duration, FromList, Settings, Share
from crowdship.user_code import name_or_code
from simulation.scenario.handling import HandlingSettings
from simulation.scenario.market import TimeOfDay


class _Tariff(Settings):
    KEYS_OF_RULE: ClassVar[dict[str, tuple[str, ...]]]
    TABLE: ClassVar[str]

    @model_validator(mode="after")
    def _all_used(self, info: ValidationInfo) -> Self:
        """A figure that the chosen rule would silently ignore is a mistake."""
        varied = (info.context or {}).get(self.TABLE, ())
        if unused := unused_keys(type(self), dict(self), varied):
            rule = next(rule for rule, keys in self.KEYS_OF_RULE.items() if unused[0] in keys)
            keys = [key for key in unused if key in self.KEYS_OF_RULE[rule]]
            have, them = ("has", "it") if len(keys) == 1 else ("have", "them")
            raise ValueError(
                f'{", ".join(keys)} {have} no effect unless rule = "{rule}"; '
                f"set that rule, or leave {them} out"
            )
        return self


def unused_keys(model: type[_Tariff], table: Mapping[str, Any], varied: Sequence[Any]) -> list[str]:
    """The keys that are set in a table, and used by neither its rule nor one that a study varies it to."""
    rules = [table.get("rule", "own"), *varied]
    others = [key for rule, keys in model.KEYS_OF_RULE.items() if rule not in rules for key in keys]
    return [key for key in others if key in table and table[key] != model.model_fields[key].default]


class PriceSettings(_Tariff):
    KEYS_OF_RULE: ClassVar = {"own": ("share",), "posted": ("base", "per_km")}
    TABLE: ClassVar = "prices"

    rule: Annotated[str, name_or_code("rule", "own", "posted")] = Field(
        "own",
        description="`own`: each customer's willingness to pay. `posted`: a tariff. Or `module:function`.",
    )
    share: Amount = Field(
        1.0, description="With `own`, the share of their willingness that customers are asked."
    )
    base: Amount = Field(0.0, description="With `posted`, the price of any parcel.")
    per_km: Amount = Field(0.0, description="With `posted`, the price of each km from pickup to delivery.")


class PaySettings(_Tariff):
    KEYS_OF_RULE: ClassVar = {
        "own": ("margin",),
        "posted": ("per_km", "per_parcel", "per_hour", "per_parcel_km"),
    }
    TABLE: ClassVar = "pay"

    rule: Annotated[str, name_or_code("rule", "own", "posted", "adaptive")] = Field(
        "own",
        description="`own`: each person's own rates. `posted`: one tariff for all. `adaptive`: each offer is "
        "priced by what the answers so far have shown. Or `module:function`.",
    )
    margin: Amount = Field(
        0.0, description="With `own`, what is added to their rate, as a share: 0.2 is 20% more."
    )
    per_km: Amount = Field(0.0, description="With `posted`, the pay for each km of detour.")
    per_parcel: Amount = Field(0.0, description="With `posted`, the pay for each parcel.")
    per_hour: Amount = Field(0.0, description="With `posted`, the pay for each hour of extra time.")
    per_parcel_km: Amount = Field(
        0.0, description="With `posted`, the pay for each km from a parcel's own pickup to its delivery."
    )
    minimum: Amount = Field(0.0, description="The least pay for anybody who is sent on a job.")


class OfferSettings(Settings):
    expectations_known: bool | None = Field(
        None,
        description="The platform knows each person's own rate, and plans no job that pays them less. "
        'By default it knows only if `pay.rule = "own"`.',
    )
    answer_time: Duration = Field(0.0, description="How long a crowdshipper takes to answer an offer.")
    lead_time: Duration = Field(
        0.0, description="How much earlier than needed an offer is made, so that a refusal can be mended."
    )
    ask: int = Field(
        1,
        ge=1,
        le=100,
        description="How many people each job is offered to at once: whoever the plan has for it, and those "
        "who would cost the least besides. The first yes takes it.",
    )
    rule: Annotated[str, name_or_code("rule", "expectation")] = Field(
        "expectation",
        description="`expectation`: refuse less than their own rate gives. Or `module:function`.",
    )
    softness: Amount = Field(
        0.0,
        description="0 refuses sharply. Otherwise 73% accept an offer this much over their expectation.",
    )
    retries: int | None = Field(
        None,
        ge=0,
        le=100,
        description="How often somebody may be asked again about a parcel that they have refused. By default "
        'never, and twice if `pay.rule = "adaptive"`.',
    )


class PromiseSettings(Settings):
    answer_within: Duration | None = Field(
        None,
        description="Each customer gets a yes or no within this time of asking; off by default.",
    )
    accept: Literal["planned", "all"] = Field(
        "planned", description="Say yes to the requests that the plan or the courier serves, or to all."
    )
    penalty: Amount = Field(0.0, description="The cost of a promised parcel that comes late or not at all.")
    binding: bool | None = Field(
        None,
        description="Keep every promise that can be kept, whatever it costs, and do not weigh its penalty. "
        "By default, promises bind only if there is no penalty.",
    )

    @property
    def binds(self) -> bool:
        return not self.penalty if self.binding is None else self.binding

    @model_validator(mode="after")
    def _all_used(self) -> Self:
        if self.answer_within is None and (
            self.penalty or self.accept != "planned" or self.binding is not None
        ):
            raise ValueError("no promise is made unless answer_within is set")
        return self


def _in_order(shift: tuple[float, float]) -> tuple[float, float]:
    if shift[1] <= shift[0]:
        raise ValueError('a shift must end after it starts; write one past midnight as ["22:00", "30:00"]')
    return shift


Shift = Annotated[tuple[TimeOfDay, TimeOfDay], FromList, AfterValidator(_in_order)]


MOST_VANS = 1000


def _check_count(value: Any) -> Any:
    counts = value if isinstance(value, list | tuple) else [value]
    if not all(type(count) is int and 0 <= count <= MOST_VANS for count in counts):
        raise ValueError(f"should be a whole number from 0 to {MOST_VANS:,}, or a list of one for each shift")
    return tuple(value) if isinstance(value, list) else value


def _check_depot(value: Any) -> Any:
    if value is None or isinstance(value, str):
        return value
    is_pair = isinstance(value, list | tuple) and len(value) == 2
    if not (is_pair and all(type(part) in (int, float) and isfinite(part) for part in value)):
        raise ValueError('should be `[latitude, longitude]`, or the name of a place such as "North"')
    return tuple(map(float, value))


class Fleet(HandlingSettings):
    """Vans, or any other vehicles of the platform's own. They never refuse a job."""

    count: Annotated[int | tuple[int, ...], BeforeValidator(_check_count)] = Field(
        1, description="How many are rostered in each shift, or a list with a number for each."
    )
    shifts: Annotated[tuple[Shift, ...], FromList] = Field(
        ((0.0, 86400.0),),
        min_length=1,
        max_length=24,
        description='When they work, such as `[["08:00", "15:00"], ["15:00", "22:00"]]`.',
    )
    depot: Annotated[tuple[float, float] | str | None, BeforeValidator(_check_depot)] = Field(
        None,
        description="Where they start and end: `[latitude, longitude]`, or a name in `market.places`. By "
        "default, the middle of the market.",
    )
    capacity: Amount | None = Field(None, description="The load that each holds. By default, any.")
    speed_kmh: float | None = Field(
        None, ge=1, le=200, description="Their speed; on roads, that on a minor road. By default, the usual."
    )
    slowed_by_traffic: bool | None = Field(
        None, description="As for a kind of crowdshipper: by default, unless they cycle or walk."
    )
    fixed_cost: Amount = Field(0.0, description="The cost of a shift in which the van is used.")
    per_km: Amount = Field(0.0, description="The cost of each km driven.")
    per_hour: Amount = Field(0.0, description="The wage for each hour from leaving the depot to coming back.")
    idle_cost: Amount = Field(
        0.0, description="The cost of a shift in which the van is not used. No shift costs less."
    )
    kg_per_km: Amount | None = Field(
        None, description="CO2 for each km. By default, what `[emissions]` gives a `van`."
    )

    @property
    def counts(self) -> tuple[int, ...]:
        """For each shift."""
        return (self.count,) * len(self.shifts) if isinstance(self.count, int) else self.count

    @model_validator(mode="after")
    def _a_count_for_each_shift(self) -> Self:
        if len(self.counts) != len(self.shifts):
            raise ValueError(
                f"count lists {counted(len(self.counts), 'number')}, and shifts lists {len(self.shifts)}; "
                "give one number for all shifts, or one for each"
            )
        return self


class BackupSettings(Settings):
    vans: int = Field(0, ge=0, le=MOST_VANS, description="The platform's own vans in each shift.")
    van_shifts: Annotated[tuple[Shift, ...], FromList] = Field(
        ((0.0, 86400.0),), max_length=24, description='When vans work, such as `[["08:00", "16:00"]]`.'
    )
    van_depot: Annotated[tuple[float, float], FromList] | None = Field(
        None, description="Where vans start and end, as `[x, y]`. By default, the middle of the market."
    )
    van_fixed_cost: Amount = Field(0.0, description="The cost of a van's shift, if the van is used.")
    van_per_km: Amount = Field(1.0, description="The cost of each km that a van drives (illustrative).")
    van_capacity: Amount | None = Field(None, description="The load that a van holds. By default, any.")
    courier_fee: Amount | None = Field(
        None, description="An outside courier takes any parcel for this fee. By default there is no courier."
    )
    courier_per_km: Amount = Field(0.0, description="Added to the courier's fee for each km.")

    @property
    def fleet(self) -> Fleet:
        return Fleet.model_construct(
            count=self.vans,
            shifts=self.van_shifts,
            depot=self.van_depot,
            capacity=self.van_capacity,
            fixed_cost=self.van_fixed_cost,
            per_km=self.van_per_km,
        )

    @model_validator(mode="after")
    def _all_used(self) -> Self:
        if self.courier_fee is None and self.courier_per_km:
            raise ValueError("there is no courier unless courier_fee is set; it may be 0")
        return self


class DisruptionSettings(Settings):
    cancel_share: Share = Field(
        0.0,
        description="The share of customers who try to cancel, at a random time before their pickup closes.",
    )
    no_show_share: Share = Field(
        0.0, description="The share of crowdshippers who announce a trip and never set off."
    )
    travel_noise: float = Field(
        0.0,
        ge=0,
        le=2,
        description="The standard deviation of each leg's time, as a share of the planned time.",
    )
    buffer: float = Field(0.0, ge=0, le=10, description="Plans allow this share more time for every leg.")
    late_penalty: Amount = Field(
        0.0, description="The cost of each parcel that is delivered after its window."
    )


class EmissionSettings(Settings):
    kg_per_km: Amount = Field(
        0.17, description="CO2 for each km driven (illustrative: a mid-sized petrol car)."
    )
    kinds: dict[str, Amount] = Field(
        {}, description="Another factor for a kind of crowdshipper, or for `van`: `{ student = 0 }`."
    )
