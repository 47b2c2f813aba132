"""How fast days run, as ratios against release 1.1.0 on that release's own scenarios.

    git worktree add ../release-1.1.0 e86a6d1
    python benchmarks/day/speed.py ../release-1.1.0 [PART...]

Without a PART, all run but `100000`, which is slow. Each release plays its days in its own warm process,
without hindsight. The two take turns day by day, since a machine's speed drifts. Prints a Markdown table.
"""

import argparse
import json
import os
import subprocess
import sys
from math import sqrt
from pathlib import Path
from statistics import fmean, median, stdev
from tempfile import TemporaryDirectory
from time import perf_counter
from typing import Any, NamedTuple

TODAY = Path(__file__).resolve().parents[2]
# Plays a day for each line of JSON that it reads.
PLAYER = """
import json, resource, sys, time
from simulation import load_scenario, run_scenario
for line in sys.stdin:
    scenario = load_scenario(*json.loads(line))
    began = time.perf_counter()
    summary = run_scenario(scenario).summary
    seconds = time.perf_counter() - began
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    figures = [summary[name] for name in ("solve_seconds", "iterations", "profit")]
    print(json.dumps([seconds, *figures, megabytes]))
"""
ALL_TERMS = {
    "market.hourly_rate": [1, 2],
    "market.max_extra_time": "4h",
    "market.max_parcels": 6,
    "travel.speed_by_hour": [1.0] * 7 + [0.6] * 2 + [0.9] * 7 + [0.6] * 3 + [1.0] * 5,
}
Keys = dict[str, Any]


class Run(NamedTuple):
    seconds: float
    solver_seconds: float
    moves: int
    profit: float
    megabytes: float


