"""How sure one case's lead over another is."""

from typing import Any

import pandas as pd

from simulation.report.tables import p_value
from simulation.study.analysis.samples import pair_up
from simulation.study.analysis.statistics import SIGNIFICANCE, Difference, unpaired

Row = dict[str, Any]


def difference(values: "pd.Series[float]", other: "pd.Series[float]") -> Difference:
    """Paired, if they have a day in common."""
    paired = pair_up(values, other)
    return paired if paired.n else unpaired(values.to_numpy(), other.to_numpy())


def overturning_correction(pair: set[str], differences: list[Row], lead: str) -> str:
    """For a lead whose interval excludes 0: why the table's corrected test finds none, if it does not."""
    tests = [row for row in differences if row["p_holm"] is not None]
    for row in tests:
        if {row["case"], row["baseline"]} == pair and row["p_holm"] >= SIGNIFICANCE:
            return (
                f"That interval is not corrected for making {len(tests):,} comparisons: with Holm's "
                f"correction, chance could explain the {lead} (p = {p_value(row['p_holm'])})"
            )
    return ""
