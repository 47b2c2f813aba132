"""Profit against budget, for the thesis's five searches and `ruin-recreate`.

    python -m benchmarks.thesis.budget

Solves the replica's first instances of 100&100, which takes about six minutes, and keeps the profits in
outputs/ so that a second call only draws. Writes the manual's plot, and prints a Markdown table.
"""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from benchmarks.solver_lines import DEFAULT, new_plot, save, style
from benchmarks.thesis.traces import instance, profits_by_rounds
from crowdship import solve
from simulation import load_scenario
from simulation.report.plots import GREY
from simulation.study.analysis.statistics import estimate
from simulation.study.thesis import FIVE

ROOT = Path(__file__).resolve().parents[2]
PROFITS = ROOT / "outputs" / "thesis-budget.csv"
SEED, SIZE, INSTANCES = 1, 100, 10
REPLICA = load_scenario(ROOT / "scenarios" / "thesis-replica.toml").solver.rounds or 0
BUDGETS = sorted({100, 200, 400, REPLICA, 1500, 3000, 5000, 10_000, 20_000, 50_000, 100_000})
TABLED = (100, REPLICA, 10_000, 100_000)


def measure() -> Iterator[tuple[str, int, int, float]]:
    for replication in range(1, INSTANCES + 1):
        problem, seed = instance(SEED, SIZE, replication)
        found = {name: profits_by_rounds(problem, seed, name, BUDGETS) for name in FIVE}
        found["init"] = [solve(problem, "init", seed=seed).profit] * len(BUDGETS)
        # It cools over its whole budget, so each budget needs a run of its own.
        found[DEFAULT] = [solve(problem, seed=seed, iterations=budget).profit for budget in BUDGETS]
        for name, profits in found.items():
            yield from ((name, budget, replication, p) for budget, p in zip(BUDGETS, profits, strict=True))


def draw(means: pd.DataFrame) -> Figure:
    figure, axes = new_plot(
        "Iterations of the outer loop", f"Mean profit on {INSTANCES} instances of {SIZE}&{SIZE}"
    )
    for name in (DEFAULT, *FIVE):
        axes.plot(means[name], label=name, **style(name))
    axes.plot(means["init"], color=GREY, linestyle=":", label="Init")
    axes.axvline(REPLICA, color=GREY, linestyle="--", linewidth=1)
    axes.annotate(
        f"The budget that gives the\nthesis's Table 4: {REPLICA}",
        (REPLICA, 0.72),
        xycoords=("data", "axes fraction"),
        xytext=(6, 0),
        textcoords="offset points",
    )
    return figure


def table(profits: pd.DataFrame) -> Iterator[str]:
    """The gain over Init on the same instances, with half of its 95% interval."""
    yield "| Iterations | " + " | ".join(f"{budget:,}" for budget in TABLED) + " |"
    yield "|---" + "|--:" * len(TABLED) + "|"
    gains = profits.sub(profits["init"], axis=0) / profits["init"].mean() * 100
    for name in (DEFAULT, *FIVE):
        found = [estimate(gains.loc[budget, name].to_numpy()) for budget in TABLED]
        cells = [f"{g.mean:z.1f}% ± {g.high - g.mean if g.high else 0:.1f}" for g in found]
        yield f"| `{name}` | " + " | ".join(cells) + " |"


def main() -> None:
    if not PROFITS.exists():
        columns = ["solver", "budget", "replication", "profit"]
        pd.DataFrame(measure(), columns=columns).to_csv(PROFITS, index=False)
    profits = pd.read_csv(PROFITS).pivot(index=["budget", "replication"], columns="solver", values="profit")
    save(draw(profits.groupby("budget").mean()), "profit-against-budget")
    print("\n".join(table(profits)))


if __name__ == "__main__":
    main()
