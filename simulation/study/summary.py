"""A study's results, from its stored runs."""

import platform
from collections import defaultdict
from importlib import metadata
from typing import Any

import pandas as pd

from crowdship.version import VERSION
from simulation.results.results import FORMAT, Results
from simulation.scenario import Scenario, to_toml
from simulation.scenario.keys import resolved
from simulation.scenario.paths import input_paths, rewrite, texts_in
from simulation.scenario.study import dotted
from simulation.study.analysis.caveats import caveats
from simulation.study.analysis.figures import figures_of
from simulation.study.analysis.samples import compare, runs_table, varied_keys
from simulation.study.design.cases import expand
from simulation.study.notes import notes_table
from simulation.study.questions.question import Answers
from simulation.study.study import Study
from simulation.study.thesis import analyse_solvers


def summarise(study: Study, failures: list[tuple[str, str]], answers: Answers) -> Results:
    runs, of_runs = runs_table(study, study.cases), notes_table(study)
    figures, figure_notes = figures_of(study, runs)
    comparison = compare(study, runs, figures)
    is_search = study.scenario.study.target or study.scenario.study.optimum
    of_solvers, solver_notes = ({}, []) if is_search else analyse_solvers(study, runs)
    notes = [*study.scenario._source.notes, *answers.notes, *figure_notes, *solver_notes, *of_runs["note"]]
    notes += caveats(study, runs, comparison["cases"])
    summary = {
        "format": FORMAT,
        "version": VERSION,
        "study": True,
        "mode": study.scenario.mode,
        "seed": study.scenario.seed,
        "cases": len(study.cases),
        "runs": len(runs),
        "failed": len(failures),
        "varied": varied_keys(study),
        "figures": figures,
        "means": _records(comparison["cases"]),
        "differences": _records(comparison["differences"]),
        **({"agreement": _records(of_solvers["agreement"])} if "agreement" in of_solvers else {}),
        **({"answers": answers.rows} if answers.rows else {}),
        "notes": notes,
        "software": _software(),
    }
    tables = {"runs": runs, **comparison, **of_solvers, **answers.tables}
    if len(of_runs):
        tables["notes"] = of_runs
    if failures:
        tables["failures"] = pd.DataFrame(failures, columns=["run", "error"])
    return Results(
        summary,
        tables,
        {"scenario.toml": to_toml(_with_whole_paths(study), [case.scenario for case in study.cases])},
    )


def _software() -> dict[str, str]:
    libraries = {name: metadata.version(name) for name in ("NumPy", "SciPy", "Numba", "SimPy")}
    return {"Python": platform.python_version(), **libraries}


def _records(table: pd.DataFrame) -> list[dict[Any, Any]]:
    return [{key: None if pd.isna(v) else v for key, v in row.items()} for row in table.to_dict("records")]


def _with_whole_paths(study: Study) -> Scenario:
    """The scenario, with the files that its cases name made findable from the results folder."""
    places: dict[str, dict[str, str]] = defaultdict(dict)
    for case in study.cases:
        inputs = set(input_paths(case.scenario))
        for key, written in case.settings.items():
            if (paths := texts_in(resolved(case.scenario, key))) and inputs.issuperset(paths):
                places[key] |= zip(texts_in(written), paths, strict=True)
    scenario = study.scenario
    if not places:
        return scenario

    def made_whole(table: dict[str, Any]) -> dict[str, Any]:
        settings = dotted(table)
        for key in settings.keys() & places.keys():
            settings[key] = rewrite(settings[key], places[key].__getitem__)
        return settings

    cases = tuple(map(made_whole, scenario.case))
    whole = scenario.model_copy(update={"vary": made_whole(scenario.vary), "case": cases})
    if isinstance(baseline := scenario.study.baseline, str):
        # Cases are named after their files, so the baseline's name follows.
        names = {old.name: new.name for old, new in zip(expand(scenario), expand(whole), strict=True)}
        value = baseline.rpartition("=")[2]
        paths = [of_key[value] for of_key in places.values() if value in of_key]
        baseline = names.get(baseline) or next(iter(paths), baseline)
        whole = whole.model_copy(update={"study": scenario.study.model_copy(update={"baseline": baseline})})
    return whole
