"""How fast days run, as ratios against release 1.0.0 on that release's own scenarios.

    git worktree add ../release-1.0.0 740e0b2
    python benchmarks/day/speed.py ../release-1.0.0 [PART...]

Without a PART, all run but `100000`, `100000-alone` and `limit`, which are slow. Each day has a process of
its own, and the two releases take turns. Prints rows of a Markdown table.
"""

import argparse
import json
import os
import subprocess
import sys
from pathlib import Path
from statistics import fmean, stdev
from tempfile import TemporaryDirectory
from time import perf_counter
from typing import Any, NamedTuple

TODAY = Path(__file__).resolve().parents[2]
NO_HINDSIGHT = {"hindsight.enabled": "false"}
# Plays many days in one process, as a study's worker or a learner does.
MANY_DAYS = """
import json, sys, time
from simulation import load_scenario, run_scenario
size, days = map(int, sys.argv[1:])
day = {"market.requests": size, "market.crowdshippers": size, "hindsight.enabled": False}
run_scenario(load_scenario(None, {"hindsight.enabled": False}))
began = time.perf_counter()
profits = [run_scenario(load_scenario(None, day | {"seed": seed})).summary["profit"] for seed in range(days)]
print(json.dumps({"seconds": (time.perf_counter() - began) / days, "profits": profits}))
"""
# Microseconds for each iteration of an offline search, with the keys that follow as JSON.
ITERATION = """
import json, sys
from simulation import load_scenario, run_scenario
keys = {"mode": "offline", "market.requests": 1000, "market.crowdshippers": 1000} | json.loads(sys.argv[1])
keys["solver.iterations"] = 100_000
runs = [run_scenario(load_scenario(None, keys | {"seed": seed})).summary for seed in range(3)]
print(json.dumps(1e6 * sum(run["solve_seconds"] for run in runs) / sum(run["iterations"] for run in runs)))
"""
ALL_TERMS = {
    "market.hourly_rate": [1, 2],
    "market.max_extra_time": "4h",
    "market.max_parcels": 6,
    "travel.speed_by_hour": [1.0] * 7 + [0.6] * 2 + [0.9] * 7 + [0.6] * 3 + [1.0] * 5,
}


class Run(NamedTuple):
    seconds: float
    megabytes: float
    summary: dict[str, Any]


def python(source: Path, *arguments: object, **environment: str) -> Run:
    """One whole process, which imports the product from `source` and prints JSON."""
    command, began = [sys.executable, *map(str, arguments)], perf_counter()
    environment = os.environ | environment | {"PYTHONPATH": str(source)}
    process = subprocess.Popen(
        command, cwd=source, env=environment, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
    )
    assert process.stdout
    output = process.stdout.read()
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"failed in {source}: {' '.join(command)}")
    return Run(perf_counter() - began, usage.ru_maxrss / 1024, json.loads(output))


def day(source: Path, scenario: Path, settings: dict[str, object], first_compile: bool = False) -> Run:
    with TemporaryDirectory() as scratch:
        flags = [f"--set={key}={value}" for key, value in settings.items()]
        cache = {"CROWDSHIP_CACHE": f"{scratch}/cache"} if first_compile else {}
        return python(
            source, "-m", "simulation", "run", scenario, "--json", f"--out={scratch}/day", *flags, **cache
        )


def sized(requests: int, crowdshippers: int) -> dict[str, object]:
    return {"market.requests": requests, "market.crowdshippers": crowdshippers, **NO_HINDSIGHT}


def compare(
    old: Path, name: str, file: str, settings: dict[str, object], first_compile: bool = False
) -> None:
    before, now = (day(source, old / "scenarios" / file, settings, first_compile) for source in (old, TODAY))
    print(
        f"| {name} | {before.seconds:,.1f} | {now.seconds:,.1f} | {before.seconds / now.seconds:.1f} "
        f"| {now.summary['solve_seconds']:,.1f} | {before.megabytes:,.0f}, {now.megabytes:,.0f} "
        f"| {now.summary['profit'] / before.summary['profit'] - 1:+.2%} |",
        flush=True,
    )


def compare_many(old: Path, size: int, days: int) -> None:
    before, now = (python(source, "-c", MANY_DAYS, size, days).summary for source in (old, TODAY))
    gains = [
        (b - a) / fmean(before["profits"]) for a, b in zip(before["profits"], now["profits"], strict=True)
    ]
    print(
        f"| {size:,}&{size:,}, mean of {days} days in one process | {before['seconds']:.2f} "
        f"| {now['seconds']:.2f} | {before['seconds'] / now['seconds']:.1f} | | "
        f"| {fmean(gains):+.2%} ± {2 * stdev(gains) / days**0.5:.2%} |",
        flush=True,
    )


def iteration(old: Path) -> None:
    cases = [(old, {}), (TODAY, {}), (TODAY, ALL_TERMS)]
    found = (python(source, "-c", ITERATION, json.dumps(keys)).summary for source, keys in cases)
    print(
        "An iteration, in µs: {:.1f} in 1.0.0, {:.1f} now, {:.1f} with paid time, limits and traffic.".format(
            *found
        )
    )


def alone(name: str, scenario: Path, settings: dict[str, object]) -> None:
    run = day(TODAY, scenario, settings)
    print(
        f"| {name} | | {run.seconds:,.1f} | | {run.summary['solve_seconds']:,.1f} | {run.megabytes:,.0f} "
        f"| profit {run.summary['profit']:,.0f} |",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("release", type=Path)
    parser.add_argument("parts", nargs="*", metavar="PART")
    arguments = parser.parse_args()
    old, thesis, rush = arguments.release.resolve(), "izmir.toml", "izmir-rush-hour.toml"
    parts = {
        "start": lambda: compare(old, "`izmir.toml`, with hindsight", thesis, {}),
        "compile": lambda: compare(old, "The same, with the first compile", thesis, {}, True),
        "small": lambda: compare_many(old, 100, 100),
        "many": lambda: compare_many(old, 1000, 10),
        "1000": lambda: compare(old, "The thesis's market, 1,000&1,000", thesis, sized(1000, 1000)),
        "10000": lambda: compare(old, "The thesis's market, 10,000&10,000", thesis, sized(10_000, 10_000)),
        "rush": lambda: compare(old, "Rush hour, 10,000&20,000", rush, sized(10_000, 20_000)),
        "iteration": lambda: iteration(old),
        "threads": lambda: [
            alone(
                f"Rush hour, 10,000&20,000, {n} threads",
                old / "scenarios" / rush,
                sized(10_000, 20_000) | {"solver.threads": n},
            )
            for n in (1, 2)
        ],
        "100000": lambda: compare(old, "Rush hour, 100,000&200,000", rush, sized(100_000, 200_000)),
        "100000-alone": lambda: alone(
            "Rush hour, 100,000&200,000", old / "scenarios" / rush, sized(100_000, 200_000)
        ),
        "limit": lambda: alone(
            "Rush hour, 250,000&250,000, 5,000 moves an epoch",
            old / "scenarios" / rush,
            sized(250_000, 250_000) | {"solver.iterations": 5000},
        ),
    }
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"{', '.join(unknown)}: the parts are {', '.join(parts)}")
    for source in (old, TODAY):
        day(source, old / "scenarios" / thesis, {})  # Compiles, if need be.
    print(
        "| Day | 1.0.0, s | Now, s | Ratio | In the solver, s | Peak MB | Profit |\n|---" + "|--:" * 6 + "|"
    )
    for name in arguments.parts or list(parts)[:-3]:
        parts[name]()


if __name__ == "__main__":
    main()
