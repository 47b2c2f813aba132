"""A verdict on each of the three findings in the thesis's chapter 7, for one set of instances."""

from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import pandas as pd

from simulation.study.analysis.differences import pair_up
from simulation.study.analysis.statistics import SIGNIFICANCE, anova, holm, same
from simulation.study.thesis.contests import Contest
from simulation.study.thesis.published import BOTTOM_TWO, CHAMELEON, FIVE, INIT, TOP_THREE, published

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


class Finding(NamedTuple):
    finding: int
    claim: str
    verdict: str
    """By the thesis's own test, an unpaired ANOVA of each pair at the 5% level."""
    evidence: str
    paired_verdict: str
    """By paired t-tests, with Holm's correction over the finding's pairs."""
    paired_evidence: str


def findings(contest: Contest) -> Iterator[Finding]:
    profits = contest.with_chameleon()
    means = profits.mean()
    ranked = sorted(FIVE, key=lambda name: -means[name])
    leaders, third, fourth = ranked[:3], ranked[2], ranked[3]
    improving = {
        (name, INIT)
        for name in BOTTOM_TWO
        if (test := published(contest.size, name, INIT)) and test.p < SIGNIFICANCE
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
