"""Results of any kind in the console, alone or side by side."""

from collections.abc import Iterator
from typing import Any

from rich.console import Console

from simulation.labels.metrics import metric
from simulation.labels.money import Currency
from simulation.labels.wording import listed
from simulation.report.day.console import print_day
from simulation.report.tables import NOTHING, Numbers, TitledTable
from simulation.report.terminal import WIDTH, print_alert, print_notes, print_table, print_words
from simulation.results.results import Results
from simulation.scenario.keys import setting_as_written
from simulation.study.analysis.comparison import Comparison


def plain_console() -> Console:
    """In a notebook too it prints text, since each line would otherwise become an output of its own."""
    return Console(highlight=False, markup=False, emoji=False, force_jupyter=False)


def print_results(results: Results, console: Console) -> None:
    if results.summary.get("study"):
        from simulation.report.study.console import print_study

        print_study(results, console)
    else:
        console.width = min(console.width, WIDTH)
        print_day(results, console)


def print_comparison(comparison: Comparison) -> None:
    console = plain_console()
    if missed := [f"{count:,} in {letter}" for letter, count in comparison.missed.items()]:
        print_alert(console, f"Required orders were not delivered: {listed(missed)}, counting all runs.")
    for letter, folder in comparison.folders.items():
        print_words(console, folder, bullet=f"{letter}: ")
    console.print()
    rows = [
        [key, *(_setting(key, value) for value in by_folder.values())]
        for key, by_folder in comparison.settings.items()
    ]
    if rows:
        print_table(console, TitledTable("Settings that differ", ["Setting", *comparison.folders], rows))
    else:
        print_words(console, "No setting and no input differs.")
        console.print()
    for table in _changes(comparison):
        print_table(console, table, most_rows=len(table.rows))
    print_notes(console, comparison.notes)


def _setting(key: str, value: Any) -> str:
    return NOTHING if value is None else setting_as_written(key, value)


def _changes(comparison: Comparison) -> Iterator[TitledTable]:
    groups: dict[tuple[str, str | None], list[dict[str, Any]]] = {}
    several_cases = {row["folder"] for row in comparison.changes if row["case"] is not None}
    for row in comparison.changes:
        groups.setdefault(
            (row["folder"], row["metric"] if row["folder"] in several_cases else None), []
        ).append(row)
    first, currency = next(iter(comparison.folders)), Currency(comparison.currency)
    for (letter, name), changes in groups.items():
        has_interval = any(row["n"] > 1 for row in changes)
        header = [
            "Case" if name else "Metric",
            first,
            letter,
            "Change",
            *["95% interval", "Days"] * has_interval,
        ]
        rows = [
            [row["case"] if name else metric(row["metric"], currency).heading, *_cells(row)][: len(header)]
            for row in changes
        ]
        title = f"{metric(name, currency).heading if name else 'What changed'} from {first} to {letter}"
        yield TitledTable(title, header, rows, range(1, len(header)))


def _cells(row: dict[str, Any]) -> list[str]:
    values = [row["baseline"], row["value"]]
    is_count = metric(row["metric"]).is_count and row["n"] == 1 and all(value % 1 == 0 for value in values)
    show = Numbers(row["metric"], values, 0 if is_count else None)
    counts = " and ".join(f"{count:,}" for count in dict.fromkeys(row["days"]))
    days = f"{counts} {'paired' if row['paired'] else 'unpaired'}"
    return [*map(show, values), show(row["difference"], "+"), show.interval(row, "+"), days]
