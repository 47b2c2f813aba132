"""A workbook's first sheet: what the console opens with, but with numbers that can be calculated with."""

from collections.abc import Sequence
from math import ceil

from openpyxl import Workbook
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter
from rich.cells import cell_len

from simulation.labels.metrics import METRICS, Metric, metric
from simulation.report.day import carriers, metrics
from simulation.report.heading import Heading
from simulation.report.method import method
from simulation.report.study.cases import CaseLabels
from simulation.report.study.overview import TITLE, Rounded, column_name, overview
from simulation.report.study.text import answers, study_heading, study_notes
from simulation.report.workbook.cells import (
    BOLD,
    WRAPPED,
    Cell,
    digits_format,
    header_cell,
    metric_format,
    text_cell,
    value_cell,
)
from simulation.report.workbook.columns import ELAPSED, elapsed
from simulation.results.results import Results, currency_of

_FIRST_WIDTH, _WIDTH = 44, 15
_COLUMNS_OF_TEXT = 5
_LETTERS_IN_A_LINE = 100
_TALLEST_ROW = 409
_DECIMALS = {"%": 1, "km": 1, "kg": 1, "s": 3}
_SECONDS_IN = {"s": 1, "h": 3600}
_TITLE = Font(name="Calibri", size=16, bold=True)
_ALERT = Font(name="Calibri", size=11, bold=True, color="B3261E")
_PLAIN = Font(name="Calibri", size=11)


def write_headlines(book: Workbook, results: Results, notes_on_tables: list[str]) -> None:
    sheet = _Headlines(book)
    if results.summary.get("study"):
        _of_a_study(sheet, results)
        notes = study_notes(results)
    else:
        _of_a_run(sheet, results)
        notes = results.summary["notes"]
    for title, paragraphs in (("Notes", [*notes_on_tables, *notes]), ("Method", [method(results)])):
        if paragraphs:
            sheet.section(title)
        for paragraph in paragraphs:
            sheet.paragraph(paragraph)
    sheet.finish()


class _Headlines:
    """Gathers the rows, since the widths of the columns must be written before them."""

    def __init__(self, book: Workbook) -> None:
        self.sheet = book.create_sheet("Headlines")
        self.rows: list[list[Cell]] = []

    def heading(self, heading: Heading) -> None:
        if heading.alert:
            self.paragraph(heading.alert, _ALERT)
        self.paragraph(heading.title, _TITLE)
        self.paragraph(heading.setup)

    def section(self, title: str) -> None:
        self.rows += [[], [text_cell(self.sheet, title, BOLD)]]

    def paragraph(self, words: str, font: Font = _PLAIN) -> None:
        cell = text_cell(self.sheet, words, font)
        cell.alignment = WRAPPED
        self.rows.append([cell])
        row = len(self.rows)
        self.sheet.merged_cells.add(f"A{row}:{get_column_letter(_COLUMNS_OF_TEXT)}{row}")
        # Excel does not fit the height of a row to merged cells.
        lines = ceil(cell_len(words) * font.size / _PLAIN.size / _LETTERS_IN_A_LINE)
        self.sheet.row_dimensions[row].height = min(1.4 * font.size * lines, _TALLEST_ROW)

    def header(self, names: Sequence[str]) -> None:
        self.rows.append([header_cell(self.sheet, name, k > 0) for k, name in enumerate(names)])

    def line(self, label: str, *numbers: tuple[object, str]) -> None:
        """Each number comes with its format."""
        name = text_cell(self.sheet, label)
        name.alignment = WRAPPED
        self.rows.append([name, *(value_cell(self.sheet, *number) for number in numbers)])

    def finish(self) -> None:
        sheet = self.sheet
        for number in range(1, max(_COLUMNS_OF_TEXT, *map(len, self.rows)) + 1):
            sheet.column_dimensions[get_column_letter(number)].width = _WIDTH if number > 1 else _FIRST_WIDTH
        sheet.sheet_view.showGridLines = False
        sheet.sheet_properties.pageSetUpPr.fitToPage = True
        sheet.page_setup.fitToHeight = 0
        for row in self.rows:
            sheet.append(row)


def _of_a_run(sheet: _Headlines, results: Results) -> None:
    summary, currency = results.summary, currency_of(results)
    sheet.heading(metrics.heading(results))
    if nothing := metrics.nothing_happened(summary):
        sheet.paragraph(nothing, BOLD)
    money, *others = metrics.sections(results)
    _section(sheet, results, money)
    if shares := carriers.split(summary):
        sheet.section(carriers.SPLIT_TITLE)
        sheet.header(carriers.split_header(results))
        formats = [_usual_format(metric(key, currency)) for key in carriers.SPLIT_FIGURES]
        for name, *values in shares:
            sheet.line(name, *zip(values, formats, strict=True))
    for section in others:
        _section(sheet, results, section)
    if summary["unserved"]:
        sheet.section(metrics.REASONS_TITLE)
    for reason, count in summary["unserved"].items():
        meaning = carriers.reasons_in_words(summary).get(reason, "")
        sheet.line(f"{reason.capitalize()}: {meaning}", (count, digits_format(0)))


def _section(sheet: _Headlines, results: Results, section: metrics.Section) -> None:
    sheet.section(section.title)
    currency = currency_of(results)
    for key in (figure.key for figure in section.figures if figure.key in METRICS):
        what, value = metric(key, currency), results.summary[key]
        if what.unit in _SECONDS_IN and not key.startswith("solve_"):
            sheet.line(what.title, (elapsed(value, _SECONDS_IN[what.unit]), ELAPSED))
        else:
            sheet.line(what.heading, (value, _usual_format(what)))


def _usual_format(what: Metric) -> str:
    return metric_format(what, 0 if what.is_count else _DECIMALS.get(what.unit, 2))


def _of_a_study(sheet: _Headlines, results: Results) -> None:
    labels = CaseLabels(results)
    found = overview(results, labels)
    sheet.heading(study_heading(results))
    for answer in answers(results):
        sheet.rows.append([])
        sheet.paragraph(answer, BOLD)
    sheet.section(TITLE)
    names = {case: column_name(case, labels) for case in found.cases}
    headings = {figure: labels.metric(figure).heading for figure in found.figures}
    across, down = (names, headings) if found.has_cases_across else (headings, names)
    corner = "Metric" if found.has_cases_across else "Case"
    sheet.header([corner, *(part for name in across.values() for part in (name, "±"))])
    for row, label in down.items():
        numbers = []
        for column in across:
            case, figure = (column, row) if found.has_cases_across else (row, column)
            numbers += _mean_and_margin(found.means.get((case, figure)), labels.metric(figure))
        sheet.line(label, *numbers)
    sheet.paragraph(found.note)


def _mean_and_margin(mean: Rounded | None, what: Metric) -> list[tuple[float | None, str]]:
    if mean is None:
        return [(None, ""), (None, "")]
    number_format = metric_format(what, mean.decimals_of(what))
    return [(mean.mean, number_format), (mean.margin, number_format)]
