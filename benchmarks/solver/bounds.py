"""What `exact` proves, and how far `ruin-recreate` is from that.

    python benchmarks/solver/bounds.py 300 FILE...     instances, each with this many seconds
    python benchmarks/solver/bounds.py 120 SCENARIO    a bound on the hindsight of a scenario's day

Prints a Markdown table.
"""

import sys
from pathlib import Path
from statistics import fmean

from crowdship import read_instance, solve
from simulation import load_scenario, run_scenario

SEARCH_SECONDS, SEEDS = 1.0, (1, 2, 3)


def instances(seconds: float, files: list[Path]) -> None:
    print(
        "| Instance | Profit | Upper bound | Gap | Seconds | `ruin-recreate` in 1 s |\n|---"
        + "|--:" * 5
        + "|"
    )
    gaps, proven = [], 0
    for file in files:
        problem = read_instance(file)
        best = solve(problem, "exact", seconds=seconds)
        quick = fmean(solve(problem, seconds=SEARCH_SECONDS, seed=seed).profit for seed in SEEDS)
        gaps.append(best.optimality_gap)
        proven += best.proven_optimal
        gap = "proven" if best.proven_optimal else f"{best.optimality_gap:.2%}"
        row = f"{best.profit:.4f} | {best.upper_bound:.4f} | {gap} | {best.seconds:.1f} | {quick:.4f}"
        print(f"| {file.stem} | {row} |", flush=True)
    print(f"\n{proven} of {len(files)} are proven, and the mean gap is {fmean(gaps):.2%}.")


def day(seconds: float, file: Path) -> None:
    summary = run_scenario(load_scenario(file, {"hindsight.bound": seconds})).summary
    profit, found, bound = (summary[key] for key in ("profit", "hindsight_profit", "hindsight_bound"))
    print(
        f"The day earns {profit:.2f}. Hindsight is from {found:.2f} to {bound:.2f}: {1 - found / bound:.2%}."
    )


if __name__ == "__main__":
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    limit, paths = float(sys.argv[1]), list(map(Path, sys.argv[2:]))
    day(limit, paths[0]) if paths[0].suffix == ".toml" else instances(limit, paths)
