"""A day or an offline plan in the console, within 80 columns."""

from collections.abc import Sequence

import pandas as pd
from rich.console import Console
from rich.table import Table

from simulation.report.clock import Clock, duration
from simulation.report.day import metrics
from simulation.report.day.carriers import has_only_vans, split_table
from simulation.report.day.metrics import Section, count, km, least_served_zones
from simulation.report.tables import TitledTable
from simulation.report.terminal import HEADING, print_alert, print_notes, print_table, print_words, text
from simulation.results.results import Results, currency_of

MOST_HOURS = 48
MOST_ROUTES = 12
MOST_ZONES = 8
_SECTION_WIDTH, _BETWEEN = 38, 4
_ROOM_FOR_ALL_COLUMNS = 72


def print_day(results: Results, console: Console) -> None:
    summary = results.summary
    heading = metrics.heading(results)
    print_alert(console, heading.alert)
    print_words(console, heading.title, "bold")
    print_words(console, heading.setup, "dim")
    console.print()
    if nothing := metrics.nothing_happened(summary):
        print_words(console, nothing, "yellow")
        console.print()
    _print_sections(console, metrics.sections(results))
    if split := split_table(results):
        print_table(console, split)
    if reasons := metrics.reasons_table(summary):
        print_table(console, reasons)
    if len(stages := metrics.funnel(summary)) > 2:
        rows = [[name.capitalize(), count(n)] for name, n in stages.items()]
        shares = [n / summary["requests"] for n in stages.values()]
        print_table(console, TitledTable("From asked to delivered", ["", ""], rows, [1]), shares, 40)
    if zones := least_served_zones(results):
        print_table(console, zones, most_rows=MOST_ZONES)
    if summary["mode"] == "day":
        _print_hours(console, results)
    else:
        _print_routes(console, results)
    print_notes(console, summary["notes"])


def _print_sections(console: Console, sections: Sequence[Section]) -> None:
    abreast = 2 if console.width >= 2 * _SECTION_WIDTH + _BETWEEN else 1
    for first in range(0, len(sections), abreast):
        row = Table.grid(padding=(0, _BETWEEN))
        row.add_row(*(_section(each, console.width) for each in sections[first : first + abreast]))
        console.print(row, "", sep="\n")


def _section(section: Section, room: int) -> Table:
    table = Table.grid(padding=(0, 1))
    table.title, table.title_justify = text(section.title, HEADING), "left"
    table.width = min(_SECTION_WIDTH, room)
    table.add_column(overflow="fold", ratio=1)
    table.add_column(justify="right", no_wrap=True)
    for figure in section.figures:
        table.add_row(text(figure.label), text(figure.text), style="bold" if figure.strong else "")
    return table


def _print_hours(console: Console, results: Results) -> None:
    hours, epochs, clock = results.tables["hours"], results.tables["epochs"], Clock(results.summary)
    if hours.empty:
        return
    slowest = epochs["solve_seconds"].groupby(epochs["time"] // 3600).max()
    money, amount = currency_of(results).show, "cost" if metrics.is_led_by_cost(results) else "profit"
    most = max(hours[amount].max(), 1e-9)
    rows = [
        [
            clock(3600 * hour["hour"]),
            *(count(hour[name]) for name in ("requests", "crowdshippers", "delivered", "unserved")),
            duration(slowest[hour["hour"]]) if hour["hour"] in slowest.index else "",
            money(hour[amount]),
        ]
        for hour in hours.head(MOST_HOURS).to_dict("records")
    ]
    header = ["Hour", "New requests", "New crowd", "Delivered", "Unserved", "Slowest solve", amount.title()]
    if console.width < _ROOM_FOR_ALL_COLUMNS:
        header, *rows = ([row[k] for k in (0, 1, 3, 6)] for row in (header, *rows))
    elif has_only_vans(results.summary):
        header, *rows = ([*row[:2], *row[3:]] for row in (header, *rows))
    more = f" (the first {MOST_HOURS} rows of hours.csv)" if len(hours) > MOST_HOURS else ""
    table = TitledTable(f"Hour by hour{more}", header, rows, range(1, len(header)))
    print_table(console, table, list(hours[amount] / most), 16)


def _print_routes(console: Console, results: Results) -> None:
    people, stops = results.tables["crowdshippers"], results.tables["stops"]
    used = people[people["outcome"] == "used"].sort_values("parcels", ascending=False, kind="stable")
    if used.empty:
        return
    money = currency_of(results).show
    rows = [
        [
            person["crowdshipper"],
            count(person["parcels"]),
            km(person["detour_km"]),
            money(person["pay"]),
            _route(stops[stops["crowdshipper"] == person["crowdshipper"]]),
        ]
        for person in used.head(MOST_ROUTES).to_dict("records")
    ]
    title = "Routes" if len(used) <= MOST_ROUTES else f"The {MOST_ROUTES} fullest of {len(used):,} routes"
    header = ["Crowdshipper", "Parcels", "Detour", "Pay", "+pickup -delivery"]
    if has_only_vans(results.summary):
        header[:4] = ["Van", "Parcels", "Distance", "Cost"]
    print_table(console, TitledTable(title, header, rows, [1, 2, 3]))


def _route(stops: pd.DataFrame, most: int = 14) -> str:
    signs = {"pickup": "+", "delivery": "-"}
    calls = [
        signs[stop] + name
        for stop, name in zip(stops["stop"], stops["request"], strict=True)
        if stop in signs
    ]
    return " ".join(calls[:most]) + (" ..." if len(calls) > most else "")
