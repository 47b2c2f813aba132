"""Drawing the page's charts with Matplotlib, at the width of a journal's column and without a browser."""

import re
import warnings
from collections.abc import Callable
from html import unescape
from io import BytesIO
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.ticker import FuncFormatter, MaxNLocator
from rich.cells import cell_len

from simulation.report.paper.latex import unnumbered
from simulation.report.paper.letters import Fonts, code_point
from simulation.report.plots import BLUE, Chart, Spec, plain
from simulation.report.terminal import wrap

COLUMN_INCHES = 3.35
# Of a chart's height on the page, in pixels.
_USUAL_MARGINS = 70
_PIXELS_PER_INCH = 135
_HEIGHT_WHILE_MEASURING = 20
_STYLE: Any = {
    "font.size": 8,
    "xtick.labelsize": 7,
    "ytick.labelsize": 7,
    "legend.fontsize": 7,
    "legend.title_fontsize": 7,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "text.parse_math": False,
    "text.usetex": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "crowdship-sim",
}
_MARKERS = {"square": "s", "diamond": "D", "triangle-up": "^", "triangle-down": "v", "x": "X", "cross": "P"}
_MARKERS |= {"star": "*"}
_DASHES = {"dash": "--", "dot": ":"}


def draw(chart: Chart, fonts: Fonts) -> dict[str, bytes]:
    """The chart as `pdf` and as `svg`. The same chart and fonts give the same bytes.

    The PDF is for a figure with a caption. The SVG may be seen alone, so it has the title in it.
    """
    title = unnumbered(chart.title)
    stand_ins = {ord(letter): code_point(letter) for letter in fonts.missing}
    # Publishers refuse Type 3, but Matplotlib can embed nothing else of a font that is not TrueType.
    style = _STYLE | {"font.family": fonts.families, "pdf.fonttype": 42 if fonts.all_truetype else 3}
    pdf, svg = BytesIO(), BytesIO()
    with rc_context(style), warnings.catch_warnings():
        printable = _with_texts(chart.figure, lambda text: text.translate(stand_ins))
        _figure(printable).savefig(pdf, format="pdf", metadata={"CreationDate": None})
        if fonts.missing:  # An SVG keeps its text, which the reader's own fonts may be able to show.
            warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        _figure(chart.figure, plain(title)).savefig(svg, format="svg", metadata={"Date": None})
    return {"pdf": pdf.getvalue(), "svg": svg.getvalue()}


def _with_texts(spec: Any, change: Callable[[str], str]) -> Any:
    if isinstance(spec, dict):
        return {key: _with_texts(value, change) for key, value in spec.items()}
    if isinstance(spec, list):
        return [_with_texts(value, change) for value in spec]
    return change(spec) if isinstance(spec, str) else spec


