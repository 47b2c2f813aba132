"""A study's results as titled tables of plain text, for the console, the page and a paper alike."""

from collections.abc import Iterator
from typing import Any

from simulation.labels.metrics import COSTS, MISSED
from simulation.labels.wording import capitalised
from simulation.report import thesis
from simulation.report.study.cases import CaseLabels
from simulation.report.study.overview import figures_in_detail, overview_tables
from simulation.report.tables import Numbers, TitledTable, has_gaps, p_value, rows_of
from simulation.results.results import Results
from simulation.scenario.study import FRESH, StudySettings
from simulation.study.analysis.statistics import SIGNIFICANCE

Row = dict[str, Any]
_UNCORRECTED = (
    "Only p is corrected for the number of comparisons, so it can pass 0.05 where an interval excludes 0."
)
_GAPS = "Days without a value are left out, so the means are not all over the same days."


def opening_tables(results: Results) -> list[TitledTable]:
    """The verdict on a replica, and the cases by metrics."""
    return [*thesis.verdict(results), *overview_tables(results)]


def study_tables(results: Results) -> list[TitledTable]:
    """Every table of a study but those that open it, in reading order."""
    return [table for part in leading_and_other_tables(results) for table in part]


def leading_and_other_tables(results: Results) -> tuple[list[TitledTable], list[TitledTable]]:
    """A replica leads with the thesis's tables. Any other study has them after its own."""
    labels = CaseLabels(results)
    own = list((_search_tables if labels.searched else _case_tables)(results, labels))
    of_solvers = [in_words(table, labels) for table in thesis.tables(results)]
    leading, others = (of_solvers, own) if "agreement" in results.tables else ([], [*own, *of_solvers])
    return leading, [*others, *_failures(results, labels)]


def in_words(table: TitledTable, labels: CaseLabels) -> TitledTable:
    header, *rows = ([labels.in_words(cell) for cell in row] for row in (table.header, *table.rows))
    return table._replace(title=labels.in_words(table.title), header=header, rows=rows)


def against(baselines: list[str], labels: CaseLabels) -> str:
    """What the cases of a table of differences are set against."""
    first, *others = dict.fromkeys(name.removesuffix(f", {FRESH}") for name in baselines)
    if not others:
        return labels.the_case(first)
    shared = [part for part in first.split(", ") if all(part in other.split(", ") for other in others)]
    return f"the matching case {labels.with_case(', '.join(shared))}" if shared else "its own baseline"


def _case_tables(results: Results, labels: CaseLabels) -> Iterator[TitledTable]:
    if len(labels.cases) == 1:
        yield _of_one_case("Means over the days", rows_of(results, "cases"), labels, "means")
        return
    for figure in figures_in_detail(results):
        means = _means(figure, rows_of(results, "cases", figure=figure), labels)
        yield means._replace(note=_GAPS) if has_gaps(results, figure) else means
        if differences := rows_of(results, "differences", figure=figure):
            yield _differences(figure, differences, labels)


def _search_tables(results: Results, labels: CaseLabels) -> Iterator[TitledTable]:
    """What the answer comes to in every metric, and then all that was tried."""
    means, answers = rows_of(results, "cases"), results.summary["answers"]
    for number, case in enumerate(filter(None, (answer["best_case"] for answer in answers)), 1):
        rows, name = [row for row in means if row["case"] == case], f"answer-{number}"
        title = capitalised(labels.with_case(case)).replace(FRESH, f"on {FRESH}")
        yield _of_one_case(title, rows, labels, name)
    for figure in figures_in_detail(results):
        if differences := rows_of(results, "differences", figure=figure):
            yield _differences(figure, differences, labels)
    yield _tried(results, [row for row in means if not row["case"].endswith(FRESH)], labels)


def _of_one_case(title: str, means: list[Row], labels: CaseLabels, name: str) -> TitledTable:
    rows = [
        [labels.metric(row["figure"]).heading, *_estimate(row, Numbers(row["figure"], [row["mean"]]))]
        for row in means
    ]
    return TitledTable(title, ["Metric", *_ESTIMATE], rows, range(1, 5), name=name)


_ESTIMATE = ("n", "Mean", "Standard deviation", "95% interval")


def _estimate(row: Row, show: Numbers) -> list[str]:
    return [f"{row['n']:,}", show(row["mean"]), show(row["deviation"]), show.interval(row)]


