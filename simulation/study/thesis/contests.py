"""The sets of instances on which a study's solvers compete, and each solver's profit on them."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from simulation.scenario.market import TABLE_KEYS
from simulation.study.analysis.samples import resolved, samples
from simulation.study.design.cases import NAMED, Case, as_text, name_of
from simulation.study.thesis.published import CHAMELEON, FIVE, INIT

_OF_SIZE = (NAMED, "market.requests", "market.crowdshippers")


class Contest(NamedTuple):
    """Cases that differ only in their solver: one of the thesis's instance sets."""

    name: str
    size: str
    """As the thesis writes it: requests & crowdshippers. Empty for a market from a file."""
    profits: pd.DataFrame
    """A column for each algorithm and Init; a row for each day that all of them finished."""
    rivals: list[str]
    """The algorithms that Chameleon takes the best of."""
    variant: str = ""
    """What the study varies here besides the solver and the size, such as a budget."""

    def with_chameleon(self) -> pd.DataFrame:
        return self.profits.assign(**{CHAMELEON: self.profits[self.rivals].max(axis=1)})


def contests_of(all_cases: list[Case], runs: pd.DataFrame) -> Iterator[Contest]:
    profits, starts = samples(all_cases, runs, "profit"), samples(all_cases, runs, "start_profit")
    for name, cases in _groups(all_cases).items():
        solvers = [case.scenario.solver.name for case in cases]
        if len(set(solvers)) < 2:
            continue
        labels = solvers if len(set(solvers)) == len(solvers) else [case.name for case in cases]
        by_label = {INIT if label == "init" else label: c for label, c in zip(labels, cases, strict=True)}
        columns = {label: profits[case.name] for label, case in by_label.items() if label != INIT}
        rivals = [label for label in columns if label in FIVE or not set(FIVE) <= set(columns)]
        # Offline, the thesis's algorithms start from Init's plan and report its profit.
        shared = [starts[c.name] for c in cases if c.scenario.solver.name in FIVE and len(starts[c.name])]
        if INIT in by_label or shared:
            columns[INIT] = profits[by_label[INIT].name] if INIT in by_label else shared[0]
        table = pd.DataFrame(columns).dropna()
        if len(table):
            market = cases[0].scenario.market
            from_file = any(resolved(cases[0].scenario, key) for key in TABLE_KEYS)
            size = "" if from_file else f"{market.requests}&{market.crowdshippers}"
            others = {k: v for k, v in cases[0].levels.items() if k not in (*_OF_SIZE, "solver.name")}
            yield Contest(name, size, table, rivals, name_of(others) if others else "")


def _groups(cases: list[Case]) -> dict[str, list[Case]]:
    """The cases, by all that they change but the solver."""
    groups = defaultdict(list)
    named_solvers = "solver.name" not in cases[0].levels
    for case in cases:
        levels = {axis: level for axis, level in case.levels.items() if axis != "solver.name"}
        if named_solvers and NAMED in levels:
            del levels[NAMED]
            rest = {key: as_text(v) for key, v in case.settings.items() if not key.startswith("solver.")}
            if {"market.requests", "market.crowdshippers"} <= set(rest) - set(levels):
                levels[NAMED] = f"{rest.pop('market.requests')}&{rest.pop('market.crowdshippers')}"
            levels |= sorted(rest.items())
        groups[name_of(levels)].append(case)
    return groups
