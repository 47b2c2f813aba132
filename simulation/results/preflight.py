"""Checking, before a run, that its results can be written without harm."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from simulation.results.folder import MARKER, check_folder
from simulation.scenario import Scenario
from simulation.scenario.paths import files_in, input_paths

# What a run may write. A clash with any other name is still refused, but only once the run is over.
_OF_ALL = ("summary.json", "scenario.toml")
_OF_A_RUN = (
    *("stops.csv", "requests.csv", "crowdshippers.csv", "events.csv", "trace.csv", "operators.csv"),
    *("hours.csv", "epochs.csv", "instance.csv", "skipped_rows.csv", "outside_map.csv", "zones.csv"),
    *("routes.txt", "roads.geojson", "paths.geojson", "zones.geojson"),
)
_OF_A_STUDY = (
    *("runs.csv", "cases.csv", "differences.csv", "notes.csv", "failures.csv", "precision.csv"),
    *("table3.csv", "table4.csv", "figure1.csv", "findings.csv", "agreement.csv"),
)


def check_output(
    scenario: Scenario, folder: Path, cases: Sequence[Scenario] = (), extras: Iterable[str] = ()
) -> None:
    """`cases` are a study's, and `extras` the names of further files that are asked for, such as the page."""
    names = [*_OF_ALL, *(_OF_A_STUDY if scenario.is_study else _OF_A_RUN), *extras]
    paths = dict.fromkeys(path for each in (scenario, *cases) for path in input_paths(each))
    has_results = (folder / MARKER).is_file()
    check_folder(folder, names, (file for path in paths for file in files_in(path)) if has_results else ())
