"""The console report and the report page, both drawn from results alone."""

from os import PathLike
from pathlib import Path

from simulation.results import Results

__all__ = ["print_report", "write_html"]


def print_report(results: Results) -> None:
    """Print a day, an offline plan or a study on standard output."""
    from rich.console import Console

    from simulation.report.console import print_results

    print_results(results, Console(highlight=False, markup=False, emoji=False))


def write_html(folder: str | PathLike[str]) -> Path:
    """Write `report.html` into a results folder, and for a day or a plan also `routes.geojson`."""
    from simulation.report.page import write_page

    return write_page(Path(folder))
