"""The files for a paper: tables as LaTeX and Markdown, plots as PDF and SVG, and a paragraph of method."""

import logging
import re
from collections.abc import Iterable, Iterator
from html import unescape
from importlib.util import find_spec
from pathlib import Path
from string import ascii_letters
from typing import NamedTuple
from unicodedata import normalize

from crowdship.errors import missing_extra
from simulation.report.heading import Heading
from simulation.report.method import method
from simulation.report.paper import latex, markdown
from simulation.report.paper.letters import note_on_letters, pdflatex_lacks
from simulation.report.plots import Chart
from simulation.report.tables import TitledTable
from simulation.results.folder import PAPER, add_files
from simulation.results.results import Results, without_local_paths

_LOG = logging.getLogger("crowdship.report")


class _Contents(NamedTuple):
    heading: Heading
    sentences: list[str]
    tables: list[TitledTable]
    charts: list[Chart]


def write_files(results: Results, folder: Path) -> Path:
    results = without_local_paths(results, folder)
    heading, sentences, found, drawn = (_of_a_study if results.summary.get("study") else _of_a_run)(results)
    tables = dict(zip(_file_names(table.name or table.title for table in found), found, strict=True))
    charts = dict(zip(_file_names(chart.name for chart in drawn), drawn, strict=True))
    files: dict[str, str | bytes] = {}
    for name, table in tables.items():
        files |= {f"{name}.tex": latex.table(table, name), f"{name}.md": markdown.table(table)}
    paragraph = method(results)
    title = heading.title if heading.is_users else ""
    texts = [
        normalize("NFC", text)
        for text in (*_texts(found, drawn), heading.alert, title, *sentences, paragraph)
    ]
    lacking = {letter for text in texts for letter in text if pdflatex_lacks(letter)}
    family, not_in_plots = None, set()
    if find_spec("matplotlib"):
        from simulation.report.paper.figures import draw
        from simulation.report.paper.letters import family_with_all, fonts_for

        fonts = fonts_for({letter for text in _texts([], drawn) for letter in text if letter.isprintable()})
        not_in_plots = fonts.missing
        family = family_with_all(lacking | set(ascii_letters)) if lacking else None
        for name, chart in charts.items():
            files |= {f"{name}.{kind}": content for kind, content in draw(chart, fonts).items()}
    else:
        _LOG.warning(str(missing_extra("paper", "Drawing the plots")))
        charts = {}
    if note := note_on_letters(texts, family, not_in_plots):
        _LOG.warning(note)
    files |= {
        "method.tex": latex.escape(paragraph) + "\n",
        "method.md": markdown.escape(paragraph) + "\n",
        "all.tex": latex.document(sentences, tables, charts, family, heading.alert, title),
        "all.md": markdown.document([*sentences, paragraph], tables.values(), charts, heading.alert, title),
    }
    add_files(folder, {f"{PAPER}/{name}": content for name, content in files.items()})
    return folder / PAPER


def _of_a_study(results: Results) -> _Contents:
    from simulation.report.study.charts import chart_groups
    from simulation.report.study.tables import opening_tables, study_tables
    from simulation.report.study.text import answers, study_heading

    charts = [chart for group in chart_groups(results).values() for chart in group]
    tables = [*opening_tables(results), *study_tables(results)]
    return _Contents(study_heading(results), answers(results), tables, charts)


def _of_a_run(results: Results) -> _Contents:
    from simulation.report.day.carriers import split_table
    from simulation.report.day.charts import run_charts
    from simulation.report.day.metrics import heading, sections

    tables = [
        TitledTable(each.title, ["Metric", "Value"], [[line.label, line.text] for line in each.figures], [1])
        for each in sections(results)
    ]
    if split := split_table(results):
        tables.insert(1, split)
    return _Contents(heading(results), [], tables, list(run_charts(results, with_timeline=False)))


def _texts(tables: Iterable[TitledTable], charts: Iterable[Chart]) -> Iterator[str]:
    """Whatever may hold a user's own words."""
    for table in tables:
        yield from (cell for row in (*table.rows, table.header) for cell in row)
        yield from (table.title, table.note)
    for chart in charts:
        layout = chart.figure["layout"]
        labels = [trace.get("name", "") for trace in chart.figure["data"]]
        for part in (layout["xaxis"], layout["yaxis"], layout["legend"]):
            labels += [*part.get("ticktext", ()), part.get("title", {}).get("text", "")]
        yield from (unescape(label.replace("<br>", " ")) for label in labels)
        yield from (chart.title, chart.caption)


def _file_names(titles: Iterable[str]) -> list[str]:
    """Names that LaTeX and every file system take, and that no two share."""
    names = ["all", "method"]
    for title in titles:
        name = stem = "-".join(re.findall("[a-z0-9]+", title.partition(":")[0].lower()))[:50].strip("-")
        number = 1
        while name in names:
            name = f"{stem}-{(number := number + 1)}"
        names.append(name)
    return names[2:]
