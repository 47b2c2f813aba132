"""How well fresh samples of the replica agree with the thesis, and how well the thesis would with itself.

    python -m benchmarks.thesis.samples FOLDER FOLDER...

Each folder holds the results of `thesis-replica.toml` with another seed. Prints Markdown.
"""

import sys
from collections import Counter
from itertools import permutations
from statistics import fmean

import numpy as np
import pandas as pd
from scipy import stats

from simulation.results.results import Results, read_results
from simulation.study.analysis.statistics import SIGNIFICANCE
from simulation.study.thesis import ALL, FIVE, INIT, INSTANCES, InstanceSet, effect_size, table4

RESAMPLES = 200


def print_agreement(samples: list[Results]) -> None:
    print("| Seed | Tests that agree | Effect size gap | Findings that hold, of 9 |\n|---|--:|--:|--:|")
    rows = []
    for sample in samples:
        total, held = sample.tables["agreement"].iloc[-1], sample.tables["findings"]["verdict"] == "holds"
        rows.append((total["agreeing"], total["effect_distance"], held.sum()))
        print(f"| {sample.summary['seed']} | {{}} | {{:.3f}} | {{}} |".format(*rows[-1]))
    print("| Mean | {:.1f} | {:.3f} | {:.1f} |\n".format(*np.mean(rows, axis=0)))
    tests = pd.concat(sample.tables["table4"] for sample in samples).query("not agrees")
    missed = Counter(tests["set"] + ": " + tests["algorithm"] + " against " + tests["against"])
    for test, count in missed.most_common():
        print(f"- {test}: another verdict in {count} of {len(samples)}")


def resampled_tests(samples: list[Results]) -> list[pd.DataFrame]:
    """Table 4 for many sets of instances, drawn with replacement from those of all the samples."""
    runs = pd.concat(sample.tables["runs"] for sample in samples)
    instance = ["requests", "seed", "replication"]
    profits = runs.pivot(index=instance, columns="solver", values="profit")
    profits[INIT] = runs.groupby(instance)["start_profit"].first()
    rng, tables = np.random.default_rng(1), []
    for _ in range(RESAMPLES):
        rows = []
        for size, own in profits.groupby("requests"):
            drawn = own.sample(INSTANCES, replace=True, random_state=rng).reset_index(drop=True)
            rows += table4(InstanceSet("", f"{size}&{size}", drawn, [*FIVE]), True)
        tables.append(pd.DataFrame(rows))
    return tables


def print_second_sample(samples: list[Results]) -> None:
    """The thesis's instances are lost, so its sampling error is taken to be that of ours."""
    tables = resampled_tests(samples)
    theirs = tables[0]["published_effect_size"].to_numpy(float)
    groups = np.where(tables[0]["algorithm"] == ALL, len(FIVE), 2)
    critical = stats.f.isf(SIGNIFICANCE, groups - 1, groups * (INSTANCES - 1))
    least = np.array([effect_size(f, INSTANCES) for f in critical])
    effects = [table["effect_size"].to_numpy(float) for table in tables]
    # Both the published sample and the second have an error, so it is a difference of two that is added.
    seconds = np.array([np.abs(theirs + a - b) for a, b in permutations(effects, 2)])
    agreeing = ((seconds > least) == (theirs > least)).sum(axis=1)
    low, high = np.percentile(agreeing, [5, 95])
    print(f"\nA second sample of the thesis: {agreeing.mean():.1f} tests agree ({low:g} to {high:g} in 90%),")
    print(f"and the gap is {np.abs(seconds - theirs).mean():.3f}.")
    pairs = list(permutations((sample.tables["table4"] for sample in samples), 2))
    same = fmean(((a["p"] < SIGNIFICANCE) == (b["p"] < SIGNIFICANCE)).sum() for a, b in pairs)
    gap = fmean((a["effect_size"] - b["effect_size"]).abs().mean() for a, b in pairs)
    print(f"Two of our samples: {same:.1f} tests agree, and the gap is {gap:.3f}.")


if __name__ == "__main__":
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    found = [read_results(folder) for folder in sys.argv[1:]]
    print_agreement(found)
    print_second_sample(found)
