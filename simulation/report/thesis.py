"""The thesis's part of a study's report: the verdict, its findings, Tables 3 and 4, and Figure 1."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from crowdship.errors import counted
from simulation.labels.metrics import metric
from simulation.report import plots
from simulation.report.plots import Chart, Spec, axis, box_chart, figure, numbers, plain
from simulation.report.tables import NOTHING, TitledTable, p_value, rows_of
from simulation.results.results import Results, currency_of
from simulation.study.thesis import ALL_SIZES, CHAMELEON, EACH_OTHER, INIT, INSTANCES

_CALIBRATED = (
    "The budget of thesis-replica.toml and two readings of the thesis were calibrated on its Table 4, "
    "so agreement is no independent confirmation."
)
_NO_PROOF = (
    "Here and below, a claim of no difference holds if the test finds none, which few days make likely. "
    "The leaders are those with the highest means."
)
_CONTRADICTION = (
    "This is the finding as the thesis's Table 4 has it. Its text contradicts that table: it says that ALNS "
    "never improves on Init, but the table gives p = 0.015 at 75&75 and p = 0.003 at 100&100."
)

_PLOT_WIDTH = 56
_KEY = "|-- whiskers, [==] quartiles, # median, o the farthest outlier."


def verdict(results: Results) -> list[TitledTable]:
    """How far a study agrees with the published Table 4. Empty unless it was set against that table."""
    scores = rows_of(results, "agreement")
    if not scores:
        return []
    held = {(row["set"], row["finding"]): row["verdict"] for row in rows_of(results, "findings")}
    judged = sorted({number for _, number in held})
    header = ["Set", "Same verdict", "Effect size gap", *(f"Finding {number}" for number in judged)]
    rows = [
        [row["set"], f"{row['agreeing']} of {row['tests']}", f"{row['effect_distance']:.3f}"]
        + [held.get((row["set"], number), "") for number in judged]
        for row in scores
    ]
    totals = [row for row in scores if row["set"].startswith(ALL_SIZES)] or scores
    title = "Verdict: how many tests agree with the thesis's Table 4"
    if len(totals) == 1:
        title = (
            f"Verdict: {totals[0]['agreeing']} of {totals[0]['tests']} tests agree with the thesis's Table 4"
        )
    notes = [
        "A test agrees if it gives the thesis's verdict at the 5% level. The gap is the mean distance "
        "between our effect sizes (Cohen's d) and the thesis's.",
        _CALIBRATED,
    ]
    if {row["n"] for row in rows_of(results, "table3")} != {INSTANCES}:
        notes.append(
            f"The thesis has {INSTANCES} instances in a set and this study has not, so the tests differ in "
            "power: go by the effect sizes."
        )
    tests = rows_of(results, "table4")
    if untested := sum(row["published_f"] is not None and row["agrees"] is None for row in tests):
        notes.append(f"The count leaves out {counted(untested, 'test')} that could not be made here.")
    return [TitledTable(title, header, rows, [1, 2], " ".join(notes))]


def tables(results: Results) -> list[TitledTable]:
    return [*_findings(results), *_table_3(results), *_table_4(results)]


def _findings(results: Results) -> Iterator[TitledTable]:
    findings = rows_of(results, "findings")
    for number, claim in dict.fromkeys((row["finding"], row["claim"]) for row in findings):
        rows = [
            [r["set"], f"{r['verdict']}: {r['evidence']}", f"{r['paired_verdict']}: {r['paired_evidence']}"]
            for r in findings
            if r["finding"] == number
        ]
        # A folder of release 1.0.0 has no agreement, and holds a verdict on the thesis's text.
        note = _CONTRADICTION if number == 3 and "agreement" in results.tables else ""
        if number == 1:
            note = _NO_PROOF
        header = ["Set", "By the thesis's test", "By paired tests"]
        yield TitledTable(f"Finding {number}. {claim}", header, rows, note=note)


def _table_3(results: Results) -> Iterator[TitledTable]:
    means = rows_of(results, "table3")
    sets = list(dict.fromkeys(row["set"] for row in means))
    cells = {(row["algorithm"], row["set"]): _mean_and_deviation(row) for row in means}
    algorithms = list(dict.fromkeys(row["algorithm"] for row in means))
    currency = currency_of(results).name
    title = f"Table 3. Profit{f' ({currency})' if currency else ''}: mean (standard deviation)"
    if len(sets) > 3:
        rows = [[each, name, cell] for (name, each), cell in cells.items()]
        yield TitledTable(title, ["Set", "Algorithm", "Profit"], rows, [2])
    elif sets:
        rows = [[name, *(cells.get((name, each), NOTHING) for each in sets)] for name in algorithms]
        header = ["Algorithm", *(sets if sets != ["all"] else ["Profit"])]
        yield TitledTable(title, header, rows, range(1, len(sets) + 1))


def _mean_and_deviation(row: dict[str, Any]) -> str:
    return f"{row['mean']:,.2f} ({row['note'] or format(row['deviation'], ',.2f')})"


def _table_4(results: Results) -> Iterator[TitledTable]:
    several_sets = len({row["set"] for row in rows_of(results, "table4")}) > 1
    for against in (INIT, CHAMELEON, EACH_OTHER):
        if tests := rows_of(results, "table4", against=against):
            yield _anova(against, tests, several_sets)


def _anova(against: str, tests: list[dict[str, Any]], several_sets: bool) -> TitledTable:
    columns = {
        "Set": [row["set"] for row in tests],
        "Algorithm": [row["algorithm"] for row in tests],
        "F": [row["note"] or f"{row['f']:.3f}" for row in tests],
        "p": [p_value(row["p"]) for row in tests],
    }
    if any(row.get("published_f") for row in tests):
        columns["Thesis F"] = [
            f"{row['published_f']:.3f}" if row["published_f"] else NOTHING for row in tests
        ]
        columns["Thesis p"] = [p_value(row["published_p"]) for row in tests]
    if any(row.get("agrees") is not None for row in tests):
        columns["Agrees"] = [{True: "yes", False: "** NO", None: NOTHING}[row["agrees"]] for row in tests]
    if against != EACH_OTHER:
        columns["Paired p (Holm)"] = [row["paired_note"] or p_value(row["paired_p_holm"]) for row in tests]
    if not several_sets:
        del columns["Set"]
    title = f"Table 4. One-way ANOVA of profit against {against}"
    numeric = range(list(columns).index("F"), len(columns))
    return TitledTable(title, list(columns), list(zip(*columns.values(), strict=True)), numeric)


def charts(results: Results) -> Iterator[Chart]:
    profit = metric("profit", currency_of(results))
    for number, (title, boxes) in enumerate(_figure_1(results), 1):
        yield box_chart(f"box-plots-{number}", title, profit, boxes, list(map(str, boxes["algorithm"])))
    if "agreement" in results.tables:
        yield _effect_sizes(results.tables["table4"].dropna(subset="agrees"))


def console_plots(results: Results) -> Iterator[TitledTable]:
    """Figure 1, each set on a scale of its own."""
    note = _KEY
    for title, boxes in _figure_1(results):
        least, most = boxes["minimum"].min(), boxes["maximum"].max()
        if least < most:
            scale = f"{least:,.2f}".ljust(_PLOT_WIDTH // 2) + f"{most:,.2f}".rjust(_PLOT_WIDTH // 2)
            rows = [[str(row["algorithm"]), _box_plot(row, least, most)] for row in boxes.to_dict("records")]
            yield TitledTable(title, ["Algorithm", scale], rows, note=note)
            note = ""


def _figure_1(results: Results) -> Iterator[tuple[str, pd.DataFrame]]:
    if "figure1" in results.tables:
        for name, boxes in results.tables["figure1"].groupby("set", sort=False):
            yield "Figure 1. Box plots of profit" + ("" if name == "all" else f": {name}"), boxes


def _box_plot(row: dict[Any, Any], least: float, most: float) -> str:
    def at(name: str) -> int:
        return round((row[name] - least) / (most - least) * (_PLOT_WIDTH - 1))

    line = [" "] * _PLOT_WIDTH
    for first, last, fill in (("low", "high", "-"), ("q1", "q3", "=")):
        line[at(first) : at(last)] = fill * (at(last) - at(first))
    for name, mark in zip(
        ("minimum", "maximum", "low", "high", "q1", "q3", "median"), "oo||[]#", strict=True
    ):
        line[at(name)] = mark
    return "".join(line)


def _effect_sizes(tests: pd.DataFrame) -> Chart:
    ends = [0.0, round(float(tests["published_effect_size"].max()) * 1.1, 2)]
    line = {"color": plots.GREY, "width": 1}
    traces: list[Spec] = [
        {"x": ends, "y": ends, "mode": "lines", "line": line, "hoverinfo": "skip", "showlegend": False}
    ]
    for agrees, name, colour, symbol in (
        (True, "The same verdict", plots.BLUE, "circle"),
        (False, "Another verdict", plots.VERMILION, "x"),
    ):
        if len(own := tests[tests["agrees"] == agrees]):
            labels = own["set"] + ": " + own["algorithm"] + " against " + own["against"]
            points = {"x": numbers(own["published_effect_size"]), "y": numbers(own["effect_size"])}
            look = {"mode": "markers", "marker": {"color": colour, "symbol": symbol, "size": 8}}
            hover = {"text": list(map(plain, labels)), "hovertemplate": "%{text}<extra></extra>"}
            traces.append({"name": name} | points | look | hover)
    caption = "A point for each test of the thesis's Table 4. On the line, the two effect sizes are equal."
    found = figure(traces, axis("Effect size d in the thesis"), axis("Effect size d here"), 310)
    return Chart("effect-sizes", "Effect sizes, here and in the thesis", caption, found)
