"""How long `exact` takes on instances drawn by the thesis's recipe, and where it gives up.

    python benchmarks/exact_sizes.py

Prints a Markdown table.
"""

from contextlib import suppress
from statistics import median
from time import perf_counter

from crowdship import InputError, solve
from simulation import load_scenario
from simulation.market.build import build_market

INSTANCES_BY_SIZE = {12: 100, 16: 20, 20: 10}


def main() -> None:
    print("| Size | Instances | Proven | Median s | Longest s |\n|---|--:|--:|--:|--:|")
    for size, count in INSTANCES_BY_SIZE.items():
        scenario = load_scenario(settings={"market.requests": size, "market.crowdshippers": size})
        seconds, proven = [], 0
        for replication in range(1, count + 1):
            problem, began = build_market(scenario, replication).problem, perf_counter()
            with suppress(InputError):  # Past its limit; the time that it took to say so counts.
                proven += solve(problem, "exact").proven_optimal
            seconds.append(perf_counter() - began)
        print(
            f"| {size}&{size} | {count} | {proven} | {median(seconds):.2f} | {max(seconds):.1f} |", flush=True
        )


if __name__ == "__main__":
    main()
