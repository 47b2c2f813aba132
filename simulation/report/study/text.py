"""What a study's report says in sentences: its heading, its answer and its notes."""

from crowdship.errors import counted
from simulation.report.study.cases import CaseLabels
from simulation.report.study.headline import headline
from simulation.report.tables import rows_of
from simulation.results import Results


def study_heading(results: Results) -> tuple[str, str]:
    summary, labels = results.summary, CaseLabels(results)
    title = f"A study of {counted(summary['cases'], 'case')} in {counted(summary['runs'], 'run')}"
    parts = ["Simulated days" if summary["mode"] == "day" else "Offline plans"]
    if "mode" in labels.keys:
        parts = ["Simulated days and offline plans"]
    if labels.what_varies:
        parts.append(f"varying {labels.what_varies}")
    if "seed" not in labels.keys:
        parts.append(f"seed {summary['seed']}")
    return title, ", ".join(parts)


def answers(results: Results) -> list[str]:
    """The paragraphs that open the report. A study that asks nothing is told which case earns most."""
    labels = CaseLabels(results)
    if "answers" in results.summary:
        return [labels.in_words(answer["sentence"]) for answer in results.summary["answers"]]
    sentences = [] if "agreement" in results.tables else list(headline(results, labels))
    return [" ".join(sentences)] if sentences else []


def study_notes(results: Results) -> list[str]:
    """A note that only some runs have says which."""
    labels, runs = CaseLabels(results), results.summary["runs"]
    of_runs = {str(row["note"]): row for row in rows_of(results, "notes")}

    def placed(note: str) -> str:
        if not (row := of_runs.get(note)):
            return labels.in_words(note)
        if row["runs"] == runs:
            return note
        more = row["runs"] + row["runs_alike"] - 1
        others = (
            f", and {'much the same in ' * bool(row['runs_alike'])}{more:,} more of {runs:,} runs"
            * bool(more)
        )
        return f"{note} (In {labels.in_words(row['run'])}{others}.)"

    return [placed(note) for note in results.summary["notes"]]
