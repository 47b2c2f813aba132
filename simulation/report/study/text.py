"""What a study's report says in sentences: its heading, its answer and its notes."""

from crowdship.errors import counted
from simulation.labels.metrics import COSTS, MISSED
from simulation.labels.wording import listed
from simulation.report.heading import Heading, heading_of
from simulation.report.study.cases import CaseLabels
from simulation.report.study.cost import cost_sentences
from simulation.report.study.overview import cases_shown, is_ranked
from simulation.report.study.profit import profit_sentences
from simulation.report.tables import rows_of
from simulation.results.results import Results

_MOST_NAMED = 3


def study_heading(results: Results) -> Heading:
    summary, labels = results.summary, CaseLabels(results)
    title = f"A study of {counted(summary['cases'], 'case')} in {counted(summary['runs'], 'run')}"
    parts = ["Simulated days" if summary["mode"] == "day" else "Offline plans"]
    if "mode" in labels.keys:
        parts = ["Simulated days and offline plans"]
    if labels.what_varies:
        parts.append(f"varying {labels.what_varies}")
    if "seed" not in labels.keys:
        parts.append(f"seed {summary['seed']}")
    return heading_of(results, title, ", ".join(parts), _missed_orders(results, labels))


def _missed_orders(results: Results, labels: CaseLabels) -> str:
    """Of a search, only the answers count, since it tries settings that fall short in order to find them."""
    runs = results.tables["runs"].reindex(columns=["case", MISSED, "missed_penalties"])
    shown = runs[runs["case"].isin(cases_shown(results, labels))]
    means = shown.groupby("case", sort=False).mean().to_dict("index")
    missing = {str(case): row for case, row in means.items() if row[MISSED] > 0}
    if not missing:
        return ""

    def of(case: str) -> str:
        which = f" {labels.with_case(case)}" if len(labels.cases) > 1 else ""
        count = labels.metric(MISSED).show(missing[case][MISSED])
        charge = labels.currency.show(missing[case]["missed_penalties"])
        return f"{count} a day{which} (charged {charge} a day)"

    if len(missing) > _MOST_NAMED:
        worst = max(missing, key=lambda case: missing[case][MISSED])
        extent = f" in {len(missing):,} of {len(means):,} cases: at worst {of(worst)}"
    else:
        extent = f": on average {listed(map(of, missing))}"
    return f"Required orders were not delivered{extent}. The costs include those charges."


def answers(results: Results) -> list[str]:
    """The paragraphs that open the report. A study that asks nothing is told which case does best."""
    labels, summary = CaseLabels(results), results.summary
    asked = [labels.in_words(answer["sentence"]) for answer in summary.get("answers", ())]
    leading = next(iter(summary["figures"]), None)
    if not is_ranked(results):
        return asked
    if leading in COSTS:
        sentences = list(cost_sentences(results, labels, leading))
    else:
        sentences = [] if asked else list(profit_sentences(results, labels))
    if sentences and summary["failed"]:
        sentences.append(f"These figures leave out {counted(summary['failed'], 'run')} that failed.")
    return [" ".join(sentences), *asked] if sentences else asked


def study_notes(results: Results) -> list[str]:
    """A note that only some runs have says which."""
    labels, runs = CaseLabels(results), results.summary["runs"]
    of_runs = {str(row["note"]): row for row in rows_of(results, "notes")}

    def placed(note: str) -> str:
        if not (row := of_runs.get(note)):
            return labels.in_words(note)
        if row["runs"] == runs:
            return note
        if row["runs"] + row["runs_alike"] == runs:
            return f"{note} (Much the same in all {runs:,} runs.)"
        more = row["runs"] + row["runs_alike"] - 1
        others = (
            f", and {'much the same in ' * bool(row['runs_alike'])}{more:,} more of {runs:,} runs"
            * bool(more)
        )
        return f"{note} (In {labels.the_case(row['run'])}{others}.)"

    return [placed(note) for note in results.summary["notes"]]
