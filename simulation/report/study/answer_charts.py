"""The curves behind the answer to a target, an optimum or a precision."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from simulation.labels.metrics import metric
from simulation.labels.wording import in_sentence
from simulation.report import plots
from simulation.report.plots import Chart, Spec, axis, figure, numbers, plain
from simulation.report.study.cases import CaseLabels, Setting
from simulation.report.study.curves import caption_of, curve, points
from simulation.report.study.tables import against
from simulation.results.results import Results
from simulation.scenario.study import FRESH, Level, Optimum, Precision, StudySettings, Target

MOST_SEARCHES = 12
_DASHED = {"mode": "lines", "line": {"color": plots.INK, "width": 1.3, "dash": "dash"}, "hoverinfo": "skip"}


def answer_charts(results: Results, labels: CaseLabels) -> Iterator[Chart]:
    if "answers" not in results.summary:
        return
    study, answers = StudySettings.model_validate(results.settings["study"]), results.summary["answers"]
    if study.precision and len(results.tables["precision"]):
        yield _precision(results, study.precision, labels)
    searched = [setting for setting in labels.settings if setting.key in labels.searched]
    means = results.tables["cases"].dropna(subset="mean")
    for number, answer in enumerate(answers[:MOST_SEARCHES] if searched else (), 1):
        prefix = f"{answer['case']}, {labels.searched[0]}="
        own = means[means["case"].str.startswith(prefix)] if len(answers) > 1 else means
        if (own["figure"] != answer["metric"]).all():
            continue
        if study.target:
            charts = [_target(own, searched[0], study.target, answer)]
        else:
            assert study.optimum
            charts = list(_optimum(own, searched, study.optimum))
        for chart in charts:
            if len(answers) > 1:
                title = f"{chart.title}: {labels.in_words(answer['case'])}"
                chart = chart._replace(name=f"{chart.name}-{number}", title=title)
            yield chart


def _level(level: Level, setting: Setting, name: str) -> Spec:
    what = metric(level.metric, setting.currency)
    ends = numbers([setting.values[0], setting.values[-1]], setting.axis[1])
    return {
        "name": plain(f"{name}: {what.show(level.level)}"),
        "x": ends,
        "y": [level.level * what.scale] * 2,
        **_DASHED,
    }


def _along(setting: Setting, name: str, traces: list[Spec]) -> Spec:
    heading = metric(name, setting.currency).heading
    return figure(traces, axis(plain(setting.axis[0]), zeroline=False), axis(plain(heading)), 340)


def _title(name: str, *settings: Setting) -> str:
    return f"{metric(name).title} against {' and '.join(in_sentence(each.title) for each in settings)}"


def _target(means: pd.DataFrame, setting: Setting, target: Target, answer: dict[str, Any]) -> Chart:
    what, scale, rows = metric(target.metric), setting.axis[1], means[means["figure"] == target.metric]
    traces = [*curve(rows, setting, what, plots.BLUE, size=5), _level(target, setting, "Target")]
    caption = caption_of(what, rows, " at each value tried")
    if answer["reached"]:
        mark = _star(rows[rows["case"] == answer["best_case"]], setting, target.metric, "Answer")
        del mark["error_y"]
        traces.append(mark)
        if answer["low"] is not None or answer["high"] is not None:
            ends = [
                setting.values[k] if answer[end] is None else answer[end]
                for end, k in (("low", 0), ("high", -1))
            ]
            line = {"mode": "lines", "line": {"color": plots.VERMILION, "width": 4}, "hoverinfo": "x"}
            level = [target.level * what.scale] * 2
            traces.insert(-1, {"name": "Its 95% interval", "x": numbers(ends, scale), "y": level, **line})
    return Chart("target", _title(target.metric, setting), caption, _along(setting, target.metric, traces))


def _star(row: pd.DataFrame, setting: Setting, name: str, label: str) -> Spec:
    mark: Spec = points(row, "mean", metric(name).scale, "y", plots.VERMILION) | {
        "name": label,
        "x": _at(row, setting),
    }
    mark["marker"] |= {"symbol": "star", "size": 15}
    return mark


def _at(rows: pd.DataFrame, setting: Setting) -> list[float | None]:
    return numbers((setting.values[setting.level[case]] for case in rows["case"]), setting.axis[1])


def _optimum(means: pd.DataFrame, settings: list[Setting], optimum: Optimum) -> Iterator[Chart]:
    is_fresh, limit = means["case"].str.endswith(FRESH), optimum.limit
    tried, fresh = (rows[rows["figure"] == optimum.metric] for rows in (means[~is_fresh], means[is_fresh]))
    limited = means[~is_fresh & (means["figure"] == (limit.metric if limit else ""))]
    misses = tried["case"].isin(limited["case"][limited["mean"].map(limit.margin) < 0] if limit else [])
    what = metric(optimum.metric)
    if len(settings) == 2:
        yield _map(tried[~misses], tried[misses], fresh, settings, optimum.metric)
    for number, setting in enumerate(settings, 1):
        if len(settings) == 1:
            traces = curve(tried, setting, what, plots.BLUE, "Days of the search", size=5)
            caption = caption_of(what, tried, " at each value tried")
        else:
            traces = [_trials(tried[~misses], setting, optimum.metric, "Tried", plots.BLUE, "circle")]
            caption = caption_of(what, tried, " for each setting tried", with_interval=False)
            caption += " The other settings differ from point to point."
        if misses.any():
            traces.append(
                _trials(tried[misses], setting, optimum.metric, "Beyond the limit", plots.GREY, "x")
            )
        traces += [_star(fresh, setting, optimum.metric, "Winner, on fresh days")] * bool(len(fresh))
        name = "optimum" + f"-by-key-{number}" * (len(settings) > 1)
        yield Chart(name, _title(optimum.metric, setting), caption, _along(setting, optimum.metric, traces))
    if limit and len(settings) == 1 and len(limited):
        (setting,) = settings
        traces = [
            *curve(limited, setting, metric(limit.metric), plots.BLUE, size=5),
            _level(limit, setting, "Limit"),
        ]
        caption = caption_of(metric(limit.metric), limited, " at each value tried")
        yield Chart("limit", _title(limit.metric, setting), caption, _along(setting, limit.metric, traces))


def _trials(rows: pd.DataFrame, setting: Setting, name: str, label: str, colour: str, symbol: str) -> Spec:
    trace: Spec = points(rows, "mean", metric(name).scale, "y", colour) | {
        "name": label,
        "x": _at(rows, setting),
    }
    del trace["error_y"]
    trace["marker"] |= {"symbol": symbol, "size": 7}
    return trace


def _map(
    allowed: pd.DataFrame, beyond: pd.DataFrame, winner: pd.DataFrame, settings: list[Setting], name: str
) -> Chart:
    across, up = settings
    what = metric(name, across.currency)

    def placed(rows: pd.DataFrame, label: str, **marker: Any) -> Spec:
        hover = {
            "customdata": numbers(rows["mean"], what.scale),
            "hovertemplate": "%{customdata:,.2f}<extra></extra>",
        }
        return {
            "name": label,
            "mode": "markers",
            "x": _at(rows, across),
            "y": _at(rows, up),
            "marker": marker,
            **hover,
        }

    shades = plots.shades(what.heading, "#c6dff0", "#003a5c")
    traces = [
        placed(allowed, "Tried", color=numbers(allowed["mean"], what.scale), size=9, **shades),
        placed(beyond, "Beyond the limit", color=plots.GREY, symbol="x", size=7),
        placed(winner, "Winner", color=plots.VERMILION, symbol="star-open", size=20),
    ]
    x_axis, y_axis = (axis(plain(each.axis[0]), zeroline=False) for each in settings)
    found = figure([trace for trace in traces if trace["x"]], x_axis, y_axis, 340)
    caption = caption_of(what, pd.concat([allowed, beyond]), " for each setting tried", with_interval=False)
    return Chart("optimum", _title(name, *settings), caption, found)


def _precision(results: Results, precision: Precision, labels: CaseLabels) -> Chart:
    steps = results.tables["precision"]
    what, days = labels.metric(precision.metric).of_differences, numbers(steps["replications"])
    quantity = f"the mean {what.words}"
    if precision.of == "differences":
        baseline = against(list(results.tables["differences"]["baseline"]), labels)
        quantity = f"the difference in {what.words} from {baseline}"
    # The first few intervals are so wide that they would flatten the rest.
    shown = slice(int((steps["replications"] < min(5, steps["replications"].max())).sum()), None)
    line = {"mode": "lines+markers", "line": {"color": plots.BLUE, "width": 2}, "marker": {"size": 4}}
    traces = [
        {"name": label, "x": days[shown], "y": numbers(steps[column], what.scale)[shown], **look}
        for label, column, look in (
            ("Least precise interval", "half_width", line),
            ("Asked for", "allowed", _DASHED),
        )
    ]
    y_axis = axis(plain(what._replace(title=f"Half-width for {quantity}").heading), rangemode="tozero")
    caption = f"How far the 95% confidence interval of {quantity} reaches to either side, as days are added."
    return Chart(
        "precision", f"Precision of {quantity}", caption, figure(traces, axis("Replications"), y_axis)
    )
