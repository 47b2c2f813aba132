"""Results as a notebook shows them: a few small tables, with no script."""

from html import escape

from simulation.report.tables import TitledTable
from simulation.results.results import Results

MOST_TABLES, MOST_ROWS, MOST_NOTES = 2, 15, 5


def html_of(results: Results) -> str | None:
    """None for results that are no run's, which a notebook then shows by their repr."""
    if results.summary.get("study"):
        from simulation.report.study.tables import opening_tables, study_tables
        from simulation.report.study.text import answers, study_heading, study_notes

        top, sentences, notes = study_heading(results), answers(results), study_notes(results)
        tables = [*opening_tables(results), *study_tables(results)][:MOST_TABLES]
    elif "mode" in results.summary:
        from simulation.report.day.carriers import split_table
        from simulation.report.day.metrics import heading, headlines

        top, sentences, notes = heading(results), [], results.summary["notes"]
        rows = [[each.figure.label, each.figure.text, each.detail] for each in headlines(results)]
        tables = [table for table in (TitledTable("", [], rows, [1]), split_table(results)) if table]
    else:
        return None
    hint = f"Tables: {', '.join(results.tables)}. print_report and write_html show the whole report."
    return "".join(
        [
            '<div class="tex2jax_ignore mathjax_ignore">',
            f"<p><b>{escape(top.alert)}</b></p>" if top.alert else "",
            f"<p><b>{escape(top.title)}</b><br>{escape(top.setup)}</p>",
            *(f"<p>{escape(sentence)}</p>" for sentence in sentences),
            *map(_table, tables),
            *(f"<p><small>{escape(note)}</small></p>" for note in [*notes[:MOST_NOTES], hint]),
            "</div>",
        ]
    )


def _table(table: TitledTable) -> str:
    def line(tag: str, cells: "list[str]") -> str:
        styles = ["right;white-space:nowrap" if k in table.numeric else "left" for k in range(len(cells))]
        parts = (
            f'<{tag} style="text-align:{s}">{escape(c)}</{tag}>' for s, c in zip(styles, cells, strict=True)
        )
        return f"<tr>{''.join(parts)}</tr>"

    more = f" (the first {MOST_ROWS} of {len(table.rows):,} rows)" * (len(table.rows) > MOST_ROWS)
    title = f"<p><b>{escape(table.title)}</b>{more}</p>" * bool(table.title)
    head = f"<thead>{line('th', list(table.header))}</thead>" * bool(table.header)
    return f"{title}<table>{head}{''.join(line('td', list(row)) for row in table.rows[:MOST_ROWS])}</table>"