def _figure(spec: Spec, title: str = "") -> Figure:
    layout = spec["layout"]
    figure = Figure((COLUMN_INCHES, _HEIGHT_WHILE_MEASURING), layout="constrained")
    axes = figure.subplots()
    for trace in spec["data"]:
        {"box": _boxes, "heatmap": _heat_map, "bar": _bars}.get(trace.get("type"), _points)(axes, trace)
    for along in "xy":
        _axis(axes, along, layout[f"{along}axis"])
    heading = _text(title, 46)
    if layout["showlegend"] and (names := axes.get_legend_handles_labels()[1]):
        columns = max(48 // (max(map(cell_len, names)) + 6), 1)
        legend_title = _text(layout["legend"].get("title", {}).get("text", ""), 48)
        # Matplotlib would draw a title and a legend at the top over one another.
        place: Any = "outside lower center" if heading else "outside upper center"
        figure.legend(loc=place, ncols=columns, frameon=False, title=legend_title or None)
    if heading:
        figure.suptitle(heading, fontsize=8)
    _fit_x_axis(figure, axes, layout["xaxis"])
    _make_room(figure, axes, layout)
    return figure


def _fit_x_axis(figure: Figure, axes: Axes, spec: Spec) -> None:
    """Beside long names the plot is narrow, so that its own names may collide and its title stick out."""
    ConstrainedLayoutEngine().execute(figure)
    if axes.xaxis.label.get_window_extent().x1 > figure.bbox.x1:
        axes.set_xlabel(axes.get_xlabel(), loc="right")
    boxes = [name.get_window_extent().padded(1) for name in axes.get_xticklabels()]
    if "tickvals" in spec and any(left.overlaps(right) for left, right in pairwise(boxes)):
        names = [_text(name.replace("<br>", " "), 28) for name in spec["ticktext"]]
        axes.set_xticks(spec["tickvals"], names, rotation=90)


def _make_room(figure: Figure, axes: Axes, layout: Spec) -> None:
    """Makes the figure high enough for its plot and all the words around it."""

    def inches(artist: Artist) -> float:
        return artist.get_window_extent().height / figure.dpi

    plot = (layout["height"] - _USUAL_MARGINS) / _PIXELS_PER_INCH
    if "tickvals" in layout["yaxis"]:
        names = axes.get_yticklabels()
        plot = max(plot, len(names) * (max(map(inches, names)) + 0.04))
    # A colour bar has axes of its own.
    plot = max(plot, *(inches(each.yaxis.label) for each in figure.axes))
    around = [*figure.legends, *figure.texts, axes.xaxis.label]
    ticks = max(map(inches, axes.get_xticklabels()), default=0)
    figure.set_figheight(plot + ticks + sum(inches(artist) + 0.08 for artist in around) + 0.15)


def _text(label: str, width: int = 60) -> str:
    lines = ("".join(filter(str.isprintable, unescape(line))) for line in label.split("<br>"))
    return "\n".join(part for line in lines for part in wrap(line, width))


def _colour(css: str) -> Any:
    if not css.startswith("rgba"):
        return css
    *channels, opacity = map(float, re.findall(r"[\d.]+", css))
    return (*(channel / 255 for channel in channels), opacity)


def _floats(values: Any) -> Any:
    return np.array(values, dtype=float)


def _label(trace: Spec) -> str:
    """Matplotlib leaves out a label that begins with an underscore."""
    if "name" not in trace or not trace.get("showlegend", True):
        return "_"
    return re.sub("^_", " _", _text(trace["name"], 44))


def _points(axes: Axes, trace: Spec) -> None:
    x, y, marker, line = (
        _floats(trace["x"]),
        _floats(trace["y"]),
        trace.get("marker", {}),
        trace.get("line", {}),
    )
    if trace.get("fill"):
        axes.fill(x, y, color=_colour(trace["fillcolor"]), linewidth=0, label=_label(trace))
        return
    symbol, size = marker.get("symbol", "circle"), 0.5 * marker.get("size", 6)
    shape = _MARKERS.get(symbol.removesuffix("-open"), "o")
    if "colorscale" in marker:
        dots = axes.scatter(
            x, y, (1.2 * size) ** 2, _floats(marker["color"]), cmap=_scale(marker), label=_label(trace)
        )
        _colour_bar(axes, dots, marker)
        return
    colour = _colour(marker.get("color") or line.get("color", BLUE))
    axes.plot(
        x,
        y,
        color=colour,
        marker=shape if "markers" in trace["mode"] else "",
        markersize=size,
        markeredgewidth=0.7,
        markerfacecolor="none" if symbol.endswith("-open") else colour,
        linestyle=_DASHES.get(line.get("dash", ""), "-") if "lines" in trace["mode"] else "",
        linewidth=0.55 * line.get("width", 2),
        drawstyle="steps-post" if line.get("shape") == "hv" else "default",
        label=_label(trace),
    )
    for along in "xy":
        if bars := trace.get(f"error_{along}"):
            lengths: Any = {f"{along}err": np.maximum(_floats([bars["arrayminus"], bars["array"]]), 0)}
            axes.errorbar(x, y, **lengths, fmt="none", ecolor=colour, elinewidth=0.8, capsize=2, capthick=0.8)


def _bars(axes: Axes, trace: Spec) -> None:
    look: Any = {"color": _colour(trace["marker"]["color"]), "label": _label(trace)}
    if trace.get("orientation") == "h":
        axes.barh(trace["y"], trace["x"], trace["width"], **look)
    else:
        axes.bar(trace["x"], _floats(trace["y"]), trace["width"], **look)


def _boxes(axes: Axes, trace: Spec) -> None:
    parts = {"whislo": "lowerfence", "q1": "q1", "med": "median", "q3": "q3", "whishi": "upperfence"}
    colour, fill = trace["line"]["color"], _colour(trace["fillcolor"])
    for k, y in enumerate(trace["y"]):
        low, q1, median, q3, high = (trace[name][k] for name in parts.values())
        axes.barh(y, q3 - q1, 0.5, q1, color=fill, edgecolor=colour, linewidth=0.8)
        axes.hlines([y, y], [low, q3], [q1, high], colour, linewidth=0.8)
        axes.vlines(
            [low, median, high], y - _floats([1, 2, 1]) / 8, y + _floats([1, 2, 1]) / 8, colour, linewidth=0.8
        )
    axes.use_sticky_edges = False


def _heat_map(axes: Axes, trace: Spec) -> None:
    cells = _floats(trace["z"])
    edges = (np.arange(size + 1) - 0.5 for size in cells.shape[::-1])
    _colour_bar(
        axes, axes.pcolormesh(*edges, cells, cmap=_scale(trace), edgecolors="white", linewidth=0.5), trace
    )
    if digits := re.search(r"\.(\d)f", trace["texttemplate"]):
        texts = {at: f"{value:,.{digits[1]}f}" for at, value in np.ndenumerate(cells) if np.isfinite(value)}
        if cells.shape[1] * (max(map(len, texts.values()), default=0) + 1) <= 36:
            for (row, column), text in texts.items():
                axes.text(column, row, text, ha="center", va="center", fontsize=6)


def _scale(spec: Spec) -> LinearSegmentedColormap:
    return LinearSegmentedColormap.from_list("", [(at, colour) for at, colour in spec["colorscale"]])


def _colour_bar(axes: Axes, drawn: Any, spec: Spec) -> None:
    bar = axes.figure.colorbar(
        drawn, label=_text(spec["colorbar"]["title"]["text"], 30), format=FuncFormatter(_tick)
    )
    bar.solids.set_rasterized(False)  # type: ignore[union-attr]
    bar.solids.set_edgecolor("face")  # type: ignore[union-attr]


def _tick(value: float, position: object) -> str:
    return f"{value:z,.10g}".replace("-", "\N{MINUS SIGN}")


def _axis(axes: Axes, along: str, spec: Spec) -> None:
    axis = axes.xaxis if along == "x" else axes.yaxis
    axis.set_label_text(_text(spec["title"]["text"], 32 if along == "y" else 30))
    if "tickvals" in spec:
        labels = [_text(label, 24 if along == "y" else 14) for label in spec["ticktext"]]
        axis.set_ticks(spec["tickvals"], labels)
    else:
        axis.set_major_locator(MaxNLocator(4 if along == "x" else 5, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(FuncFormatter(_tick))
    if spec.get("showgrid", True):
        axis.grid(True, color="#eceff2", linewidth=0.5)
    if spec.get("rangemode") == "tozero":
        (axes.axvline if along == "x" else axes.axhline)(0, color=spec["zerolinecolor"], linewidth=0.6)
        axes.update_datalim([(0, 0)], along == "x", along == "y")
        axes.autoscale(axis="x" if along == "x" else "y")
    if "range" in spec:
        axes.set(**{f"{along}lim": spec["range"]})
