"""What a day or a plan comes to, in words and figures that the console and the page share."""

from collections.abc import Callable, Iterator
from pathlib import PureWindowsPath
from typing import Any, NamedTuple

from crowdship.errors import counted
from simulation.labels.metrics import COSTS, METRICS, MISSED
from simulation.report.clock import Clock, duration
from simulation.report.day.carriers import Summary, has_only_vans, reasons_in_words, size_words
from simulation.report.heading import Heading, heading_of
from simulation.report.tables import NOTHING, TitledTable, rows_of
from simulation.results.results import Results, currency_of
from simulation.scenario.dispatch import STEPPED

Money = Callable[[float], str]
_COMMITMENTS = {
    "early": "set off as soon as they have a job",
    "late": "set off as late as they can",
}

_WAYS = ("from", "to")
REASONS_TITLE = "Why requests were not delivered"


class Figure(NamedTuple):
    label: str
    text: str
    key: str = ""
    """Its name in `summary.json`."""
    strong: bool = False


class Section(NamedTuple):
    title: str
    figures: list[Figure]


def percent(share: float) -> str:
    """Only all is 100%, and only none is 0%."""
    return f"{min(max(share, 0.001), 0.999) if 0 < share < 1 - 1e-9 else share:z.1%}"


def km(value: float) -> str:
    return f"{value:z,.{2 if abs(value) < 10 else 1}f} km"


def count(value: float) -> str:
    return f"{value:,.0f}"


def is_led_by_cost(results: Results) -> bool:
    """Where every request must be delivered, the revenue is given, and only the cost can change."""
    return bool(results.settings.get("market", {}).get("required"))


def heading(results: Results) -> Heading:
    summary, settings = results.summary, results.settings
    sizes = size_words(summary)
    parts, travel, clock = [], settings.get("travel", {}), Clock(summary)
    if file := settings.get("market", {}).get("file"):
        parts.append(PureWindowsPath(file).name)
    if clock.start:
        parts.append(f"{clock.start:%Y-%m-%d}" + (f" ({clock.zone_name})" if clock.zone_name else ""))
    if travel.get("roads"):
        parts.append(f"{PureWindowsPath(travel['roads']).name} ({travel['mode']})")
    deciders = [f"{role} {summary[role]}" for role in ("policy", "solver") if summary.get(role)]
    if summary.get("policy") == STEPPED:
        deciders = ["stepped from Python"]
    for words in deciders:
        parts.append(words if parts else words[0].upper() + words[1:])
    if summary["mode"] == "day" and (dispatch := settings.get("dispatch")):
        epoch = dispatch["epoch"]
        parts.append(f"a decision every {duration(epoch)}" if epoch else "a decision at every arrival")
        parts.append(f"{'vans' if has_only_vans(summary) else 'people'} {_COMMITMENTS[dispatch['commit']]}")
    title = f"A day of {sizes}" if summary["mode"] == "day" else f"An offline plan for {sizes}"
    setup = ", ".join([*parts, f"seed {summary['seed']}"])
    return heading_of(results, title, setup, _missed_orders(results))


def _missed_orders(results: Results) -> str:
    if not (missed := results.summary.get(MISSED)):
        return ""
    charge = currency_of(results).show(results.summary["missed_penalties"])
    verb, them = ("was", "it") if missed == 1 else ("were", "them")
    return f"{counted(missed, 'required order')} {verb} not delivered. The costs include {charge} for {them}."


def nothing_happened(summary: Summary) -> str:
    """Why nothing was delivered, or no text if something was."""
    if summary["served"]:
        return ""
    if not summary["requests"]:
        return "There were no requests, so nothing was delivered."
    if not summary["crowdshippers"] and not summary.get("vans"):
        return "There were no crowdshippers, so nothing was delivered."
    reason = next(iter(summary["unserved"]))
    meaning = reasons_in_words(summary).get(reason, "")
    return f"Nothing was delivered. The commonest reason: {reason}. {meaning}".strip()


def reasons_table(summary: Summary) -> TitledTable | None:
    meanings = reasons_in_words(summary)
    rows = [[name, count(number), meanings.get(name, "")] for name, number in summary["unserved"].items()]
    header = ["Reason", "Requests", "What it means"]
    return TitledTable(REASONS_TITLE, header, rows, [1]) if rows else None


