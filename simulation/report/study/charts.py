"""The charts of a study: each metric's response, the paired differences, and box plots."""

from collections.abc import Iterable, Iterator
from typing import Any

import pandas as pd

from simulation.labels.metrics import COSTS, Metric
from simulation.report import plots, thesis
from simulation.report.plots import (
    Chart,
    Spec,
    axis,
    box_chart,
    figure,
    names_axis,
    numbers,
    plain,
    rows_height,
)
from simulation.report.study.answer_charts import answer_charts
from simulation.report.study.cases import CaseLabels, Setting
from simulation.report.study.curves import caption_of, curve, interval_words, points
from simulation.report.study.overview import figures_in_detail
from simulation.report.study.tables import against
from simulation.report.tables import has_gaps
from simulation.results.results import Results
from simulation.scenario.study import FRESH, NAMED
from simulation.study.analysis.statistics import box

_SYMBOLS = ("circle", "square", "diamond", "triangle-up", "triangle-down", "x", "cross")


def chart_groups(results: Results) -> dict[str, list[Chart]]:
    """By heading."""
    labels = CaseLabels(results)
    groups = {"Behind the answer": list(answer_charts(results, labels))}
    of_solvers = [chart._replace(title=labels.in_words(chart.title)) for chart in thesis.charts(results)]
    if "agreement" in results.tables:
        groups["Against the thesis"], of_solvers = of_solvers, []
    groups |= {
        "Response": list(_responses(results, labels)),
        "Paired differences": list(_differences(results, labels)),
        "From day to day": [*of_solvers, *_box_plots(results, labels)],
    }
    for trace in (trace for group in groups.values() for chart in group for trace in chart.figure["data"]):
        if "text" in trace:
            trace["text"] = [labels.in_words(text) for text in trace["text"]]
    return groups


def _by_figure(results: Results, name: str, value: str) -> Iterator[tuple[str, pd.DataFrame]]:
    table = results.tables[name].dropna(subset=value)
    for key in figures_in_detail(results):
        if len(rows := table[table["figure"] == key]):
            yield key, rows


def _responses(results: Results, labels: CaseLabels) -> Iterator[Chart]:
    grid = sorted(
        labels.settings, key=lambda setting: (setting.key not in labels.searched, -len(setting.values))
    )
    has_curves = grid[0].key != NAMED and (
        len(grid) == 1 or (len(grid) == 2 and len(grid[1].labels) <= len(_SYMBOLS))
    )
    if len(labels.cases) < 2 or len(labels.searched) > 1 or (labels.searched and not has_curves):
        return
    answers = results.summary["answers"] if labels.searched else []
    for key, means in _by_figure(results, "cases", "mean"):
        what = labels.metric(key)
        if labels.searched:
            means = means[~means["case"].str.endswith(FRESH)]
        if len(answers) == 1 and key in (answers[0]["metric"], _limited(results)):
            continue
        if len(grid) == 2 and not labels.searched:
            caption = caption_of(what, means, with_interval=False)
            yield Chart(f"{key}-heat-map", what.title, caption, _heat_map(what, means, *grid))
        caption = caption_of(what, means)
        if has_curves:
            yield Chart(f"{key}-response", what.title, caption, _curves(what, means, *grid))
        elif len(grid) != 2 or grid[0].key == NAMED:
            yield Chart(f"{key}-response", what.title, caption, _dots(means, "mean", what, labels))


def _limited(results: Results) -> str | None:
    return results.settings["study"].get("optimum", {}).get("limit", {}).get("metric")


