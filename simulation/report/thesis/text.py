"""The verdict, the thesis's three findings and its Tables 3 and 4, as tables of text."""

from collections.abc import Iterator
from typing import Any

from crowdship.errors import counted
from simulation.report.tables import NOTHING, TitledTable, p_value, rows_of
from simulation.results import Results
from simulation.study.thesis.published import CHAMELEON, EACH_OTHER, INIT, INSTANCES
from simulation.study.thesis.table4 import ALL_SIZES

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


def verdict(results: Results) -> list[TitledTable]:
    """How far a study agrees with the published Table 4. Empty unless it was set against that table."""
    scores = rows_of(results, "agreement")
    if not scores:
        return []
    held = {(row["set"], row["finding"]): row["verdict"] for row in rows_of(results, "findings")}
    numbers = sorted({number for _, number in held})
    header = ["Set", "Same verdict", "Effect size gap", *(f"Finding {number}" for number in numbers)]
    rows = [
        [row["set"], f"{row['agreeing']} of {row['tests']}", f"{row['effect_distance']:.3f}"]
        + [held.get((row["set"], number), "") for number in numbers]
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
    title = "Table 3. Profit: mean (standard deviation)"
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