def _by_case(
    title: str, labels: CaseLabels, header: list[str], rows: dict[str, list[str]], **more: str
) -> TitledTable:
    first = len(labels.header)
    numeric = [*labels.numeric, *range(first, first + len(header))]
    cells = [[*labels.cells(case), *row] for case, row in rows.items()]
    return TitledTable(title, [*labels.header, *header], cells, numeric, **more)


def _means(figure: str, cases: list[Row], labels: CaseLabels) -> TitledTable:
    show = Numbers(figure, [row["mean"] for row in cases])
    rows = {row["case"]: _estimate(row, show) for row in cases}
    return _by_case(labels.metric(figure).heading, labels, list(_ESTIMATE), rows, name=figure)


def _differences(figure: str, differences: list[Row], labels: CaseLabels) -> TitledTable:
    what, show = labels.metric(figure), Numbers(figure, [row["difference"] for row in differences])
    rows = {
        row["case"]: [
            show(row["difference"], "+"),
            show.interval(row, "+"),
            p_value(row["p_holm"]),
            f"{row['wins']}/{row['ties']}/{row['losses']}",
        ]
        for row in differences
    }
    baseline = against([row["baseline"] for row in differences], labels)
    note = ""
    if any(row["p"] is not None and row["p"] < SIGNIFICANCE <= row["p_holm"] for row in differences):
        note = _UNCORRECTED
    return _by_case(
        f"{what.of_differences.heading}: paired differences from {baseline}",
        labels,
        ["Difference", "95% interval", "p (Holm)", "Days higher/ tied/lower"],
        rows,
        note=note,
        name=f"{figure}-differences",
    )


def _tried(results: Results, means: list[Row], labels: CaseLabels) -> TitledTable:
    """The metrics that the question is about. An optimum's trials come best first."""
    study = StudySettings.model_validate(results.settings["study"])
    asked = [
        name for name in dict.fromkeys(study.metrics_asked.values()) if name in results.summary["figures"]
    ]
    header: list[str] = []
    rows: dict[str, list[str]] = {row["case"]: [] for row in means}
    money = [name for name in results.summary["figures"] if name in ("profit", *COSTS)]
    beside = money[:1] if study.target else []
    if MISSED in figures_in_detail(results):
        beside.append(MISSED)
    for figure in dict.fromkeys([*asked, *beside]):
        own = [row for row in means if row["figure"] == figure]
        show, has_interval = Numbers(figure, [row["mean"] for row in own]), not header
        header += [labels.metric(figure).heading, *["95% interval"] * has_interval]
        for row in own:
            rows[row["case"]] += [show(row["mean"]), *[show.interval(row)] * has_interval]
        if has_gaps(results, figure):
            header.append("Days with a value")
            for row in own:
                rows[row["case"]].append(f"{row['n']:,}")
    is_uneven = results.summary["failed"] or any(has_gaps(results, figure) for figure in asked)
    notes = [_GAPS if is_uneven else "Means over the same days."]
    if optimum := study.optimum:
        mean = {(row["case"], row["figure"]): row["mean"] for row in means}

        def rank(case: str) -> tuple[bool, bool, float]:
            value, limit = mean.get((case, optimum.metric)), optimum.limit
            limited = mean.get((case, limit.metric)) if limit else None
            misses = limit is not None and (limited is None or limit.margin(limited) < 0)
            return value is None, misses, (value or 0) * (1 if optimum.minimise else -1)

        rows = {case: rows[case] for case in sorted(rows, key=rank)}
        notes.append("The best within the limit come first." if optimum.limit else "The best come first.")
        if any(answer["reached"] for answer in results.summary["answers"]):
            notes.append("These means flatter the winner, which was chosen on these days.")
    return _by_case("The settings tried", labels, header, rows, note=" ".join(notes), name="tried")


def _failures(results: Results, labels: CaseLabels) -> Iterator[TitledTable]:
    if failures := rows_of(results, "failures"):
        by_error: dict[str, list[str]] = {}
        for row in failures:
            by_error.setdefault(row["error"], []).append(labels.in_words(row["run"]))
        rows = [[runs[0], f"{len(runs) - 1:,}", error] for error, runs in by_error.items()]
        note = "The figures above leave these out. The same command tries them again."
        yield TitledTable("Failed runs", ["Run", "More like it", "Cause"], rows, [1], note)