class Player:
    """A process that imports the product from `source`, and has played a small day already."""

    def __init__(self, source: Path, scenario: Path) -> None:
        self._scenario = scenario
        self._process = subprocess.Popen(
            [sys.executable, "-u", "-c", PLAYER],
            cwd=source,
            env=os.environ | {"PYTHONPATH": str(source)},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        self.play(sized(100, 100))

    def play(self, keys: Keys) -> Run:
        assert self._process.stdin and self._process.stdout
        print(
            json.dumps([str(self._scenario), keys | {"hindsight.enabled": False}]),
            file=self._process.stdin,
            flush=True,
        )
        return Run(*json.loads(self._process.stdout.readline()))

    def close(self) -> None:
        self._process.communicate()


def sized(requests: int, crowdshippers: int) -> Keys:
    return {"market.requests": requests, "market.crowdshippers": crowdshippers}


def wider_city(area: float) -> Keys:
    """`city.toml` over so many times the area, with its hot spots, and as dense as 3,000 requests make it."""

    def stretched(degrees: float, middle: float) -> float:
        return middle + (degrees - middle) * sqrt(area)

    keys = sized(round(3000 * area), round(6000 * area))
    keys["market.latitude"] = [stretched(edge, 38.42) for edge in (38.37, 38.47)]
    keys["market.longitude"] = [stretched(edge, 27.17) for edge in (27.10, 27.24)]
    for name, latitude, longitude, km in (("centre", 38.42, 27.15, 1.5), ("mall", 38.445, 27.205, 0.7)):
        keys[f"market.hot_spots.{name}.latitude"] = stretched(latitude, 38.42)
        keys[f"market.hot_spots.{name}.longitude"] = stretched(longitude, 27.17)
        keys[f"market.hot_spots.{name}.radius_km"] = km * sqrt(area)
    return keys


def compare(old: Path, name: str, file: str, keys: Keys, days: int) -> tuple[float, float]:
    """Prints a row, and returns each release's mean seconds."""
    players = [Player(source, old / "scenarios" / file) for source in (old, TODAY)]
    runs = [[player.play(keys | {"seed": seed}) for player in players] for seed in range(1, days + 1)]
    for player in players:
        player.close()
    before, now = (Run(*map(fmean, zip(*own, strict=True))) for own in zip(*runs, strict=True))
    gains = [(new.profit - earlier.profit) / before.profit for earlier, new in runs]
    spread = f" ± {2 * stdev(gains) / sqrt(days):.2%}" if days > 2 else ""
    peaks = [run.megabytes for run in runs[-1]]
    cells = [
        name,
        str(days),
        f"{before.seconds:,.2f}",
        f"{now.seconds:,.2f}",
        f"{before.seconds / now.seconds:.2f}",
        f"{now.solver_seconds / now.seconds:.0%}",
        f"{now.moves / before.moves:.2f}",
        f"{peaks[0]:,.0f}, {peaks[1]:,.0f}",
        f"{fmean(gains):+.2%}{spread}",
    ]
    print(f"| {' | '.join(cells)} |", flush=True)
    return before.seconds, now.seconds


def growth(old: Path) -> None:
    small = compare(old, "The city, 3,000&6,000", "city.toml", wider_city(1), 4)
    large = compare(old, "Ten times as many, over ten times the area", "city.toml", wider_city(10), 1)
    before, now = (more / less for more, less in zip(large, small, strict=True))
    print(
        f"Ten times the city takes {before:.1f} times as long in 1.1.0, and {now:.1f} times now.", flush=True
    )


def whole_process(old: Path, first_compile: bool) -> None:
    seconds = []
    for source in (old, TODAY):
        with TemporaryDirectory() as scratch:
            cache = {"CROWDSHIP_CACHE": f"{scratch}/cache"} if first_compile else {}
            command = [
                sys.executable,
                "-m",
                "simulation",
                "run",
                old / "scenarios/city.toml",
                f"--out={scratch}/day",
            ]
            began = perf_counter()
            environment = os.environ | cache | {"PYTHONPATH": str(source)}
            subprocess.run(command, cwd=source, env=environment, check=True, capture_output=True)
            seconds.append(perf_counter() - began)
    name = "With the first compile" if first_compile else "The command on `city.toml`, with hindsight"
    print(
        f"| {name} | 1 | {seconds[0]:.1f} | {seconds[1]:.1f} | {seconds[0] / seconds[1]:.2f} | | | | |",
        flush=True,
    )


def offline_moves(old: Path) -> None:
    keys = sized(1000, 1000) | {"mode": "offline", "solver.iterations": 100_000}
    players = [Player(source, old / "scenarios/izmir.toml") for source in (old, TODAY)]
    for name, terms in (("plain", {}), ("with paid time, limits and traffic", ALL_TERMS)):
        runs = [[player.play(keys | terms | {"seed": seed}) for player in players] for seed in range(3)]
        before, now = (
            1e6 * fmean(run.solver_seconds / run.moves for run in own) for own in zip(*runs, strict=True)
        )
        print(f"An offline move, {name}: {before:.1f} µs in 1.1.0, and {now:.1f} µs now.", flush=True)
    for player in players:
        player.close()


def copies() -> None:
    """At every decision of `city.toml`."""
    from simulation import Day, load_policy

    day, policy = Day(TODAY / "scenarios/city.toml"), load_policy("rolling-horizon")
    clones, forks = [], []
    while seen := day.observe():
        began = perf_counter()
        day.clone()
        cloned = perf_counter()
        seen.fork(1)
        clones.append(1000 * (cloned - began))
        forks.append(1000 * (perf_counter() - cloned))
        day.step(policy(seen))
    print(f"The median clone takes {median(clones):.1f} ms, and the median fork {median(forks):.0f} ms.")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("release", type=Path)
    parser.add_argument("parts", nargs="*", metavar="PART")
    arguments = parser.parse_args()
    old, city, thesis, rush = arguments.release.resolve(), "city.toml", "izmir.toml", "izmir-rush-hour.toml"
    parts = {
        "city": lambda: compare(old, "`city.toml`", city, {}, 60),
        "10000": lambda: compare(old, "The city, 10,000&13,333", city, sized(10_000, 13_333), 2),
        "growth": lambda: growth(old),
        "thesis": lambda: compare(old, "The thesis's market, 100&100", thesis, {}, 60),
        "1000": lambda: compare(old, "The thesis's market, 1,000&1,000", thesis, sized(1000, 1000), 6),
        "rush": lambda: compare(old, "Rush hour, 10,000&20,000", rush, sized(10_000, 20_000), 1),
        "command": lambda: whole_process(old, first_compile=False),
        "compile": lambda: whole_process(old, first_compile=True),
        "offline": lambda: offline_moves(old),
        "copies": copies,
        "100000": lambda: compare(old, "Rush hour, 100,000&200,000", rush, sized(100_000, 200_000), 1),
    }
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"{', '.join(unknown)}: the parts are {', '.join(parts)}")
    for source in (old, TODAY):  # Compiling would count towards the peak memory.
        Player(source, old / "scenarios" / city).close()
    print("| Day | Days | 1.1.0, s | Now, s | Times as fast | In the solver | Moves | Peak MB | Profit |")
    print("|---" + "|--:" * 8 + "|")
    for name in arguments.parts or list(parts)[:-1]:
        parts[name]()


if __name__ == "__main__":
    main()
