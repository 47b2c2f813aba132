"""How the solver fared."""

from collections.abc import Sequence

import pandas as pd

from crowdship.solvers.interface import Solution
from simulation.events import Epoch
from simulation.measures.tables import table


def epochs_table(epochs: Sequence[Epoch]) -> pd.DataFrame:
    return table(
        (
            (*sizes, sum(s.iterations for s in searches), sum(s.seconds for s in searches))
            for *sizes, searches in epochs
        ),
        [*Epoch._fields[:-1], "iterations", "solve_seconds"],
    )


def trace_table(solution: Solution) -> pd.DataFrame:
    return table(solution.trace, ["seconds", "iterations", "profit"])


def day_trace_table(epochs: Sequence[Epoch]) -> pd.DataFrame:
    rows = ((epoch.time, *point) for epoch in epochs for found in epoch.searches for point in found.trace)
    return table(rows, ["time", "seconds", "iterations", "profit"])


def operators_table(solutions: Sequence[Solution]) -> pd.DataFrame:
    rows = ((name, *counts) for solution in solutions for name, counts in solution.operators.items())
    return (
        table(rows, ["operator", "uses", "successes"]).groupby("operator", sort=False, as_index=False).sum()
    )
