"""The solver benchmark's tables and plot."""

from pathlib import Path

import pandas as pd

# A plan this close to the best known, in per cent, equals it: the lists are rounded to four decimals.
SAME = 1e-4
COLOURS = {"ruin-recreate": "#0072b2", "pyvrp": "#d55e00", "ortools": "#009e73"}
TITLES = {"n100": "100 requests, 100 crowdshippers", "n1000": "1,000 requests, 1,000 crowdshippers"}


def with_gaps(runs: pd.DataFrame, data: Path) -> pd.DataFrame:
    """Adds the gap to the best known in per cent, and for the classic sets its number of vehicles."""
    best = pd.concat(map(pd.read_csv, data.glob("*/best-known.csv"))).reindex(
        columns=["instance", "profit", "vehicles", "distance", "minutes"]
    )
    best["instance"] = best["instance"].str.removesuffix(".csv")
    best["best"] = best["profit"].fillna(-best["distance"].fillna(best["minutes"]))
    runs = runs.merge(best[["instance", "best", "vehicles"]], on="instance")
    return runs.assign(gap=100 * (runs["best"] - runs["profit"]) / runs["best"].abs())


def _span(values: pd.Series, style: str) -> str:
    """The mean over the seeds, and their range if they differ."""
    mean, low, high = (format(value, style) for value in (values.mean(), values.min(), values.max()))
    return mean if low == high else f"{mean} ({low} to {high})"


def _row(runs: pd.DataFrame) -> dict[str, str]:
    name, solver, budget = runs.iloc[0][["set", "solver", "budget"]]
    own_time = "its own" if solver == "vroom" else "VROOM's"
    row = {
        "Set": name,
        "Solver": solver,
        "Limit": f"{budget:g} s" if budget else own_time,
        "Took, s": f"{runs['seconds'].mean():.2f}",
        "Seeds": str(runs["seed"].nunique()),
    }
    extra = (runs["used"] - runs["vehicles"]).fillna(0)
    reached = ((extra < 0) | (extra == 0) & (runs["gap"] < SAME)).groupby(runs["seed"]).sum()
    row[("Best known reached")] = f"{_span(reached, '.3g')} of {runs['instance'].nunique()}"
    gaps = _span(runs[extra == 0].groupby("seed")["gap"].mean(), "z.2f")
    if runs["vehicles"].isna().all():
        return row | {"Mean gap, %": gaps}
    fleets = runs.groupby("seed")[["used", "vehicles"]].sum()
    more = _span(100 * (fleets["used"] / fleets["vehicles"] - 1), "z.1f")
    return row | {"More vehicles, %": more, "Longer with equal vehicles, %": gaps}


def tables(runs: pd.DataFrame, data: Path) -> str:
    """Markdown: a table for the sets with prices, one for the classic sets, and any best known that fell."""
    runs, lines = with_gaps(runs, data), []
    for _, family in runs.groupby(runs["vehicles"].notna()):
        rows = [_row(group) for _, group in family.groupby(["set", "solver", "budget"])]
        cells = [list(rows[0]), ["---"] * len(rows[0]), *(list(row.values()) for row in rows)]
        lines += [*(f"| {' | '.join(row)} |" for row in cells), ""]
    extra = (runs["used"] - runs["vehicles"]).fillna(0)
    better = runs[(extra < 0) | (extra == 0) & (runs["gap"] < -SAME)].sort_values("gap")
    lines += [
        f"Better than the best known: {run.instance}, {run.profit:.4f} against {run.best:.4f} "
        f"({run.solver}, {run.budget:g} s, seed {run.seed})."
        for run in better.drop_duplicates("instance").itertuples()
    ]
    return "\n".join([*lines, f"{runs['audited'].sum()} of {len(runs)} plans were audited.", ""])


def draw(runs: pd.DataFrame, data: Path, path: Path) -> None:
    """Each point is the mean of whole runs with that limit, and its bar is the range over the seeds."""
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    runs, figure = with_gaps(runs, data), Figure(figsize=(9, 3.8), layout="constrained")
    for axes, (name, title) in zip(figure.subplots(1, 2, sharey=True), TITLES.items(), strict=True):
        for solver, own in runs[runs["set"] == name].groupby("solver"):
            gaps = own.groupby(["budget", "seed"])["gap"].mean().groupby("budget")
            seconds = own.groupby("budget")["seconds"].mean()
            axes.plot(seconds, gaps.mean(), "o-", color=COLOURS[solver], label=solver, markersize=4)
            axes.vlines(seconds, gaps.min(), gaps.max(), color=COLOURS[solver])
        axes.set_yscale("symlog", linthresh=0.1, linscale=0.5)
        axes.set(title=title, xscale="log", xlabel="Seconds on one core")
        axes.xaxis.set_major_formatter("{x:g}")
        axes.yaxis.set_major_formatter("{x:g}")
        axes.grid(color="0.9")
        if axes.lines:
            axes.legend()
    figure.axes[0].set_ylabel("Mean gap to the best known profit, %")
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "gap"}):
        figure.savefig(path, metadata={"Date": None, "Creator": None})
