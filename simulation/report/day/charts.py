"""The charts of a day or an offline plan."""

from collections import defaultdict
from collections.abc import Iterator
from heapq import heappop, heappush
from math import ceil, floor

from simulation.labels.metrics import metric
from simulation.labels.money import MONEY
from simulation.report import plots
from simulation.report.clock import Clock
from simulation.report.day.carriers import carrier_noun, has_only_vans
from simulation.report.day.metrics import funnel, is_led_by_cost, percent
from simulation.report.day.replay import time_span
from simulation.report.plots import Chart, Spec, axis, figure, names_axis, numbers, plain
from simulation.results.results import Results, currency_of

Spans = dict[str, list[tuple[float, float]]]
MOST_NAMED_ROWS = 45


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
    who = "Requests and crowdshippers"
    if has_only_vans(results.summary):
        who = "Requests"
        del traces[1]
    return Chart(
        "supply-and-demand",
        "Supply and demand",
        f"{who} count in the hour in which the platform learns of them.",
        figure(traces, _time_axis(results), axis("Number per hour", rangemode="tozero")),
    )


def _money_by_hour(results: Results) -> Chart:
    bars = _bars(plots.translucent(plots.BLUE, 0.55))
    revenue = _hourly(results, "revenue", "Revenue", **_line(plots.INK))
    if is_led_by_cost(results):
        title, traces = "Cost", [_hourly(results, "cost", "Cost", **bars), revenue]
    else:
        costs = _hourly(results, "cost", "Pay and other costs", **_line(plots.VERMILION, "diamond", "dot"))
        title, traces = "Profit", [_hourly(results, "profit", "Profit", **bars), revenue, costs]
    shared = "A crowdshipper's pay is shared evenly among their parcels."
    if has_only_vans(results.summary):
        shared = "A van's cost is shared evenly among its parcels."
    unit = plain(currency_of(results).name or MONEY.capitalize())
    return Chart(
        f"{title.lower()}-by-hour",
        f"{title} by hour",
        f"Money counts in the hour of delivery. {shared}",
        figure(traces, _time_axis(results), axis(f"{unit} per hour", rangemode="tozero")),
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
    noun = carrier_noun(results.summary)
    trace = {
        "mode": "markers",
        "x": numbers(epochs["time"], 1 / 3600),
        "y": numbers(epochs["solve_seconds"], 1000),
        "text": [
            f"{clock(row['time'])}: {row['requests']:,} requests, {row['crowdshippers']:,} {noun}s"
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
        figure([trace], _time_axis(results), axis("Solve time (ms)", rangemode="tozero")),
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
    heading = plain(metric("profit", currency_of(results)).heading)
    return Chart(
        "progress",
        "The solver's progress",
        "The profit of the best plan found so far.",
        figure([line], axis("Solve time (s)", rangemode="tozero"), axis(heading)),
    )


def _time_axis(results: Results) -> Spec:
    """In hours of the run, labelled with the local clock."""
    first, last = time_span(results)
    start, end, clock = floor(first / 3600), ceil(last / 3600), Clock(results.summary)
    steps = (0.25, 0.5, 1, 2, 3, 4, 6, 12, 24)
    step = next((step for step in steps if end - start <= 7 * step), 24 * ceil((end - start) / 168))
    ticks = [step * k for k in range(ceil(start / step), floor(end / step) + 1)]
    labels = [clock(3600 * tick).replace(" ", "<br>") for tick in ticks]
    return axis("Time of day (h:min)", tickvals=ticks, ticktext=labels, range=[start, end], zeroline=False)


def timeline(results: Results) -> Chart:
    people = results.tables["crowdshippers"].dropna(subset="finished")
    ready = people[["origin_opens", "release"]].max(axis=1)
    people = people.assign(start=ready.clip(upper=people["set_off"].fillna(people["finished"])))
    present = {
        row["crowdshipper"]: [(row["start"], row["finished"])]
        for row in people.sort_values("start", kind="stable").to_dict("records")
    }
    named = len(present) <= MOST_NAMED_ROWS
    row_of = {name: row for row, name in enumerate(present)} if named else _pack(present)
    rows = max(row_of.values()) + 1
    pitch = min(max(520 / rows, 13 if named else 1), 18)

    def bars(label: str, spans: Spans, colour: str) -> Spec:
        """As one shape, since a trace would put thousands of elements on the page."""
        path = "".join(
            f"M{start / 3600:.4f},{row - 0.38:.2f}H{end / 3600:.4f}V{row + 0.38:.2f}H{start / 3600:.4f}Z"
            for name, row in row_of.items()
            for start, end in spans.get(name, ())
        )
        style = {"fillcolor": colour, "fillrule": "nonzero", "line": {"width": 0}, "layer": "between"}
        return {"type": "path", "path": path, "name": label, "showlegend": True, **style}

    driving, carrying = _jobs(results)
    noun = carrier_noun(results.summary)
    shapes = [
        bars(
            "Waiting or returning" if noun == "van" else "Waiting or on their own trip", present, plots.PALE
        ),
        bars("Going to a pickup", driving, plots.ORANGE),
        bars("Carrying", carrying, plots.BLUE),
    ]
    y_axis = names_axis(noun.title(), present, downward=True)
    if not named:
        y_axis = axis(f"{noun.title()}s (number of rows)", range=[-1, rows], showgrid=False, zeroline=False)
    # For the page's script, which finds whose bar was clicked.
    owners = [[name, row, *present[name][0]] for name, row in row_of.items()]
    more = {"shapes": [shape for shape in shapes if shape["path"]], "meta": owners}
    # Without any trace, Plotly logs errors whenever it must widen a margin.
    unseen = {"x": [0], "y": [0], "mode": "none", "hoverinfo": "skip", "showlegend": False}
    found = figure([unseen], _time_axis(results), y_axis, round(130 + max(pitch * rows, 90)), **more)
    shared = "" if named else " Those who are not there at the same time share a row."
    return Chart(
        "timeline",
        f"Each {noun}'s day" if results.summary["mode"] == "day" else "Each route in time",
        f"One bar for each {noun}.{shared} On the page, click a bar to find them on the map.",
        found,
        wide=True,
    )


def _pack(present: Spans) -> dict[str, int]:
    """The lowest row that is free for each, in order of arrival, with a visible gap between neighbours."""
    times = [time for ((start, end),) in present.values() for time in (start, end)]
    gap = (max(times) - min(times)) / 200
    taken: list[tuple[float, int]] = []
    free: list[int] = []
    rows = {}
    for name, ((start, end),) in present.items():
        while taken and taken[0][0] <= start:
            heappush(free, heappop(taken)[1])
        rows[name] = heappop(free) if free else len(taken)
        heappush(taken, (end + gap, rows[name]))
    return rows


def _jobs(results: Results) -> tuple[Spans, Spans]:
    """When each crowdshipper drove empty towards a pickup, and when they had something on board."""
    driving: Spans = defaultdict(list)
    carrying: Spans = defaultdict(list)
    on_board: dict[str, int] = defaultdict(int)
    since: dict[str, float] = {}
    events = results.tables["events"][["time", "event", "crowdshipper", "request"]]
    for time, event, name, request in events.itertuples(index=False, name=None):
        empty = not on_board[name]
        if empty and (event == "pickup" or (event == "depart" and request)):
            since[name] = time
        elif empty and event == "arrive" and name in since:
            driving[name].append((since.pop(name), time))
        on_board[name] += (event == "pickup") - (event == "delivery")
        if event == "delivery" and not on_board[name]:
            carrying[name].append((since.pop(name), time))
    return driving, carrying
