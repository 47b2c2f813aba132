"""The km driven on Rnd8's dynamic days, beside those of the published double-horizon heuristic.

    python benchmarks/outside/rnd8.py FOLDER [--all] [--size 100] [--hindsight] [--set dispatch.epoch=60 ...]

FOLDER is a clone of github.com/renan-eccel/instances-DDARP-DPDPTW, whose `*_RECALC.dat` files give the
published km. The days played are the first ten of 100 requests and the first five of 500. To choose days and
km yourself, put the days in FOLDER beside a `published.csv` with the columns `instance` (a file) and `km`.

The target is that every request is served, that the mean is 18% below the published one at each size, and
that a day of 500 takes at most 20 s. Seconds are processor time without compiling, and are not judged with
`--hindsight`.
"""

import argparse
import csv
import re
import sys
import tomllib
from itertools import groupby
from pathlib import Path
from statistics import mean
from time import process_time
from typing import Any, NamedTuple

from crowdship import read_instance
from simulation import load_scenario, run_scenario

LEAST_SAVING, MOST_SECONDS = 0.18, 20
USUAL_DAYS = re.compile(r"Rnd8_10h_(100_00\d|500_00[0-4])")
_RESULT = re.compile(r"(Rnd8_10h_\d+_\d+)_\d+\.out:RECALCULATED total distance is +(\d+\.\d+)")
_RESULT_UNITS_PER_KM = 10


class Day(NamedTuple):
    requests: float
    served: float
    km: float
    published: float
    hindsight: float
    vehicles: float
    seconds: float

    def row(self, name: str) -> str:
        hindsight = f"{self.hindsight:,.0f}" if self.hindsight else ""
        return (
            f"| {name} | {self.served:g} of {self.requests:g} | {self.km:,.0f} | {self.published:,.0f} "
            f"| {1 - self.km / self.published:.1%} | {hindsight} | {self.vehicles:g} | {self.seconds:.1f} |"
        )


def published_km(folder: Path, every_day: bool = False) -> dict[Path, float]:
    """By the day's file."""
    if (listing := folder / "published.csv").is_file():
        with listing.open(encoding="utf-8-sig") as table:
            return {folder / row["instance"]: float(row["km"]) for row in csv.DictReader(table)}
    files = {file.stem: file for file in folder.rglob("Rnd8_10h_*.txt")}
    published = {}
    for results in sorted(folder.rglob("*_RECALC.dat")):
        # Java wrote these files, and left a few bytes among the decimals that are not text.
        for day, distance in _RESULT.findall(results.read_text(encoding="latin-1")):
            if day in files and (every_day or USUAL_DAYS.fullmatch(day)):
                published[files[day]] = float(distance) / _RESULT_UNITS_PER_KM
    return published


def play(file: Path, published: float, settings: dict[str, Any]) -> Day:
    began = process_time()
    results = run_scenario(load_scenario(settings={"market.file": str(file), **settings}))
    seconds, summary = process_time() - began, results.summary
    return Day(
        summary["requests"],
        summary["served"],
        summary["detour_km"],
        published,
        -(summary["hindsight_profit"] or 0),
        results.tables["stops"]["crowdshipper"].nunique(),
        seconds,
    )


def setting(text: str) -> tuple[str, Any]:
    key, _, value = text.partition("=")
    try:
        return key, tomllib.loads(f"value = {value}")["value"]
    except tomllib.TOMLDecodeError:
        return key, value


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--all", action="store_true", help="every day that has a published result")
    parser.add_argument("--size", type=int, help="only the days with this many requests")
    parser.add_argument(
        "--hindsight", action="store_true", help="also solve each day with perfect information"
    )
    parser.add_argument(
        "--set", type=setting, action="append", default=[], help="a scenario key and its value"
    )
    arguments = parser.parse_args()
    published = published_km(arguments.folder, arguments.all)
    if not published:
        parser.error(
            f"{arguments.folder} holds no Rnd8 days with a *_RECALC.dat or a published.csv; see --help"
        )
    sizes = {file: len(read_instance(file).requests) for file in published}
    files = sorted(
        (file for file in published if arguments.size in (None, sizes[file])), key=sizes.__getitem__
    )
    if not files:
        parser.error(f"no day of {arguments.size} requests has a published result")
    settings = {"hindsight.enabled": arguments.hindsight, **dict(arguments.set)}
    play(files[0], 1.0, settings | {"market.request_sample": 0.1})  # Compiles the kernels.

    print("| Day | Served | Km | Published | Saved | Hindsight | Vehicles | Seconds |\n|---|" + "--:|" * 7)
    missed = False
    for size, group in groupby(files, sizes.__getitem__):
        days = []
        for file in group:
            days.append(play(file, published[file], settings))
            print(days[-1].row(file.stem), flush=True)
        typical = Day(*map(mean, zip(*days, strict=True)))
        print(typical.row(f"Mean of {len(days)} days"), flush=True)
        slow = size <= 500 and not arguments.hindsight and typical.seconds > MOST_SECONDS
        missed |= slow or typical.served < size or 1 - typical.km / typical.published < LEAST_SAVING
    sys.exit(missed)


if __name__ == "__main__":
    main()
