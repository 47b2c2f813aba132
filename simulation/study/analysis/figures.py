"""Which figures a study reports, and in which order. The first leads its report."""

import pandas as pd

from simulation.labels.metrics import COSTS, MISSED
from simulation.study.study import Study

USUAL_FIGURES = ("profit", "service_rate", "hindsight_share")
BREAKDOWN = ("served_by_crowd", "served_by_van", "served_by_courier", "vans_used", "added_km", "co2_kg")
"""What follows the costs where every request is required, unless the user chooses figures."""


def figures_of(study: Study, runs: pd.DataFrame) -> tuple[list[str], list[str]]:
    """The figures that the runs have among those asked for, and a note on each that they lack."""
    known = [
        str(name)
        for name in runs
        if pd.api.types.infer_dtype(runs[name].dropna())
        in ("integer", "floating", "mixed-integer-float", "boolean")
        and runs[name].notna().any()
    ]
    settings = study.scenario.study
    asked = [*settings.metrics_asked.values(), *settings.figures]
    notes = [
        f"No run of this study has a figure for {name}." for name in dict.fromkeys(asked) if name not in known
    ]
    in_order = [*settings.metrics_asked.values(), *_beside_the_question(study)]
    if MISSED in known and runs[MISSED].any():
        in_order.append(MISSED)
    return [name for name in dict.fromkeys(in_order) if name in known], notes


def _beside_the_question(study: Study) -> list[str]:
    chosen = study.scenario.study.figures
    leading = [name for name in chosen[:1] if name in COSTS]
    if all(case.scenario.market.required for case in study.cases):
        return [*leading, *COSTS, MISSED, *(chosen or BREAKDOWN)]
    return [*leading, *USUAL_FIGURES, *chosen]
