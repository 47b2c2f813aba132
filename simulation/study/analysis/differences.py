"""Each case's figures, and their paired differences from the baseline."""

import pandas as pd

from simulation.study.analysis.samples import observations, samples
from simulation.study.analysis.statistics import Difference, Estimate, estimate, holm, paired
from simulation.study.study import Study

USUAL_FIGURES = ("profit", "service_rate", "hindsight_share")
_ONE_VALUE = "only one day counts"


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
    in_order = [*settings.metrics_asked.values(), *USUAL_FIGURES, *settings.figures]
    return [name for name in dict.fromkeys(in_order) if name in known], notes


def compare(study: Study, runs: pd.DataFrame, figures: list[str]) -> dict[str, pd.DataFrame]:
    """The tables `cases` and `differences`. Holm's correction is over the comparisons of one figure."""
    means, differences = [], []
    days = {case.name: observations(case) for case in study.cases}
    for figure in figures:
        values = samples(study.cases, runs, figure)
        for case in study.cases:
            found = estimate(values[case.name].to_numpy())
            if found.n == 1 < days[case.name]:
                found = found._replace(note=_ONE_VALUE)
            means.append((case.name, figure, *found))
        tests = {name: pair_up(values[name], values[baseline]) for name, baseline in study.baselines.items()}
        for (name, test), corrected in zip(tests.items(), holm([t.p for t in tests.values()]), strict=True):
            names = {"case": name, "baseline": study.baselines[name], "figure": figure}
            if test.n == 1 < days[name]:
                test = test._replace(note=_ONE_VALUE)
            differences.append(names | test._asdict() | {"p_holm": corrected})
    columns = ["case", "baseline", "figure", *Difference._fields]
    columns.insert(columns.index("p") + 1, "p_holm")
    return {
        "cases": pd.DataFrame(means, columns=["case", "figure", *Estimate._fields]),
        "differences": pd.DataFrame(differences, columns=columns),
    }


def pair_up(values: "pd.Series[float]", baseline: "pd.Series[float]") -> Difference:
    """The paired test over the days that both have."""
    common = values.index.intersection(baseline.index)
    return paired(values[common].to_numpy(), baseline[common].to_numpy())
