"""Who carried a run's parcels: the words for them, and the split between crowd, vans and courier."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from crowdship.errors import counted
from simulation.labels.metrics import MISSED, REASONS, WHY_VANS_STAY, metric
from simulation.report.tables import TitledTable
from simulation.results.results import Results, currency_of

Summary = Mapping[str, Any]
SPLIT_TITLE = "Who delivered, and at what cost"
SPLIT_FIGURES = {"served": "Deliveries", "total_cost": "Cost", "added_km": "Distance", "co2_kg": "CO2"}
"""The figure that each column of the split adds up to, and its title there."""


class Share(NamedTuple):
    """A row of the split. Penalties have only a cost."""

    name: str
    served: int | None
    cost: float
    km: float | None
    co2_kg: float | None


def has_only_vans(summary: Summary) -> bool:
    return not summary["crowdshippers"] and bool(summary.get("vans"))


def carrier_noun(summary: Summary) -> str:
    return "van" if has_only_vans(summary) else "crowdshipper"


def size_words(summary: Summary) -> str:
    carriers = counted(summary["crowdshippers"], "crowdshipper")
    if has_only_vans(summary):
        carriers = counted(summary["vans"], "van shift")
    return f"{counted(summary['requests'], 'request')} and {carriers}"


def reasons_in_words(summary: Summary) -> dict[str, str]:
    """What each reason for not delivering means in this run."""
    reasons = dict(REASONS)
    if has_only_vans(summary):
        for name, words in REASONS.items():
            reasons[name] = words.replace("crowdshipper or van", "van").replace("crowdshipper", "van")
    if summary.get(MISSED):
        reasons["nobody free"] = reasons["nobody free"].replace("It would have paid, but those", "Those")
    if summary.get("vans"):
        reasons["not profitable"] += f" {WHY_VANS_STAY}"
    return reasons


def split(summary: Summary) -> list[Share]:
    """Without empty rows. A folder of release 1.1.0 or earlier has none."""
    if "total_cost" not in summary:
        return []
    shares = [share for share in _shares(summary) if share.served or share.cost or share.km]
    if len(shares) > 1:
        shares.append(Share("Total", *(summary[key] for key in SPLIT_FIGURES)))
    return shares


def split_header(results: Results) -> list[str]:
    currency = currency_of(results)
    return [
        "",
        *(metric(key, currency)._replace(title=title).heading for key, title in SPLIT_FIGURES.items()),
    ]


def split_table(results: Results) -> TitledTable | None:
    def shown(value: float | None, decimals: int) -> str:
        return "" if value is None else f"{value:z,.{decimals}f}"

    rows = [
        [share.name, shown(share.served, 0), shown(share.cost, 2), shown(share.km, 1), shown(share.co2_kg, 1)]
        for share in split(results.summary)
    ]
    note = "The crowd's distance is its detours." if results.summary["crowdshippers_used"] else ""
    return TitledTable(SPLIT_TITLE, split_header(results), rows, range(1, 5), note, "split") if rows else None


def _shares(summary: Summary) -> Iterator[Share]:
    yield Share(
        "Crowd",
        served=summary["served_by_crowd"],
        cost=summary["pay"],
        km=summary["detour_km"],
        co2_kg=summary["crowd_co2_kg"],
    )
    for name, figures in summary["fleets"].items():
        yield Share(f"Fleet: {name or 'backup'}" if len(summary["fleets"]) > 1 else "Vans", **figures)
    yield Share(
        "Courier",
        served=summary["served_by_courier"],
        cost=summary["courier_cost"],
        km=summary["courier_km"],
        co2_kg=summary["courier_co2_kg"],
    )
    yield Share("Penalties", served=None, cost=summary["penalties"], km=None, co2_kg=None)
