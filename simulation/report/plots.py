"""What all of the page's charts share. A chart is plain data in Plotly's figure schema."""

from collections.abc import Iterable
from html import escape
from math import isfinite
from typing import Any, NamedTuple

import pandas as pd

from simulation.labels.metrics import Metric

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
BLUE, ORANGE, GREEN, VERMILION, SKY, PURPLE = "#0072b2", "#e69f00", "#009e73", "#d55e00", "#56b4e9", "#cc79a7"
INK, GREY, PALE = "#1c2530", "#8a94a0", "#dde2e8"
SERIES = (BLUE, ORANGE, GREEN, VERMILION, SKY, PURPLE, INK)

Spec = dict[str, Any]


class Chart(NamedTuple):
    name: str
    """Names the element, and the file that it downloads as."""
    title: str
    caption: str
    figure: Spec
    wide: bool = False


def figure(traces: Iterable[Spec], x: Spec, y: Spec, height: int = 310, **layout: Any) -> Spec:
    data = list(traces)
    has_legend = sum("name" in trace for trace in data) > 1 or "shapes" in layout
    return {
        "data": data,
        "layout": {
            "height": height,
            # Room enough for the usual labels, since Plotly draws a chart again whenever a margin must grow.
            "margin": {"l": 66, "r": 22, "t": 46 if has_legend else 16, "b": 56},
            "font": {"family": "Helvetica, Arial, sans-serif", "size": 12, "color": INK},
            "showlegend": has_legend,
            "legend": {"orientation": "h", "x": 0, "y": 1.01, "yanchor": "bottom", "traceorder": "normal"},
            "hovermode": "closest",
            "xaxis": x,
            "yaxis": y,
            **layout,
        },
    }


def axis(title: str, **more: Any) -> Spec:
    return {
        "title": {"text": title, "standoff": 10},
        "automargin": True,
        "gridcolor": "#eceff2",
        "zerolinecolor": GREY,
        "linecolor": GREY,
        "ticks": "outside",
        "ticklen": 4,
        "tickcolor": GREY,
        "exponentformat": "none",
        "separatethousands": True,
        **more,
    }


def names_axis(title: str, names: Iterable[object], downward: bool = False) -> Spec:
    """Names at 0, 1, 2 and so on, so that one which looks like a number or a date stays a name."""
    labels = [plain(name) for name in names]
    ends = [-0.6, len(labels) - 0.4]
    return axis(
        title,
        tickvals=list(range(len(labels))),
        ticktext=[label.replace(", ", ",<br>") if len(label) > 24 else label for label in labels],
        range=ends[::-1] if downward else ends,
        showgrid=False,
        zeroline=False,
    )


def plain(text: object) -> str:
    """Plotly reads a few HTML tags in its labels."""
    return escape(str(text), quote=False)


def numbers(values: Iterable[Any], scale: float = 1.0) -> list[float | None]:
    return [round(float(value) * scale, 6) if isfinite(value) else None for value in values]


def translucent(colour: str, opacity: float) -> str:
    return f"rgba({', '.join(map(str, bytes.fromhex(colour[1:])))}, {opacity})"


def shades(title: str, light: str, dark: str) -> Spec:
    """A scale of colours, with its key."""
    key = {"title": {"text": plain(title), "side": "right"}, "thickness": 12, "outlinewidth": 0}
    return {"colorscale": [[0, light], [1, dark]], "colorbar": key | {"separatethousands": True}}


def rows_height(names: list[str]) -> int:
    lines = max(name.count(", ") + 1 if len(name) > 24 else 1 for name in names)
    return max(200, 80 + len(names) * (12 + 15 * lines))


def box_chart(name: str, title: str, what: Metric, boxes: pd.DataFrame, names: list[str]) -> Chart:
    parts = {"lowerfence": "low", "q1": "q1", "median": "median", "q3": "q3", "upperfence": "high"}
    trace = {
        "type": "box",
        "orientation": "h",
        "y": list(range(len(boxes))),
        **{part: numbers(boxes[column]) for part, column in parts.items()},
        "line": {"color": BLUE, "width": 1.5},
        "fillcolor": translucent(BLUE, 0.18),
        "hoverinfo": "x",
        "xhoverformat": ",.2f",
    }
    outliers = [
        (row[end], k)
        for k, row in enumerate(boxes.to_dict("records"))
        for end, whisker in (("minimum", "low"), ("maximum", "high"))
        if row[end] != row[whisker]
    ]
    marks: Spec = {
        "mode": "markers",
        "marker": {"color": BLUE, "symbol": "circle-open"},
        "hoverinfo": "x",
    }
    marks |= {"x": [x for x, _ in outliers], "y": [y for _, y in outliers]}
    caption = (
        f"Quartiles and median of {what.words}. Whiskers reach the last day within 1.5 box lengths; a circle "
        "is the farthest day beyond them."
    )
    x_axis, y_axis = axis(plain(what.heading)), names_axis("", names, downward=True)
    return Chart(name, title, caption, figure([trace, marks], x_axis, y_axis, rows_height(names) + 40))
