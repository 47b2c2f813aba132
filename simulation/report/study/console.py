"""A study in the console: its answer, its tables and its notes."""

from rich.console import Console

from simulation.report import thesis
from simulation.report.study.cases import CaseLabels
from simulation.report.study.tables import in_words, opening_tables, study_tables
from simulation.report.study.text import answers, study_heading, study_notes
from simulation.report.terminal import print_alert, print_notes, print_table, print_words
from simulation.results.results import Results

MOST_TRIALS = 12


def print_study(results: Results, console: Console) -> None:
    heading = study_heading(results)
    print_alert(console, heading.alert)
    if heading.is_users:
        print_words(console, heading.title, "bold")
        print_words(console, heading.setup, "dim")
        console.print()
    for sentence in answers(results):
        print_words(console, sentence, "bold")
        console.print()
    labels, is_optimum = CaseLabels(results), "optimum" in results.settings.get("study", {})
    plots = [in_words(plot, labels) for plot in thesis.console_plots(results)]
    for table in (*opening_tables(results), *study_tables(results), *plots):
        if is_optimum and table.name == "tried" and len(table.rows) > MOST_TRIALS:
            title = f"The best {MOST_TRIALS} of the {len(table.rows):,} settings tried"
            table = table._replace(title=title, rows=table.rows[:MOST_TRIALS])
        print_table(console, table)
    print_notes(console, study_notes(results))
