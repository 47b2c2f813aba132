"""How long days take. Name the parts to run, or none for all:

    python benchmarks/day_speed.py [start] [marketplace] [scale] [grubhub] --grubhub FOLDER_OF_DAY_7

Each day of `scale` and `grubhub` runs in a process of its own, without hindsight.
"""

import argparse
import json
import os
import subprocess
import sys
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from time import perf_counter
from typing import Any

from simulation import load_scenario, run_scenario

EXAMPLE = Path(__file__).parents[1] / "scenarios" / "izmir.toml"
EVERYTHING = {
    "prices": {"rule": "posted", "base": 4, "per_km": 0.05},
    "pay": {"rule": "posted", "per_km": 0.7, "per_parcel": 0.5, "minimum": 1},
    "offers": {"answer_time": "2min", "lead_time": "15min", "softness": 0.5},
    "promises": {"answer_within": "30min", "penalty": 5},
    "backup": {"vans": 2, "van_fixed_cost": 10, "van_per_km": 0.4, "courier_fee": 12},
    "disruption": {
        "cancel_share": 0.05,
        "no_show_share": 0.05,
        "travel_noise": 0.2,
        "buffer": 0.2,
        "late_penalty": 1,
    },
}


def command(*arguments: object, **environment: str) -> tuple[float, float, str]:
    """Seconds, peak megabytes and standard output of one whole process."""
    began = perf_counter()
    process = subprocess.Popen(
        [sys.executable, "-m", "simulation", *map(str, arguments)],
        env=os.environ | environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        text=True,
    )
    assert process.stdout
    output = process.stdout.read()
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"failed: crowdship-sim {' '.join(map(str, arguments))}")
    return perf_counter() - began, usage.ru_maxrss / 1024, output


def start(out: Path) -> None:
    cache = str(out / "cache")
    first, *later = (
        command("run", EXAMPLE, "--out", out / "day", CROWDSHIP_CACHE=cache)[0] for _ in range(4)
    )
    print(f"--help: {median(command('--help')[0] for _ in range(5)):.2f} s")
    print(f"the example day: {median(later):.1f} s; with the first compile {first:.0f} s")


def marketplace() -> None:
    def seconds(settings: dict[str, Any], seed: int) -> float:
        sizes = {
            "market.requests": 300,
            "market.crowdshippers": 300,
            "hindsight.enabled": False,
            "seed": seed,
        }
        began = perf_counter()
        run_scenario(load_scenario(None, settings | sizes))
        return perf_counter() - began

    seconds({}, 0)
    plain, full = (sum(seconds(settings, seed) for seed in (1, 2, 3)) for settings in ({}, EVERYTHING))
    print(f"300&300: plain {plain / 3:.1f} s, everything on {full / 3:.1f} s, ratio {full / plain:.2f}")


def day(out: Path, name: str, *settings: str) -> float:
    (out / "empty.toml").touch()
    flags = [f"--set={setting}" for setting in (*settings, "hindsight.enabled=false")]
    seconds, megabytes, output = command("run", out / "empty.toml", "--out", out / "day", "--json", *flags)
    summary = json.loads(output)
    print(
        f"{name}: {seconds:.1f} s ({summary['solve_seconds']:.1f} s solving), {megabytes:.0f} MB, "
        f"{summary['service_rate']:.1%} delivered, profit {summary['profit']:.0f}",
        flush=True,
    )
    return seconds


def scale(out: Path) -> None:
    small, large = (
        day(out, f"{size:,}&{size:,}", f"market.requests={size}", f"market.crowdshippers={size}")
        for size in (1000, 10_000)
    )
    print(f"ratio {large / small:.1f}")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("parts", nargs="*")
    parser.add_argument("--grubhub", type=Path)
    arguments = parser.parse_args()
    with TemporaryDirectory() as scratch:
        out = Path(scratch)
        command("run", EXAMPLE, "--out", out / "day")  # compiles, if need be
        parts = {"start": lambda: start(out), "marketplace": marketplace, "scale": lambda: scale(out)}
        if arguments.grubhub:
            parts["grubhub"] = lambda: day(out, arguments.grubhub.name, f"market.file={arguments.grubhub}")
        for name in arguments.parts or parts:
            parts[name]()


if __name__ == "__main__":
    main()
