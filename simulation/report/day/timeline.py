"""The chart of what each crowdshipper did when, and the time axis that it shares with the others."""

from collections import defaultdict
from heapq import heappop, heappush
from math import ceil, floor

from simulation.report import plots
from simulation.report.clock import Clock
from simulation.report.day.replay import time_span
from simulation.report.plots import Chart, Spec, axis, figure, names_axis
from simulation.results import Results

Spans = dict[str, list[tuple[float, float]]]
MOST_NAMED_ROWS = 45


def time_axis(results: Results) -> Spec:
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
    shapes = [
        bars("Waiting or on their own trip", present, plots.PALE),
        bars("Going to a pickup", driving, plots.ORANGE),
        bars("Carrying", carrying, plots.BLUE),
    ]
    y_axis = names_axis("Crowdshipper", present, downward=True)
    if not named:
        y_axis = axis("Crowdshippers (number of rows)", range=[-1, rows], showgrid=False, zeroline=False)
    # For the page's script, which finds whose bar was clicked.
    owners = [[name, row, *present[name][0]] for name, row in row_of.items()]
    more = {"shapes": [shape for shape in shapes if shape["path"]], "meta": owners}
    # Without any trace, Plotly logs errors whenever it must widen a margin.
    unseen = {"x": [0], "y": [0], "mode": "none", "hoverinfo": "skip", "showlegend": False}
    found = figure([unseen], time_axis(results), y_axis, round(130 + max(pitch * rows, 90)), **more)
    shared = "" if named else " Those who are not there at the same time share a row."
    return Chart(
        "timeline",
        "Each crowdshipper's day" if results.summary["mode"] == "day" else "Each route in time",
        f"One bar for each crowdshipper.{shared} On the page, click a bar to find them on the map.",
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
