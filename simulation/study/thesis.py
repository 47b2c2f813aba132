"""The thesis's analysis of profit, for any study that varies the solver.

Y. M. Cankuş, Comparing Metaheuristic Algorithms for Solving Crowdshipping Problems (2022), chapter 7. This
makes its Tables 3 and 4 for our profits, sets them beside the published ones, and judges its three findings.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations
from math import copysign, sqrt
from statistics import fmean
from typing import Any, NamedTuple

import pandas as pd

from simulation.scenario.keys import resolved
from simulation.scenario.market import TABLE_KEYS
from simulation.study.analysis.samples import pair_up, samples
from simulation.study.analysis.statistics import SIGNIFICANCE, Anova, anova, box, estimate, holm, same
from simulation.study.design.cases import NAMED, Case, as_text, name_of
from simulation.study.study import Study

_OF_SIZE = (NAMED, "market.requests", "market.crowdshippers")


INSTANCES = 100
"""Of each size."""
INIT = "Init"
CHAMELEON = "Chameleon"
ALL = "All algorithms"
EACH_OTHER = "each other"
TOP_THREE = ("ls", "gvns", "alns-no-temp")
BOTTOM_TWO = ("sa", "alns")
FIVE = (*TOP_THREE, *BOTTOM_TWO)

# The published Table 4. By requests & crowdshippers, then algorithm: F and p against Init, then Chameleon.
_AGAINST = {
    "50&50": {
        "gvns": (7.574, 0.006, 0.0966, 0.756),
        "ls": (7.428, 0.007, 0.126, 0.723),
        "alns-no-temp": (6.966, 0.009, 0.204, 0.651),
        "alns": (1.865, 0.173, 2.827, 0.094),
        "sa": (0.359, 0.549, 6.425, 0.012),
    },
    "75&75": {
        "ls": (23.331, 2.742e-06, 0.632, 0.427),
        "gvns": (21.626, 6.081e-06, 0.801, 0.371),
        "alns-no-temp": (21.402, 6.756e-06, 0.763, 0.383),
        "alns": (6.027, 0.015, 9.335, 0.002),
        "sa": (0.200, 0.655, 26.788, 5.598e-07),
    },
    "100&100": {
        "ls": (33.284, 3.047e-08, 1.747, 0.187),
        "alns-no-temp": (27.342, 4.332e-07, 3.209, 0.074),
        "gvns": (31.204, 7.645e-08, 1.741, 0.188),
        "alns": (8.770, 0.003, 14.584, 0.0002),
        "sa": (0.053, 0.817, 47.246, 7.963e-11),
    },
}
_OVER_ALL = {"50&50": (1.948, 0.101), "75&75": (7.249, 1.121e-05), "100&100": (10.742, 2.353e-08)}


Row = dict[str, Any]
ALL_SIZES = "all sizes"
Pair = tuple[str, str]
# The text has it that neither SA nor ALNS improves on Init. Its Table 4 shows that ALNS does at two sizes,
# so the third finding is worded and judged as the table has it.
_FINDINGS = (
    ("LS, GVNS and No Temp ALNS lead, and do not differ", list(combinations(TOP_THREE, 2))),
    ("Those three are as good as Chameleon", [(name, CHAMELEON) for name in TOP_THREE]),
    (
        "SA does not improve on Init; ALNS does only at 75&75 and 100&100",
        [(name, INIT) for name in BOTTOM_TWO],
    ),
)


def analyse_solvers(study: Study, runs: pd.DataFrame) -> tuple[dict[str, pd.DataFrame], list[str]]:
    """The tables by name, and notes on them. Both are empty if the solver is not varied."""
    instance_sets, with_published = list(instance_sets_of(study.cases, runs)), study.scenario.study.published
    rows: dict[str, list[dict[str, Any]]] = defaultdict(list)
    for instance_set in instance_sets:
        for algorithm, column in instance_set.with_chameleon().items():
            names, values = {"set": instance_set.name, "algorithm": algorithm}, column.to_numpy()
            rows["table3"].append(names | estimate(values)._asdict())
            rows["figure1"].append(names | {"n": len(values)} | box(values)._asdict())
        rows["table4"] += table4(instance_set, with_published)
        if with_published and {*FIVE, INIT} <= set(instance_set.profits):
            rows["findings"] += ({"set": instance_set.name} | row._asdict() for row in findings(instance_set))
    if instance_sets and (scores := agreement(instance_sets, rows["table4"])):
        rows["agreement"] = [score._asdict() for score in scores]
    notes = [
        f"Chameleon takes the best of {', '.join(instance_set.rivals)} on each day."
        for instance_set in instance_sets
    ]
    if any(INIT not in instance_set.profits for instance_set in instance_sets):
        notes.append('To set the solvers against Init, add "init" to them.')
    return {name: pd.DataFrame(table) for name, table in rows.items()}, list(dict.fromkeys(notes))


class InstanceSet(NamedTuple):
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


def instance_sets_of(all_cases: list[Case], runs: pd.DataFrame) -> Iterator[InstanceSet]:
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
            yield InstanceSet(name, size, table, rivals, name_of(others) if others else "")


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


class Agreement(NamedTuple):
    set: str
    tests: int
    agreeing: int
    """The tests that give the thesis's verdict at the 5% level."""
    effect_distance: float
    """The mean distance between our effect sizes and the thesis's."""


