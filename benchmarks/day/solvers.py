"""Profit against search time, for each solver as the dispatcher of the same drawn days.

    python -m benchmarks.day.solvers

Needs the `peers` extra and an idle core for about ten minutes. The runs are a study in outputs/,
so a second call goes on where the first stopped. Writes the manual's plot, and prints Markdown tables.
"""

from collections.abc import Iterator
from itertools import combinations
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from benchmarks.solver_lines import DEFAULT, new_plot, save, style
from simulation import load_scenario, run_scenario
from simulation.report.plots import GREY
from simulation.study.analysis.statistics import holm, paired
from simulation.study.thesis import FIVE

FOLDER = Path(__file__).resolve().parents[2] / "outputs" / "day-solvers"
DAYS = 10
OWN = 0
"""In place of a time limit: the solver's default budget."""
# The limits on each epoch's search. At their own defaults the peers take minutes a day, so they get fewer.
MILLISECONDS = {**dict.fromkeys((DEFAULT, *FIVE), (OWN, 2, 10)), "init": (OWN,), "pyvrp": (2, 10)}
PEER_DAYS, PEERS = 2, dict.fromkeys((DEFAULT, "pyvrp", "ortools"), (OWN,))


def measure(limits: dict[str, tuple[int, ...]], days: int) -> pd.DataFrame:
    """A row for each solver, limit and day. Only the default solver's default run looks for hindsight."""
    budgets = {f"{name} {limit}": (name, limit) for name in limits for limit in limits[name]}
    cases = [
        {
            "name": case,
            "solver": {"name": name} | ({"seconds": limit / 1000} if limit else {}),
            "hindsight": {"enabled": (name, limit) == (DEFAULT, OWN)},
        }
        for case, (name, limit) in budgets.items()
    ]
    scenario = load_scenario(None, {"replications": days, "case": cases})
    runs = run_scenario(scenario, out=FOLDER, workers=1).tables["runs"]
    runs["limit"] = [budgets[case][1] for case in runs["case"]]
    return runs.set_index(["limit", "solver", "replication"]).sort_index()


def draw(runs: pd.DataFrame) -> Figure:
    means = runs.groupby(["solver", "limit"])[["solve_seconds", "profit"]].mean()
    figure, axes = new_plot("Seconds of search in a day", f"Mean profit on {DAYS} days of 100&100")
    for name in MILLISECONDS:
        own, look = means.loc[name], style(name)
        timed = own.drop(OWN, errors="ignore")
        axes.plot(timed["solve_seconds"], timed["profit"], label=name if len(timed) else None, **look)
        hollow = look | {"markerfacecolor": "white", "linestyle": "none", "markersize": 8}
        if OWN in own.index:
            axes.plot(*own.loc[OWN], label=None if len(timed) else name, **hollow)
    axes.axhline(runs["hindsight_profit"].mean(), color=GREY, linestyle="--", linewidth=1, label="Hindsight")
    axes.set_title("A hollow mark is the solver's default budget", loc="left", fontsize="medium")
    return figure


def table(runs: pd.DataFrame, limit: int) -> Iterator[str]:
    own, hindsight = runs.loc[limit], runs["hindsight_profit"].mean()
    profits = own["profit"].unstack("solver")
    yield f"\n{f'{limit} ms an epoch' if limit else 'Default budgets'}\n"
    yield f"| Solver | Profit | Against `{DEFAULT}` | Share of hindsight | Seconds of search a day |"
    yield "|---|--:|--:|--:|--:|"
    for name, profit in profits.mean().sort_values(ascending=False).items():
        test = paired(profits[name].to_numpy(), profits[DEFAULT].to_numpy())
        gap = "" if name == DEFAULT else f"{test.difference:+.1f} ({test.low:+.1f} to {test.high:+.1f})"
        seconds = own.loc[str(name), "solve_seconds"].mean()
        row = f"{profit:.1f} | {gap} | {profit / hindsight:.1%} | {seconds:.2f}"
        yield f"| `{name}` | {row} |"
    if set(FIVE) <= set(profits):
        pairs = list(combinations(FIVE, 2))
        p_values = holm([paired(profits[a].to_numpy(), profits[b].to_numpy()).p for a, b in pairs])
        tests = (f"{a} and {b} {p:.2g}" for (a, b), p in zip(pairs, p_values, strict=True))
        yield f"\nPaired p with Holm's correction: {', '.join(tests)}"


def main() -> None:
    print("\n".join(table(measure(PEERS, PEER_DAYS), OWN)), flush=True)
    runs = measure(MILLISECONDS, DAYS)
    save(draw(runs), "day-profit-against-seconds")
    for limit in MILLISECONDS[DEFAULT]:
        print("\n".join(table(runs, limit)))


if __name__ == "__main__":
    main()
