"""A day, a plan or a study as an Excel workbook: a sheet of headlines, and then its tables."""

from io import BytesIO
from pathlib import Path

from openpyxl import Workbook

from simulation.report.anonymous import without_ids_and_places, without_quotations
from simulation.report.workbook.headlines import write_headlines
from simulation.report.workbook.tables import notes_on_tables, write_tables
from simulation.results.folder import WORKBOOK, add_files
from simulation.results.results import Results, without_local_paths


def write_workbook(results: Results, folder: Path, anonymous: bool) -> Path:
    results = without_local_paths(results, folder)
    if anonymous:
        results = without_quotations(results)
    tables = without_ids_and_places(results.tables) if anonymous else results.tables
    book, content = Workbook(write_only=True), BytesIO()
    book.properties.creator = "crowdship-sim"
    write_headlines(book, results, list(notes_on_tables(results, tables)))
    write_tables(book, results, tables)
    book.save(content)
    add_files(folder, {WORKBOOK: content.getvalue()})
    return folder / WORKBOOK