def sections(results: Results) -> list[Section]:
    """Figures that have no meaning in this run are left out, and so are sections with nothing to say."""
    summary, money, by_cost = results.summary, currency_of(results).show, is_led_by_cost(results)
    strong = ("served", MISSED, *(COSTS if by_cost else ["profit"]))

    def figure(key: str, show: Callable[[Any], str], wanted: object = True) -> list[Figure]:
        if summary.get(key) is None or not wanted:
            return []
        label = METRICS[key].short or METRICS[key].title
        return [Figure(label, show(summary[key]), key, strong=key in strong)]

    def spread(key: str, show: Callable[[Any], str]) -> list[Figure]:
        return figure(f"{key}_median", show) + _indented(figure(f"{key}_p90", show))

    def nonzero(key: str, show: Callable[[Any], str] = count) -> list[Figure]:
        return figure(key, show, abs(summary.get(key) or 0) >= 0.005)

    def kg(value: float) -> str:
        return f"{value:z,.1f} kg"

    def hours(value: float) -> str:
        return duration(round(3600 * value))

    is_day, served = summary["mode"] == "day", summary["served"]
    has_crowd = not has_only_vans(summary)
    costs = [figure("pay", money, has_crowd), nonzero("backup_cost", money), nonzero("penalties", money)]
    revenue, profit = figure("revenue", money), figure("profit", money)
    total, each = figure("total_cost", money), figure("cost_per_delivery", money)
    if by_cost:
        accounts = [each, total, *map(_indented, costs), revenue, profit]
    else:
        accounts = [revenue, *costs, profit, _per_parcel(summary, money), total, each]
    parts = {
        "Money": [
            *accounts,
            figure("hindsight_profit", money),
            _indented(figure("hindsight_bound", money)),
            _indented(figure("hindsight_search_gain", lambda gain: f"{-gain:z.1%}")),
            figure("hindsight_share", lambda _: share_of_hindsight(summary)),
            figure("upper_bound", money),
            figure("optimality_gap", lambda gap: f"{max(gap, 1e-4) if gap else 0:.2%}"),
        ],
        "Requests": [
            figure("requests", count),
            figure("served", count),
            _indented(nonzero("served_by_van")),
            _indented(nonzero("served_by_courier")),
            figure("service_rate", percent, summary["requests"]),
            list(_unserved(summary)),
            nonzero(MISSED),
        ],
        "Crowdshippers" if has_crowd else "Vans": [
            figure("crowdshippers_used", lambda used: f"{used:,} of {summary['crowdshippers']:,}", has_crowd),
            figure("vans_used", lambda used: f"{used:,} of {summary['vans']:,}", summary.get("vans")),
            spread("earnings", money),
            figure("detour_km", km, has_crowd),
            spread("detour_km", km),
            spread("extra_seconds", duration),
            figure("waiting_hours", hours, has_crowd),
            _indented(nonzero("idle_waiting_hours", hours)),
        ],
        "Times, from when a parcel is ready": [
            spread("wait_seconds", duration),
            spread("delivery_seconds", duration),
            figure("on_time_rate", percent),
            figure("on_time_service_rate", percent),
            nonzero("late"),
        ],
        "Marketplace": [
            figure("price_acceptance_rate", percent, summary.get("price_acceptance_rate") != 1),
            nonzero("offers"),
            figure("offer_acceptance_rate", percent),
            nonzero("promises"),
            figure("promises_kept_rate", percent),
            nonzero("no_shows"),
            nonzero("customer_surplus", money),
            nonzero("crowdshipper_surplus", money),
        ],
        "Pay for each extra hour": [
            figure("earnings_per_hour", money),
            figure("earnings_per_hour_p10", money),
            figure("earnings_per_hour_median", money),
            figure("earnings_per_hour_p90", money),
        ],
        "Against a trip for each parcel": [
            figure("added_km", km, served),
            _indented(figure("own_trips_km", km, served)),
            figure("co2_kg", kg, served),
            _indented(figure("own_trips_co2_kg", kg, served)),
            _indented(figure("co2_kg_per_km", lambda factor: f"{factor:g} kg/km", served)),
        ],
        "Policy and solver" if is_day else "Solver": [
            figure("epochs", count),
            figure("solve_seconds_policy", duration),
            figure("solve_seconds", duration),
            spread("solve_seconds", duration),
            _indented(figure("solve_seconds_max", duration)),
            figure("iterations", count, not is_day),
            figure("start_profit", money),
            figure("proven_optimal", lambda proven: "yes" if proven else "no"),
        ],
    }
    found = [Section(title, [each for group in groups for each in group]) for title, groups in parts.items()]
    return [section for section in found if section.figures]


def _indented(figures: list[Figure]) -> list[Figure]:
    """As details of the figure above them."""
    return [figure._replace(label=f"  {figure.label}") for figure in figures]


def _titled(key: str, text: str) -> Figure:
    return Figure(METRICS[key].title, text, key)


def share_of_hindsight(summary: Summary) -> str:
    """With a bound, the range in which the share of the optimum lies."""
    shares = (summary.get(key) for key in ("hindsight_bound_share", "hindsight_share"))
    return " to ".join(dict.fromkeys(map(percent, sorted(share for share in shares if share is not None))))


