"""What each dispatch policy earns on given instances, as a share of their best-known offline profit.

    python benchmarks/policies/given_instances.py FOLDER [AUDIT]

FOLDER has instances `n100-*.csv` and their `best-known.csv`. AUDIT is a script that judges every day.
Prints a Markdown table.
"""

import json
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd

from simulation import load_scenario, run_scenario

PLAIN = {"lookahead": False, "en_route": False}
POLICIES: dict[str, dict[str, Any]] = {
    "Commit early": PLAIN | {"commit": "early"},
    "Commit late": PLAIN,
    "Commit early, en route": {"lookahead": False, "commit": "early"},
    "Commit late, en route": {"lookahead": False},
    "**The default**: late, en route, look-ahead": {},
    'The default, but `max_wait = "15min"`': {"max_wait": "15min"},
    "The default, but on arrival": {"epoch": 0},
    'The default, but `decision_time = "5min"`': {"decision_time": "5min"},
}


def profit(file: Path, notice: int, dispatch: dict[str, Any], audit: str | None) -> float:
    market = {"file": str(file), "request_notice": notice, "crowdshipper_notice": notice}
    scenario = load_scenario(None, {"market": market, "dispatch": dispatch, "hindsight.enabled": False})
    with TemporaryDirectory() as folder:
        found = float(run_scenario(scenario, out=folder).summary["profit"])
        if audit:
            command = [sys.executable, audit, file, f"{folder}/stops.csv", f"--notice={notice}"]
            if abs((judged := json.loads(subprocess.check_output(command))["profit"]) - found) > 0.005:
                sys.exit(f"{file}, {dispatch}: the audit makes the profit {judged}, not {found}")
    return found


def main(folder: str, audit: str | None = None) -> None:
    known = pd.read_csv(Path(folder, "best-known.csv"), index_col="instance")["profit"].filter(like="n100-")
    print("| Policy | 1 h notice | No notice |\n|---|--:|--:|")
    for name, dispatch in POLICIES.items():
        shares = [
            ([profit(Path(folder, file), notice, dispatch, audit) for file in known.index] / known).mean()
            for notice in (3600, 0)
        ]
        print(f"| {name} | {shares[0]:.1%} | {shares[1]:.1%} |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
