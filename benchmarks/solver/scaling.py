"""How the cost of an iteration, and memory, grow from 1,000 requests and crowdshippers to 10,000."""

import resource
import subprocess
import sys
from pathlib import Path
from statistics import median

from judge import judged_profit

from crowdship import read_instance, solve

SIZES, SEEDS = (1000, 10_000), (1, 2, 3)
# The difference between two searches leaves out setting up. Both are too short for set packing.
SHORT, LONG = 40_000, 140_000


def scaling_table(out: Path, audit: Path | None) -> str:
    """Markdown, with medians over the seeds. The sizes take turns, since a shared machine's speed drifts."""
    seconds: dict[int, list[list[float]]] = {size: [] for size in SIZES}
    megabytes: dict[int, float] = {}
    for seed in SEEDS:
        for size in SIZES:
            path = out / f"drawn-{size}-{seed}.csv"
            options = f"generate --requests {size} --crowdshippers {size} --seed {seed} --out".split()
            subprocess.run(
                [sys.executable, "-m", "simulation", *options, path], check=True, capture_output=True
            )
            problem = read_instance(path)
            solutions = [solve(problem, iterations=count, seed=seed) for count in (0, SHORT, LONG)]
            judged_profit(problem, solutions[-1].plan, path, out / "stops" / path.name, audit)
            seconds[size].append([solution.seconds for solution in solutions])
            peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
            megabytes.setdefault(size, peak / (2**20 if sys.platform == "darwin" else 2**10))
    lines = [
        f"| Size | First plan, s | {LONG:,} iterations, s | One more iteration, µs | Peak memory, MB |",
        "| --- | --- | --- | --- | --- |",
    ]
    for size, runs in seconds.items():
        first, _, whole = map(median, zip(*runs, strict=True))
        each = median(1e6 * (long - short) / (LONG - SHORT) for _, short, long in runs)
        lines.append(f"| {size:,} | {first:.2f} | {whole:.1f} | {each:.0f} | {megabytes[size]:.0f} |")
    return "\n".join([*lines, ""])