def _curves(what: Metric, means: pd.DataFrame, across: Setting, between: Setting | None = None) -> Spec:
    traces: list[Spec] = []
    series = means.groupby(means["case"].map(between.level) if between else [0] * len(means))
    for number, (level, rows) in enumerate(series):
        name = between.labels[int(str(level))] if between else None
        aside = 0.5 * (number - (len(series) - 1) / 2) / len(series)
        marker = {"symbol": _SYMBOLS[number], "size": 8 if len(rows) < 10 else 5}
        *band, line = curve(rows, across, what, plots.SERIES[number], name, aside, **marker)
        traces = [*band, *traces, line]
    title = plain(across.axis[0])
    x_axis = axis(title, zeroline=False) if across.values else names_axis(title, across.labels)
    found = figure(traces, x_axis, axis(plain(what.heading)), 330)
    if between:
        found["layout"]["legend"]["title"] = {"text": plain(between.heading)}
    return found


def _heat_map(what: Metric, means: pd.DataFrame, across: Setting, down: Setting) -> Spec:
    cells: list[list[float | None]] = [[None] * len(across.labels) for _ in down.labels]
    for case, mean in zip(means["case"], numbers(means["mean"], what.scale), strict=True):
        cells[down.level[case]][across.level[case]] = mean
    digits = 0 if (largest := means["mean"].abs().max() * what.scale) >= 1000 else 1 if largest >= 10 else 2
    trace = {
        "type": "heatmap",
        "z": cells,
        "textfont": {"color": plots.INK},
        "xgap": 2,
        "ygap": 2,
        "texttemplate": f"%{{z:,.{digits}f}}" if len(across.labels) <= 10 else "",
        "hovertemplate": "%{z:,.2f}<extra></extra>",
        **plots.shades(what.heading, "#f1f7fb", "#3f9fd8"),
    }
    axes = (
        names_axis(plain(each.heading), each.labels) | {"showline": False, "ticks": ""}
        for each in (across, down)
    )
    return figure([trace], next(axes), next(axes), max(330, 80 + 22 * len(down.labels)))


def _dots(rows: pd.DataFrame, value: str, what: Metric, labels: CaseLabels, **x_axis: Any) -> Spec:
    """A row for each case, with a point and its interval."""
    trace = points(rows, value, what.scale, "x", plots.BLUE) | {"y": list(range(len(rows)))}
    title, names = _rows(rows["case"], labels)
    y_axis = names_axis(title, names, downward=True) | {"showgrid": True}
    return figure([trace], axis(plain(what.heading), **x_axis), y_axis, rows_height(names))


def _rows(cases: Iterable[str], labels: CaseLabels) -> tuple[str, list[str]]:
    """The title of an axis of cases, and their names on it."""
    if len(labels.settings) > 1:
        return "Case", [labels.in_words(case) for case in cases]
    (setting,) = labels.settings
    return plain(setting.heading), [labels.cells(case)[0] for case in cases]


def _differences(results: Results, labels: CaseLabels) -> Iterator[Chart]:
    for key, rows in _by_figure(results, "differences", "difference"):
        what, baseline = labels.metric(key), against(list(rows["baseline"]), labels)
        title = f"Difference in {what.words} from {baseline}"
        gaps = what.of_differences._replace(title=title)
        dots = _dots(rows, "difference", gaps, labels, rangemode="tozero", zerolinecolor=plots.INK)
        caption = f"Each case's mean {what.words} less that of {baseline}"
        if has_gaps(results, key):
            caption += ", on the days when both have a value"
        elif labels.same_days:
            caption += ", on the same days"
        yield Chart(f"{key}-differences", title, f"{caption}{interval_words(rows)}.", dots)


def _box_plots(results: Results, labels: CaseLabels) -> Iterator[Chart]:
    key = next((name for name in results.summary["figures"] if name in ("profit", *COSTS)), None)
    if not key or labels.searched or (key == "profit" and "figure1" in results.tables):
        return
    what = labels.metric(key)
    by_case = results.tables["runs"].dropna(subset=key).groupby("case", sort=False)[key]
    boxes = pd.DataFrame([box(values.to_numpy(float))._asdict() for _, values in by_case])
    title, names = _rows((str(name) for name, _ in by_case), labels)
    chart = box_chart("box-plots", f"{what.title} by case", what, boxes, names)
    chart.figure["layout"]["yaxis"]["title"]["text"] = title
    yield chart