def table4(instance_set: InstanceSet, with_published: bool) -> list[Row]:
    """Each unpaired test, with the paired one beside it. Holm's correction is over each column."""
    profits, rows = instance_set.with_chameleon(), []
    algorithms = [str(name) for name in instance_set.profits if name != INIT]

    def row(algorithm: str, against: str, *names: str) -> Row:
        test = anova(*(profits[name].to_numpy() for name in names))
        entry = {"set": instance_set.name, "algorithm": algorithm, "against": against} | test._asdict()
        return entry | _beside_published(instance_set, algorithm, against, test) if with_published else entry

    for against in (name for name in (INIT, CHAMELEON) if name in profits):
        tests = [pair_up(profits[algorithm], profits[against]) for algorithm in algorithms]
        for algorithm, test, p in zip(algorithms, tests, holm([test.p for test in tests]), strict=True):
            entry = row(algorithm, against, algorithm, against)
            rows.append(entry | {"difference": test.difference, "paired_p_holm": p, "paired_note": test.note})
    if len(instance_set.rivals) > 1:
        rows.append(row(ALL, EACH_OTHER, *instance_set.rivals))
    return rows


def effect_size(f: float, instances: int) -> float:
    """Cohen's d of two groups of that many instances. Of more groups, its root mean square over the pairs."""
    return sqrt(2 * f / instances)


def _beside_published(instance_set: InstanceSet, algorithm: str, against: str, ours: Anova) -> Row:
    """Chameleon and the test over all are the thesis's only if they are made of its five algorithms."""
    found: Row = dict.fromkeys(
        ("published_f", "published_p", "effect_size", "published_effect_size", "agrees")
    )
    theirs = published(instance_set.size, algorithm, against)
    if theirs is None or (against != INIT and set(instance_set.rivals) != set(FIVE)):
        return found
    found |= {"published_f": theirs.f, "published_p": theirs.p}
    found["published_effect_size"] = effect_size(theirs.f, INSTANCES)
    if ours.f is not None and ours.p is not None:
        # F has no sign, but a search that ends below Init does not agree with one that improves on it.
        means = instance_set.profits.mean()
        direction = means[algorithm] - means[INIT] if against == INIT else 1.0
        found["effect_size"] = copysign(effect_size(ours.f, len(instance_set.profits)), direction)
        differs = ours.p < SIGNIFICANCE
        found["agrees"] = bool(differs and direction > 0 if theirs.p < SIGNIFICANCE else not differs)
    return found


