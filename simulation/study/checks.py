"""What can be found wrong, or compiled, before a study's first run."""

import pickle
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from crowdship.errors import SCREENFUL, InputError, suggestion
from crowdship.solvers.run import load
from crowdship.user_code import Code
from crowdship.user_code.modules import look_in
from simulation.labels.metrics import METRICS
from simulation.market import build_market
from simulation.runs.run import check_run
from simulation.scenario import Scenario
from simulation.scenario.faults import where
from simulation.scenario.keys import kind_of
from simulation.scenario.paths import texts_in
from simulation.study.notes import RunNotes, keys_with_an_effect, without_keys
from simulation.study.saved_modules import leaving_as_found
from simulation.study.study import Study


def check_inputs(study: Study) -> list[str]:
    """Read each input file, import the user's own code, and check each case against the limits.

    Raises InputError with all their faults. Returns what the runs' notes are already known to say.
    """
    faults: dict[str, None] = {}
    notes: list[RunNotes] = []
    markets: dict[str, dict[str, Scenario]] = defaultdict(dict)
    for scenario in _unfinished(study):
        with _collecting(faults):
            _check_code(scenario.model_dump())
            study.inputs.modules(scenario)
            look_in(scenario.code_folder)
            if ":" in scenario.solver.name:
                load(scenario.solver.name)
        alike = markets[scenario.model_dump_json(include={"market", "travel", "replications"})]
        alike.setdefault(
            scenario.solver.name + scenario.model_dump_json(exclude={"solver", "seed"}), scenario
        )
    for alike in markets.values():
        if len(faults) > SCREENFUL:
            break
        with _collecting(faults):
            first = next(iter(alike.values()))
            # The last replication, in case each is a date of an export that has too few.
            market = build_market(first, first.replications)
            for scenario in alike.values():
                with _collecting(faults), leaving_as_found(scenario):
                    own = [*market.notes, *scenario._source.unused, *check_run(scenario, market)]
                    notes.append((scenario, own))
    if faults:
        raise InputError(*faults)
    every_note = (note for _, own in notes for note in own)
    return list(dict.fromkeys(without_keys(every_note, keys_with_an_effect(notes))))


def check_metrics(study: Study) -> None:
    """Refuse the name of a metric that no run could have."""
    settings = study.scenario.study
    varied = {key for case in study.cases for key in case.settings if kind_of(key) != "other"}
    known = [*METRICS, *sorted(varied), "seed", "replication"]
    named = [("study.figures", name) for name in settings.figures] + list(settings.metrics_asked.items())
    if faults := [
        f"{where(study.scenario._source, key)}: {key}: there is no metric '{name}'"
        + (suggestion(name, known) or "; the metrics are the numbers of a run's summary.json")
        for key, name in named
        if name not in known
    ]:
        raise InputError(*faults)


def compile_solvers(study: Study) -> None:
    """Numba's cache has no lock, so it is filled before the workers start."""
    for scenario in _unfinished(study):
        load_solvers(scenario)


def solvers_of(scenario: Scenario) -> list[str]:
    hindsight = scenario.mode == "day" and scenario.hindsight.enabled
    bound = hindsight and scenario.hindsight.bound is not None
    return [scenario.solver.name, *["ruin-recreate"] * hindsight, *["exact"] * bound]


def load_solvers(scenario: Scenario) -> None:
    look_in(scenario.code_folder)
    for name in solvers_of(scenario):
        load(name)


def _check_code(tree: dict[str, Any]) -> None:
    for value in texts_in(tree):
        if isinstance(value, Code):
            pickle.dumps(value)


def _unfinished(study: Study) -> Iterator[Scenario]:
    return (series.scenario for series in study.series if len(series.stored) < len(series.case.replications))


@contextmanager
def _collecting(faults: dict[str, None]) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        faults |= dict.fromkeys(error.faults)
