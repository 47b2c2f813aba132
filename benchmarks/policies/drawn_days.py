"""Paired studies of dispatch on drawn days, with a seed that had no part in choosing the defaults.

    python -m benchmarks.policies.drawn_days [lookahead] [consensus] [loss]

Each part prints one of the manual's tables. Shares are of a long offline search of the same market.
"""

import sys
import tomllib
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from simulation import Results, load_scenario
from simulation.runs.run import run_once
from simulation.study.analysis.statistics import Values, paired

SEED, OFFLINE_ITERATIONS = 2026, 60_000
Settings = dict[str, Any]


def notice(parcels: str | int, trips: str | int) -> Settings:
    return {"market.request_notice": parcels, "market.crowdshipper_notice": trips}


_POSTED = tomllib.loads((Path(__file__).parents[2] / "scenarios" / "posted-pay.toml").read_text("utf-8"))
CITY = {table: _POSTED[table] for table in ("market", "travel")}
MARKETS: dict[str, Settings] = {"recipe": {}, "city": CITY}
MYOPIC = {"dispatch.lookahead": False}
LOOKAHEAD_ROWS = [
    ("The recipe, no notice", "recipe", 20, notice(0, 0)),
    ("A city of 150&150, 1 h notice of trips", "city", 10, {}),
    ("The same, no notice", "city", 10, notice(0, 0)),
]


def run(market: str, day: int, settings: Settings) -> Results:
    return run_once(
        load_scenario(None, MARKETS[market] | {"seed": SEED, "hindsight.enabled": False} | settings), day
    )


@cache
def offline(market: str, day: int) -> Results:
    return run(market, day, {"mode": "offline", "solver.iterations": OFFLINE_ITERATIONS})


def profits(market: str, days: int, settings: Settings) -> Values:
    return np.array([run(market, day + 1, settings).summary["profit"] for day in range(days)])


def shares(market: str, days: int, settings: Settings) -> Values:
    best = [offline(market, day + 1).summary["profit"] for day in range(days)]
    return 100 * profits(market, days, settings) / best


def against(values: Values, baseline: Values) -> str:
    test = paired(values, baseline)
    return f"{values.mean():.1f}%: {test.difference:+.1f} ({test.low:+.1f} to {test.high:+.1f})"


def lookahead() -> None:
    print("| Market | Days | Off | By the day so far | By ten other days |\n|---|--:|--:|--:|--:|")
    for name, market, days, settings in LOOKAHEAD_ROWS:
        off, *on = (
            shares(market, days, settings | more) for more in (MYOPIC, {}, {"dispatch.drawn_days": 10})
        )
        print(
            f"| {name} | {days} | {off.mean():.1f}% | {against(on[0], off)} | {against(on[1], off)} |",
            flush=True,
        )


def consensus() -> None:
    print("| Market | Days | `rolling-horizon` | `consensus` |\n|---|--:|--:|--:|")
    sampling = {"dispatch.policy": "consensus", "dispatch.drawn_days": 8}
    for name, settings in (("1 h notice", {}), ("no notice", notice(0, 0))):
        usual, sampled = (shares("recipe", 20, settings | more) for more in ({}, sampling))
        print(f"| The recipe, {name} | 20 | {usual.mean():.1f}% | {against(sampled, usual)} |", flush=True)


def compare(day: Results, best: Results) -> dict[str, float]:
    """A day and the offline plan, request by request."""
    live, ideal = (results.tables["requests"].set_index("request") for results in (day, best))
    in_day, in_best = live["outcome"] == "delivered", ideal["outcome"] == "delivered"
    stops = best.tables["stops"]
    drive = (stops["arrive"] - stops["leave"].shift())[stops["stop"] == "pickup"]
    drive = drive.set_axis(stops.loc[drive.index, "request"]).reindex(live.index)
    missed, moved = in_best & ~in_day, live["crowdshipper"] != ideal["crowdshipper"]
    unforeseeable = missed & (drive > live["pickup_closes"] - live["release"])
    together = missed & ~unforeseeable & (live["outcome"] == "not profitable")
    return {
        "Profit lost, %": 100 * (1 - day.summary["profit"] / best.summary["profit"]),
        "Parcels in the offline plan": in_best.sum(),
        "… missed, whose carrier there sets off before they are known": unforeseeable.sum(),
        "… missed, that pay only beside other parcels": together.sum(),
        "… missed otherwise": (missed & ~unforeseeable & ~together).sum(),
        "… delivered by somebody else": (in_best & in_day & moved).sum(),
        "Parcels that only the day delivers": (in_day & ~in_best).sum(),
    }


def loss() -> None:
    notices = {
        "No notice": notice(0, 0),
        "1 h": notice("1h", "1h"),
        "All trips known": notice(0, "24h"),
        "All parcels known": notice("24h", 0),
        "All known": notice("24h", "24h"),
    }
    columns = {}
    for name, settings in notices.items():
        rows = [
            compare(run("recipe", day, MYOPIC | settings), offline("recipe", day)) for day in range(1, 21)
        ]
        columns[name] = pd.DataFrame(rows).mean()
    print("| Mean of 20 days |", " | ".join(columns), "|\n|---" + "|--:" * len(columns) + "|")
    for name, row in pd.DataFrame(columns).iterrows():
        print(f"| {name} |", " | ".join(f"{value:.1f}" for value in row), "|")


if __name__ == "__main__":
    parts = {"lookahead": lookahead, "consensus": consensus, "loss": loss}
    for part in sys.argv[1:] or parts:
        parts[part]()