def agreement(instance_sets: list[InstanceSet], rows: list[Row]) -> list[Agreement]:
    """A score for each set that the thesis has too, then one over all sizes for each variant of the study."""
    compared: dict[str, list[Row]] = defaultdict(list)
    for row in rows:
        if row.get("agrees") is not None:
            compared[row["set"]].append(row)
    variants: dict[str, list[InstanceSet]] = defaultdict(list)
    for instance_set in instance_sets:
        if instance_set.name in compared:
            variants[instance_set.variant].append(instance_set)
    scores = []
    for variant, own in variants.items():
        scores += [_score(instance_set.name, compared[instance_set.name]) for instance_set in own]
        if 1 < len(own) == len({instance_set.size for instance_set in own}):
            name = ", ".join(filter(None, (ALL_SIZES, variant)))
            scores.append(_score(name, [row for instance_set in own for row in compared[instance_set.name]]))
    return scores


def _score(name: str, rows: list[Row]) -> Agreement:
    distance = fmean(abs(row["effect_size"] - row["published_effect_size"]) for row in rows)
    return Agreement(name, len(rows), sum(row["agrees"] for row in rows), distance)


class Finding(NamedTuple):
    finding: int
    claim: str
    verdict: str
    """By the thesis's own test, an unpaired ANOVA of each pair at the 5% level."""
    evidence: str
    paired_verdict: str
    """By paired t-tests, with Holm's correction over the finding's pairs."""
    paired_evidence: str


def findings(instance_set: InstanceSet) -> Iterator[Finding]:
    profits = instance_set.with_chameleon()
    means = profits.mean()
    ranked = sorted(FIVE, key=lambda name: -means[name])
    leaders, third, fourth = ranked[:3], ranked[2], ranked[3]
    improving = {
        (name, INIT)
        for name in BOTTOM_TWO
        if (test := published(instance_set.size, name, INIT)) and test.p < SIGNIFICANCE
    }
    for number, (claim, pairs) in enumerate(_FINDINGS, 1):
        if len(profits) < 2:
            yield Finding(number, claim, *("cannot be judged", "one replication") * 2)
        elif number == 1 and same(means[third], means[fourth]):
            yield Finding(number, claim, *("fails", f"no three lead: {third} ties with {fourth}") * 2)
        elif number == 1 and set(leaders) != set(TOP_THREE):
            yield Finding(number, claim, *("fails", f"the best three are {', '.join(leaders)}") * 2)
        else:
            unpaired = [anova(profits[a].to_numpy(), profits[b].to_numpy()).p for a, b in pairs]
            paired = holm([pair_up(profits[a], profits[b]).p for a, b in pairs])
            by_test = [_judge(means, dict(zip(pairs, p, strict=True)), improving) for p in (unpaired, paired)]
            yield Finding(number, claim, *by_test[0], *by_test[1])


def _judge(
    means: "pd.Series[float]", p_values: dict[Pair, float | None], expected: set[Pair]
) -> tuple[str, str]:
    """The verdict and its evidence. A finding holds if the `expected` pairs differ, and no others."""
    against, support, alike = list[str](), list[str](), list[float]()
    for (a, b), p in p_values.items():
        # A test has no p-value if the gap never varies: then any gap is a real one.
        differs = not same(means[a], means[b]) if p is None else p < SIGNIFICANCE
        relation = "level with" if not differs else "above" if means[a] > means[b] else "below"
        words = f"{a} {relation} {b} ({'always' if p is None else f'p = {p:.2g}'})"
        counts = relation == "above" if b == INIT else differs
        (support if counts == ((a, b) in expected) else against).append(words)
        if b != INIT and p is not None:
            alike.append(p)
    if against:
        return "fails", "; ".join(against)
    return "holds", f"smallest p = {min(alike):.2g}" if alike else "; ".join(support)


class Published(NamedTuple):
    f: float
    p: float


def published(size: str, algorithm: str, against: str) -> Published | None:
    """The thesis's result for a test, if it made that test."""
    if algorithm == ALL and size in _OVER_ALL:
        return Published(*_OVER_ALL[size])
    if row := _AGAINST.get(size, {}).get(algorithm):
        return Published(*(row[:2] if against == INIT else row[2:]))
    return None
