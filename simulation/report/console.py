"""Results of any kind in the console."""

from rich.console import Console

from simulation.report.day.console import print_day
from simulation.report.terminal import WIDTH
from simulation.results.results import Results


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
