"""The table that opens a study: its cases by its metrics, to the digits that the intervals support."""

from collections.abc import Iterator
from math import floor, log10
from typing import Any, NamedTuple

from simulation.labels.metrics import MISSED, Metric
from simulation.labels.wording import capitalised
from simulation.report.study.cases import CaseLabels
from simulation.report.tables import NOTHING, TitledTable, rows_of
from simulation.results.results import Results
from simulation.study.analysis.figures import BREAKDOWN

TITLE = "At a glance"
# So many columns of figures fit in a console's 80 letters.
MOST_COLUMNS = 4
_LARGE_AMOUNT = 100


class Rounded(NamedTuple):
    """A mean, how far its 95% interval reaches to either side, and the decimals that are worth showing."""

    mean: float
    margin: float | None
    decimals: int
    """Of the value as shown, so of a share's percentage. Below 0 for tens, hundreds and so on."""

    def decimals_of(self, what: Metric) -> int:
        """Beside a currency, where a small amount reads as a price, and a large one has no single decimal."""
        if not what.is_money or self.decimals > 1:
            return self.decimals
        return 2 if abs(self.mean) < _LARGE_AMOUNT else 0

    def text(self, what: Metric) -> str:
        numbers = (value * what.scale for value in (self.mean, self.margin) if value is not None)
        return " ± ".join(f"{round(x, self.decimals):z,.{max(self.decimals, 0)}f}" for x in numbers)


class Overview(NamedTuple):
    cases: list[str]
    figures: list[str]
    means: dict[tuple[str, str], Rounded]
    """By case and figure, for those that have a value."""
    note: str

    @property
    def has_cases_across(self) -> bool:
        return len(self.cases) <= MOST_COLUMNS


def rounded(row: dict[str, Any], what: Metric) -> Rounded:
    """From a row of `cases.csv`. The margin keeps two digits, and the mean ends where the margin does."""
    mean, usual = row["mean"], what.decimals(row["mean"])
    if row["low"] is None:
        is_whole = not what.is_money and round(mean * what.scale, 9) % 1 == 0
        return Rounded(mean, None, 0 if is_whole else usual)
    margin = (row["high"] - row["low"]) / 2
    first_digit = floor(log10(float(f"{margin * what.scale:.1e}")))
    decimals = 1 - first_digit
    # The second digit is not worth a decimal more than the metric usually has.
    return Rounded(mean, margin, decimals - 1 if decimals > usual else decimals)


def is_ranked(results: Results) -> bool:
    """Whether the report says which case does best. A search has its answer, and a replica its verdict."""
    is_search = not {"target", "optimum"}.isdisjoint(results.settings.get("study", {}))
    return not is_search and "agreement" not in results.tables


def cases_shown(results: Results, labels: CaseLabels) -> list[str]:
    """Those that answer a search, or else all."""
    answers = results.summary["answers"] if labels.searched else []
    return [answer["best_case"] for answer in answers if answer["best_case"]] or labels.cases


def figures_in_detail(results: Results) -> list[str]:
    """Those that get tables and charts of their own. The rest are only in the overview."""
    study = results.settings.get("study", {})
    asked = (
        {results.summary["figures"][0], *study.get("figures", ())} if results.summary["figures"] else set()
    )
    asked.add(study.get("optimum", {}).get("limit", {}).get("metric"))
    minor = {*BREAKDOWN, *([MISSED] if _is_always_0(results, MISSED) else [])}
    return [name for name in results.summary["figures"] if name in asked or name not in minor]


def overview(results: Results, labels: CaseLabels) -> Overview:
    shown, in_detail = set(cases_shown(results, labels)), figures_in_detail(results)
    rows = [row for row in rows_of(results, "cases") if row["case"] in shown and row["mean"] is not None]
    means = {(row["case"], row["figure"]): rounded(row, labels.metric(row["figure"])) for row in rows}
    telling = {name for (_, name), each in means.items() if each.mean or name in in_detail}
    return Overview(
        cases=list(dict.fromkeys(case for case, _ in means)),
        figures=[name for name in results.summary["figures"] if name in telling],
        means=means,
        note=_note(rows),
    )


def overview_tables(results: Results) -> Iterator[TitledTable]:
    """One table, unless both the cases and the metrics are too many to stand side by side."""
    labels = CaseLabels(results)
    found = overview(results, labels)

    def cell(case: str, figure: str) -> str:
        mean = found.means.get((case, figure))
        return mean.text(labels.metric(figure)) if mean else NOTHING

    if found.figures and found.has_cases_across:
        header = ["Metric", *(column_name(case, labels) for case in found.cases)]
        rows = [
            [labels.metric(figure).heading, *(cell(case, figure) for case in found.cases)]
            for figure in found.figures
        ]
        yield TitledTable(TITLE, header, rows, range(1, len(header)), found.note, "overview")
        return
    at_once = MOST_COLUMNS if len(labels.header) == 1 else MOST_COLUMNS - 1
    for first in range(0, len(found.figures), at_once):
        figures = found.figures[first : first + at_once]
        header = [*labels.header, *(labels.metric(figure).heading for figure in figures)]
        rows = [[*labels.cells(case), *(cell(case, figure) for figure in figures)] for case in found.cases]
        numeric = [*labels.numeric, *range(len(labels.header), len(header))]
        title = f"{TITLE}, continued" if first else TITLE
        yield TitledTable(title, header, rows, numeric, "" if first else found.note, "overview")


def column_name(case: str, labels: CaseLabels) -> str:
    if case == "all":
        return "Mean"
    words = labels.in_words(case)
    return words if words == case or labels.keys_of_named_cases else capitalised(words)


def _is_always_0(results: Results, figure: str) -> bool:
    return not any(row["mean"] for row in rows_of(results, "cases", figure=figure))


def _note(rows: list[dict[str, Any]]) -> str:
    days = sorted({row["n"] for row in rows})
    if days in ([], [1]):
        return "Each figure is that of a single day, so it has no interval."
    span = " to ".join(dict.fromkeys(f"{count:,}" for count in (days[0], days[-1])))
    if all(row["low"] is None for row in rows):
        return f"Means over {span} days. No figure varied from day to day, so none has an interval."
    note = f"Means over {span} days, ± their 95% intervals."
    if any(row["low"] is None for row in rows):
        note += " A figure without one did not vary."
    return note
