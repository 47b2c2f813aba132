"""Iterations a second of the thesis's five searches at 100&100, compiled and with compilation off.

    python benchmarks/thesis/speed.py

Each runs for a second on each of three drawn instances, and the time that `init` takes is left out.
Prints a Markdown table.
"""

import json
import os
import subprocess
import sys

from crowdship import solve
from simulation import load_scenario
from simulation.market.build import build_market

SEARCHES = ["ls", "sa", "alns", "alns-no-temp", "gvns"]
SECONDS = 1.0


def rates() -> dict[str, float]:
    problems = [build_market(load_scenario(), replication).problem for replication in (1, 2, 3)]
    found = {}
    for name in SEARCHES:
        iterations, seconds = 0, 0.0
        for problem in problems:
            first, *_, last = solve(problem, name, seconds=SECONDS + solve(problem, "init").seconds).trace
            iterations, seconds = iterations + last.iterations, seconds + last.seconds - first.seconds
        found[name] = iterations / seconds
    return found


def rates_in_new_process(compiled: bool) -> dict[str, float]:
    environment = os.environ | {"NUMBA_DISABLE_JIT": str(int(not compiled))}
    return json.loads(subprocess.check_output([sys.executable, __file__, "--rates"], env=environment))


def main() -> None:
    compiled, plain = rates_in_new_process(True), rates_in_new_process(False)
    print("| Solver | Compiled | Compilation off | Ratio |\n|---|--:|--:|--:|")
    for name in SEARCHES:
        print(
            f"| `{name}` | {compiled[name]:,.0f} | {plain[name]:,.0f} | {compiled[name] / plain[name]:.0f} |"
        )


if __name__ == "__main__":
    if sys.argv[1:] == ["--rates"]:
        print(json.dumps(rates()))
    else:
        main()
