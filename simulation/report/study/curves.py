"""Means with their intervals, as the traces of a chart."""

import pandas as pd

from simulation.labels.metrics import Metric
from simulation.report import plots
from simulation.report.plots import Spec, numbers, plain
from simulation.report.study.cases import Setting


def interval_words(rows: pd.DataFrame) -> str:
    """The end of a caption, which speaks of intervals only as far as they are drawn."""
    if rows["low"].isna().all():
        return ""
    return ", with its 95% confidence interval" + (" where it has one" if rows["low"].isna().any() else "")


def caption_of(what: Metric, rows: pd.DataFrame, where: str = "", with_interval: bool = True) -> str:
    """Of a chart of these means."""
    caption = f"The mean {what.words} over days{where}"
    if with_interval:
        caption += interval_words(rows)
    fewest, most = rows["n"].agg(["min", "max"])
    return f"{caption}." if fewest == most else f"{caption}. The means are over {fewest:,} to {most:,} days."


def points(rows: pd.DataFrame, value: str, scale: float, along: str, colour: str) -> Spec:
    low, high = rows["low"].astype(float), rows["high"].astype(float)
    bars = {"array": numbers(high - rows[value], scale), "arrayminus": numbers(rows[value] - low, scale)}
    return {
        "mode": "markers",
        along: numbers(rows[value], scale),
        f"error_{along}": bars | {"symmetric": False, "color": colour, "thickness": 1.5, "width": 4},
        "marker": {"color": colour, "size": 8},
        "text": [plain(case) for case in rows["case"]],
        "hovertemplate": f"%{{text}}<br>%{{{along}:,.2f}}<extra></extra>",
    }


def curve(
    rows: pd.DataFrame,
    across: Setting,
    what: Metric,
    colour: str,
    name: str | None = None,
    aside: float = 0,
    **marker: object,
) -> list[Spec]:
    """Along a quantity, a line in a band. Along any other setting, points with bars, moved `aside`."""
    rows = rows.assign(level=rows["case"].map(across.level)).sort_values("level")
    x = numbers(across.values[k] * across.axis[1] if across.values else k + aside for k in rows["level"])
    trace: Spec = points(rows, "mean", what.scale, "y", colour) | {"x": x}
    trace |= {"showlegend": False} if name is None else {"name": plain(name)}
    trace["marker"] |= marker
    if not across.values:
        return [trace]
    trace |= {"mode": "lines+markers", "line": {"color": colour, "width": 2}}
    del trace["error_y"]
    high, low = (rows[end].astype(float).fillna(rows["mean"]) for end in ("high", "low"))
    band = {"x": x + x[::-1], "y": numbers([*high, *low[::-1]], what.scale), "fill": "toself", "mode": "none"}
    return [
        band | {"fillcolor": plots.translucent(colour, 0.16), "hoverinfo": "skip", "showlegend": False},
        trace,
    ]