def _per_parcel(summary: Summary, money: Money) -> list[Figure]:
    served = summary["served"]
    return [Figure("  for each delivery", money(summary["profit"] / served))] if served else []


def _unserved(summary: Summary) -> Iterator[Figure]:
    if summary["unserved"]:
        yield Figure("Not delivered", count(sum(summary["unserved"].values())))
    for reason, number in summary["unserved"].items():
        yield Figure(f"  {reason}", count(number), f"unserved.{reason}")


def funnel(summary: Summary) -> dict[str, int]:
    """The first stage, delivery, and every other stage that loses a request."""
    stages, before = {}, None
    for stage, number in summary.get("funnel", {}).items():
        if number != before or stage == "delivered":
            stages[stage] = number
        before = number
    return stages


class Headline(NamedTuple):
    figure: Figure
    detail: str
    share: float | None
    """How full to draw the bar beneath it."""


def headlines(results: Results) -> list[Headline]:
    """The four figures at the top of the page."""
    summary, money = results.summary, currency_of(results).show
    found = list(_on_cost(summary, money) if is_led_by_cost(results) else _on_profit(summary, money))
    if summary["requests"]:
        rate = _titled("service_rate", percent(summary["service_rate"]))
        detail = f"{summary['served']:,} of {counted(summary['requests'], 'request')} delivered"
        if summary.get("late"):
            detail += f", {summary['late']:,} of them late"
        found.append(Headline(rate, detail, summary["service_rate"]))
    return [*found, *_on_carriers(summary, money)][:4]


def _on_cost(summary: Summary, money: Money) -> Iterator[Headline]:
    if (each := summary["cost_per_delivery"]) is not None:
        detail = f"over {summary['served']:,} {'delivery' if summary['served'] == 1 else 'deliveries'}"
        yield Headline(_titled("cost_per_delivery", money(each)), detail, None)
    total = _titled("total_cost", money(summary["total_cost"]))
    yield Headline(total, f"against revenue of {money(summary['revenue'])}", None)


def _on_profit(summary: Summary, money: Money) -> Iterator[Headline]:
    profit = _titled("profit", money(summary["profit"]))
    margin = summary["profit"] / summary["revenue"] if summary["revenue"] else None
    yield Headline(profit, f"out of revenue of {money(summary['revenue'])}", margin)
    if (share := summary.get("hindsight_share")) is not None:
        best, bound = summary["hindsight_profit"], summary.get("hindsight_bound")
        detail = f"of {money(best)}, the best found with the whole day known"
        if bound is not None:
            span = " to ".join(dict.fromkeys([money(best), money(bound)]))
            detail = f"of {span}, the most that a plan can earn with the whole day known"
        yield Headline(_titled("hindsight_share", share_of_hindsight(summary)), detail, share)


def _on_carriers(summary: Summary, money: Money) -> Iterator[Headline]:
    if has_only_vans(summary):
        used, vans = summary["vans_used"], summary["vans"]
        yield Headline(_titled("vans_used", count(used)), f"of {vans:,}", used / vans)
        return
    used, crowd = summary["crowdshippers_used"], summary["crowdshippers"]
    detail = f"of {crowd:,}, paid {money(summary['pay'])} in all"
    yield Headline(_titled("crowdshippers_used", count(used)), detail, used / crowd if crowd else None)
    if used:
        detour = Figure("Detour", km(summary["detour_km"]), "detour_km")
        yield Headline(detour, f"{km(summary['detour_km'] / used)} for each crowdshipper used", None)


def least_served_zones(results: Results) -> TitledTable | None:
    """The zones that have requests, with the most that were not delivered first."""
    zones = [zone for zone in rows_of(results, "zones") if zone["requests_from"] or zone["requests_to"]]
    zones.sort(key=lambda zone: sum(zone[f"served_{way}"] - zone[f"requests_{way}"] for way in _WAYS))
    rows = [
        [
            " ".join(dict.fromkeys(filter(None, (zone["zone"], zone["name"])))),
            *(
                cell
                for way in _WAYS
                for cell in (
                    count(zone[f"requests_{way}"]),
                    percent(zone[f"service_rate_{way}"]) if zone[f"requests_{way}"] else NOTHING,
                )
            ),
            count(zone["crowdshippers_from"]),
        ]
        for zone in zones
    ]
    header = [
        "Zone",
        "Parcels from it",
        "Delivered from it",
        "Parcels to it",
        "Delivered to it",
        "Trips from it",
    ]
    title = "Zones, by the parcels that were not delivered"
    return TitledTable(title, header, rows, range(1, len(header)), name="zones") if rows else None
