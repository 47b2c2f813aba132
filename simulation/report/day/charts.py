"""The charts of a day or an offline plan."""

from collections.abc import Iterator

from simulation.labels.metrics import MONEY, metric
from simulation.report import plots
from simulation.report.clock import Clock
from simulation.report.day.metrics import funnel, percent
from simulation.report.day.timeline import time_axis, timeline
from simulation.report.plots import Chart, Spec, axis, figure, names_axis, numbers
from simulation.results import Results


def run_charts(results: Results, with_timeline: bool = True) -> Iterator[Chart]:
    summary = results.summary
    if summary["mode"] == "day" and len(results.tables["hours"]):
        yield _supply_and_demand(results)
        if summary["served"] or summary["profit"]:
            yield _money_by_hour(results)
    elif summary["mode"] == "offline" and len(results.tables["trace"]):
        yield _progress(results)
    if summary["requests"]:
        yield _funnel(results)
    if summary["mode"] == "day" and len(results.tables["epochs"]):
        yield _solve_times(results)
    if with_timeline and results.tables["crowdshippers"]["finished"].notna().any():
        yield timeline(results)


def _hourly(results: Results, column: str, name: str, **style: object) -> Spec:
    hours, clock = results.tables["hours"], Clock(results.summary)
    return {
        "name": name,
        "x": numbers(hours["hour"] + 0.5),
        "y": numbers(hours[column]),
        "customdata": [clock(3600 * hour) for hour in hours["hour"]],
        "hovertemplate": "Hour from %{customdata}: %{y:,.2~f}",
        **style,
    }


def _line(colour: str, symbol: str = "circle", dash: str = "solid") -> Spec:
    line, marker = {"color": colour, "width": 2, "dash": dash}, {"size": 5, "symbol": symbol}
    return {"mode": "lines+markers", "line": line, "marker": marker}


def _bars(colour: str) -> Spec:
    return {"type": "bar", "width": 0.85, "marker": {"color": colour}}


def _supply_and_demand(results: Results) -> Chart:
    traces = [
        _hourly(results, "requests", "New requests", **_line(plots.ORANGE, "square")),
        _hourly(results, "crowdshippers", "New crowdshippers", **_line(plots.BLUE)),
        _hourly(results, "delivered", "Delivered", **_bars(plots.translucent(plots.GREEN, 0.4))),
    ]
    return Chart(
        "supply-and-demand",
        "Supply and demand",
        "Requests and crowdshippers count in the hour in which the platform learns of them.",
        figure(traces, time_axis(results), axis("Number per hour", rangemode="tozero")),
    )


def _money_by_hour(results: Results) -> Chart:
    traces = [
        _hourly(results, "profit", "Profit", **_bars(plots.translucent(plots.BLUE, 0.55))),
        _hourly(results, "revenue", "Revenue", **_line(plots.INK)),
        _hourly(results, "cost", "Pay and other costs", **_line(plots.VERMILION, "diamond", "dot")),
    ]
    return Chart(
        "profit-by-hour",
        "Profit by hour",
        "Money counts in the hour of delivery. A crowdshipper's pay is shared evenly among their parcels.",
        figure(traces, time_axis(results), axis(f"{MONEY.capitalize()} per hour", rangemode="tozero")),
    )


def _funnel(results: Results) -> Chart:
    summary = results.summary
    stages, lost = funnel(summary), summary["unserved"]

    def bars(name: str, counts: dict[str, int], top: int, colour: str) -> Spec:
        return {
            "type": "bar",
            "orientation": "h",
            "name": name,
            "x": list(counts.values()),
            "y": list(range(top, top + len(counts))),
            "width": 0.7,
            "text": [f"{number:,} ({percent(number / summary['requests'])})" for number in counts.values()],
            "textposition": "auto",
            "textangle": 0,
            "marker": {"color": colour},
            "hoverinfo": "skip",
        }

    traces = [bars("Reached this stage", stages, 0, plots.BLUE)]
    traces += [bars("Not delivered, by reason", lost, len(stages), plots.VERMILION)] if lost else []
    names = names_axis("", (name.capitalize() for name in (*stages, *lost)), downward=True)
    return Chart(
        "funnel",
        "From asked to delivered",
        "Stages that lost no request are left out.",
        figure(traces, axis("Number of requests", range=[0, summary["requests"] * 1.02]), names),
    )


def _solve_times(results: Results) -> Chart:
    epochs, clock = results.tables["epochs"], Clock(results.summary)
    trace = {
        "mode": "markers",
        "x": numbers(epochs["time"], 1 / 3600),
        "y": numbers(epochs["solve_seconds"], 1000),
        "text": [
            f"{clock(row['time'])}: {row['requests']:,} requests, {row['crowdshippers']:,} crowdshippers"
            for row in epochs.to_dict("records")
        ],
        "hovertemplate": "%{y:,.1f} ms<br>%{text}<extra></extra>",
        "marker": {"color": plots.BLUE, "size": 4.5, "opacity": 0.75},
    }
    return Chart(
        "solve-time",
        "Solve time for each decision",
        "A dot for each epoch: a moment at which the policy decides who carries what. "
        "Times are wall times on the machine that ran the day.",
        figure([trace], time_axis(results), axis("Solve time (ms)", rangemode="tozero")),
    )


def _progress(results: Results) -> Chart:
    trace, summary = results.tables["trace"], results.summary
    line = {
        "x": numbers([*trace["seconds"], max(summary["solve_seconds"], trace["seconds"].max())]),
        "y": numbers([*trace["profit"], trace["profit"].iloc[-1]]),
        "customdata": numbers([*trace["iterations"], summary["iterations"]]),
        "hovertemplate": "%{y:,.2f} after %{x:.3f} s and %{customdata:,} iterations<extra></extra>",
        "mode": "lines+markers",
        "line": {"color": plots.BLUE, "width": 2, "shape": "hv"},
        "marker": {"size": 4},
    }
    return Chart(
        "progress",
        "The solver's progress",
        "The profit of the best plan found so far.",
        figure([line], axis("Solve time (s)", rangemode="tozero"), axis(metric("profit").heading)),
    )
