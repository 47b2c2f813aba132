"""Which budget gives the thesis's Table 4?

    python -m benchmarks.thesis.calibrate

Scores each budget on the 300 instances of seed 1. The replica takes the one whose effect sizes lie nearest to
the published ones. Prints a Markdown table, after about two minutes.
"""

from collections import defaultdict

import pandas as pd

from benchmarks.thesis.traces import instance, profits_by_rounds
from simulation.study.thesis import FIVE, INIT, INSTANCES, InstanceSet, agreement, table4

SEED = 1
SIZES = (50, 75, 100)
BUDGETS = (100, 200, 300, 400, 500, 600, 700, 800, 1000, 1500)


def contests_by_budget() -> dict[int, list[InstanceSet]]:
    instance_sets = defaultdict(list)
    for size in SIZES:
        profits: dict[int, dict[str, list[float]]] = {rounds: defaultdict(list) for rounds in BUDGETS}
        for replication in range(1, INSTANCES + 1):
            problem, seed = instance(SEED, size, replication)
            for name in FIVE:
                start, *found = profits_by_rounds(problem, seed, name, (0, *BUDGETS))
                for rounds, profit in zip(BUDGETS, found, strict=True):
                    profits[rounds][name].append(profit)
            for rounds in BUDGETS:
                profits[rounds][INIT].append(start)
        for rounds, columns in profits.items():
            instance_sets[rounds].append(
                InstanceSet(f"{size}&{size}", f"{size}&{size}", pd.DataFrame(columns), [*FIVE])
            )
    return instance_sets


def main() -> None:
    scores = [
        agreement(
            instance_sets, [row for instance_set in instance_sets for row in table4(instance_set, True)]
        )[-1]
        for instance_sets in contests_by_budget().values()
    ]
    print(
        "| Rounds |", " | ".join(f"{rounds:,}" for rounds in BUDGETS), "|\n|---" + "|--:" * len(BUDGETS) + "|"
    )
    print("| Tests that agree |", " | ".join(str(score.agreeing) for score in scores), "|")
    print("| Effect size gap |", " | ".join(f"{score.effect_distance:.3f}" for score in scores), "|")


if __name__ == "__main__":
    main()
