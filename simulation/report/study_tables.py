"""A study's results as titled tables of plain text, for the console and the page alike."""

from collections.abc import Iterator, Sequence
from math import floor, log10
from typing import Any, NamedTuple

import pandas as pd

from simulation.results import Results

_TITLES = {"hindsight_share": "Share of hindsight"}
_NOTHING = "-"
_NAMES = ("case", "baseline", "set", "algorithm", "run", "error")


class TitledTable(NamedTuple):
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    numeric: Sequence[int] = ()
    """The columns to align on the right."""
    note: str = ""


def study_tables(results: Results) -> list[TitledTable]:
    """Every table of a study, in reading order."""
    return [*case_tables(results), *solver_tables(results), *closing_tables(results)]


def case_tables(results: Results) -> Iterator[TitledTable]:
    for figure in results.summary["figures"]:
        yield _means(figure, _rows(results, "cases", figure=figure))
        if differences := _rows(results, "differences", figure=figure):
            yield _differences(figure, differences)


def solver_tables(results: Results) -> Iterator[TitledTable]:
    """The thesis's Tables 3 and 4."""
    means = _rows(results, "table3")
    if not means:
        return
    sets = list(dict.fromkeys(row["set"] for row in means))
    cells = {(row["algorithm"], row["set"]): _mean_and_deviation(row) for row in means}
    algorithms = list(dict.fromkeys(row["algorithm"] for row in means))
    title = "Table 3. Profit: mean (standard deviation)"
    if len(sets) <= 3:
        rows = [[name, *(cells.get((name, each), _NOTHING) for each in sets)] for name in algorithms]
        yield TitledTable(
            title, ["Algorithm", *(sets if sets != ["all"] else ["Profit"])], rows, range(1, len(sets) + 1)
        )
    else:
        rows = [[each, name, cell] for (name, each), cell in cells.items()]
        yield TitledTable(title, ["Set", "Algorithm", "Profit"], rows, [2])
    for against in ("Init", "Chameleon", "each other"):
        if tests := _rows(results, "table4", against=against):
            yield _anova(against, tests, len(sets) > 1)


def closing_tables(results: Results) -> Iterator[TitledTable]:
    """The verdicts on the thesis's findings, and the runs that failed."""
    findings = _rows(results, "findings")
    for number, claim in dict.fromkeys((row["finding"], row["claim"]) for row in findings):
        rows = [
            [r["set"], f"{r['verdict']}: {r['evidence']}", f"{r['paired_verdict']}: {r['paired_evidence']}"]
            for r in findings
            if r["finding"] == number
        ]
        yield TitledTable(
            f"Finding {number}. {claim}", ["Set", "By the thesis's test", "By paired tests"], rows
        )
    if failures := _rows(results, "failures"):
        by_error: dict[str, list[str]] = {}
        for row in failures:
            by_error.setdefault(row["error"], []).append(row["run"])
        rows = [[runs[0], f"{len(runs) - 1:,}", error] for error, runs in by_error.items()]
        note = "The figures above leave these out. The same command tries them again."
        yield TitledTable("Failed runs", ["Run", "More like it", "Cause"], rows, [1], note)


def title_of(figure: str) -> str:
    return _TITLES.get(figure) or figure.replace("_", " ").capitalize()


def _rows(results: Results, name: str, **wanted: str) -> list[dict[str, Any]]:
    """A table's rows that have the wanted values, with None for blanks and names as text."""
    table = results.tables.get(name, pd.DataFrame())
    return [
        {
            str(key): None if pd.isna(value) or value == "" else str(value) if key in _NAMES else value
            for key, value in row.items()
        }
        for row in table.to_dict("records")
        if all(row[key] == value for key, value in wanted.items())
    ]


def _means(figure: str, cases: list[dict[str, Any]]) -> TitledTable:
    show = _Format(figure, cases)
    rows = [
        [row["case"], f"{row['n']:,}", show(row["mean"]), show(row["deviation"]), show.interval(row)]
        for row in cases
    ]
    return TitledTable(show.title, ["Case", "n", "Mean", "Deviation", "95% interval"], rows, range(1, 5))


def _differences(figure: str, differences: list[dict[str, Any]]) -> TitledTable:
    show = _Format(figure, differences)
    baselines = list(dict.fromkeys(row["baseline"] for row in differences))
    rows = [
        [
            row["case"],
            show(row["difference"], "+"),
            show.interval(row, "+"),
            _p(row["p_holm"]),
            f"{row['wins']}/{row['ties']}/{row['losses']}",
        ]
        for row in differences
    ]
    against = baselines[0]
    if len(baselines) > 1:
        shared = [part for part in against.split(", ") if all(part in b.split(", ") for b in baselines)]
        against = f"the matching case with {', '.join(shared)}"
    header = ["Case", "Difference", "95% interval", "p (Holm)", "Higher/tied/lower"]
    return TitledTable(f"{show.title}: paired differences from {against}", header, rows, range(1, 5))


def _anova(against: str, tests: list[dict[str, Any]], several_sets: bool) -> TitledTable:
    columns = {
        "Set": [row["set"] for row in tests],
        "Algorithm": [row["algorithm"] for row in tests],
        "F": [row["note"] or f"{row['f']:.3f}" for row in tests],
        "p": [_p(row["p"]) for row in tests],
    }
    if any(row.get("published_f") for row in tests):
        columns["Thesis F"] = [
            f"{row['published_f']:.3f}" if row["published_f"] else _NOTHING for row in tests
        ]
        columns["Thesis p"] = [_p(row["published_p"]) for row in tests]
    if against != "each other":
        columns["Paired p"] = [row["paired_note"] or _p(row["paired_p_holm"]) for row in tests]
    if not several_sets:
        del columns["Set"]
    title = f"Table 4. One-way ANOVA of profit against {against}"
    numeric = range(list(columns).index("F"), len(columns))
    return TitledTable(title, list(columns), list(zip(*columns.values(), strict=True)), numeric)


def _mean_and_deviation(row: dict[str, Any]) -> str:
    return f"{row['mean']:,.2f} ({row['note'] or format(row['deviation'], ',.2f')})"


def _p(value: float | None) -> str:
    if value is None:
        return _NOTHING
    return f"{value:.3f}" if value >= 0.001 else f"{value:.1e}" if value > 1e-300 else "<1e-300"


class _Format:
    """How one figure is written in one table: shares as percentages, small values with more decimals."""

    def __init__(self, figure: str, rows: list[dict[str, Any]]) -> None:
        share = figure.endswith(("_rate", "_share"))
        self.title = title_of(figure) + (", %" if share else "")
        self._scale = 100 if share else 1
        largest = max(abs(row.get("mean") or row.get("difference") or 0) for row in rows) * self._scale
        self._decimals = 2 - floor(log10(largest)) if 1e-6 < largest < 0.1 else 2

    def __call__(self, value: float | None, sign: str = "") -> str:
        return _NOTHING if value is None else f"{value * self._scale:{sign}z,.{self._decimals}f}"

    def interval(self, row: dict[str, Any], sign: str = "") -> str:
        return row["note"] or f"{self(row['low'], sign)} to {self(row['high'], sign)}"
