"""Tables in plain text, whatever separates their cells."""

import csv
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from crowdship.errors import InputError
from crowdship.formats.tables.grid import Grid, Rows, check_rows
from crowdship.formats.tables.text import MEGABYTE, chunks, open_text, refuse_other_formats


def text_grids(path: Path, encoding: str) -> list[Grid]:
    lines = 0
    for chunk in chunks(path, encoding):
        if len(chunk) == MEGABYTE and "\n" not in chunk:
            refuse_other_formats(path)
            raise InputError(f"{path}, line {lines + 1}: the line is longer than the limit of 1 MB")
        lines += chunk.count("\n")
        check_rows(path, lines)
    return [Grid(partial(_rows, path, encoding, separator), separator=separator) for separator in ",;\t| "]


def _rows(path: Path, encoding: str, separator: str) -> Rows:
    latest = ""

    def lines() -> Iterator[str]:
        nonlocal latest
        with open_text(path, encoding) as file:
            for line in file:
                latest = line.strip("\ufeff\x1a")
                yield latest.replace("\t", " ").strip() if separator == " " else latest

    split = partial(csv.reader, delimiter=separator, skipinitialspace=True)
    # Strictly, because otherwise a quote that is never closed swallows the rows below it in silence.
    reader = split(lines(), strict=True)
    while True:
        number = reader.line_num + 1
        try:
            yield number, next(reader)
        except StopIteration:
            return
        except csv.Error as error:
            if reader.line_num > number or "end of data" in str(error):
                raise InputError(f'{path}, line {number}: a quote (") opens here and is not closed') from None
            try:
                yield number, next(split([latest]))
            except csv.Error:
                limit = csv.field_size_limit()
                raise InputError(f"{path}, line {number}: a cell has over {limit:,} characters") from None
