"""JSON lists of stations, such as GBFS's, as tables. A nested key becomes a heading like `position/lat`."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from crowdship.errors import InputError, listing
from crowdship.formats.tables.grid import Grid, Remarks, Rows, check_rows
from crowdship.formats.tables.text import MEGABYTE, chunks, detect_encoding, is_text, read_text

LARGEST_JSON = 200 * MEGABYTE
MOST_COLUMNS = 200

Record = dict[str, Any]

# What may stand above JSON that was copied from a page: comments, and a code fence.
_PREAMBLE = r"(?:\s|\ufeff|(?://|#|```).*\n)*+"
_START = re.compile(rf"{_PREAMBLE}(\{{|\[\s*(?:[\[{{\]]|//))")
_DEEPEST = 3


def is_json(path: Path) -> bool:
    return is_text(path) and bool(_START.match(next(chunks(path, detect_encoding(path).name), "")))


def read_json(path: Path) -> Any:
    """The file's value, or a list of them if it has one on each line."""
    text = read_text(path, LARGEST_JSON)
    start = _START.match(text)
    skipped = start.start(1) if start else 0
    # The lines stay, so that an error names the right one.
    text = "\n" * text.count("\n", 0, skipped) + text[skipped:].rstrip().removesuffix("```")
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        with suppress(ValueError, RecursionError):
            return [json.loads(line) for line in text.split("\n") if line.strip()]
        raise InputError(f"{path}: this is not valid JSON: {error}") from None


def records_grid(path: Path, tree: Any) -> Grid:
    """The headings are row 0, and the records count from 1."""
    records = _records(path, tree)
    check_rows(path, len(records))
    flat = [dict(_flattened(record)) for record in records]
    headings = list(dict.fromkeys(heading for record in flat for heading in record))[:MOST_COLUMNS]
    remarks = Remarks()

    def rows() -> Rows:
        yield 0, list(map(as_cell, headings))
        for number, record in enumerate(flat, 1):
            values = [record.get(heading) for heading in headings]
            for position, value in enumerate(values):
                if isinstance(value, str):
                    remarks.see_text(position, value.strip())
            yield number, list(map(as_cell, values))

    return Grid(rows, typed=True, remarks=remarks)


def as_cell(value: Any) -> str:
    if isinstance(value, float):
        return "" if value != value else repr(value).removesuffix(".0")
    # JSON can spell half of a surrogate pair, which no file can hold.
    return str(value).strip().encode(errors="replace").decode() if isinstance(value, str | int) else ""


def _records(path: Path, tree: Any) -> list[Record]:
    lists = dict(_lists_of_records(tree, ""))
    if any(key.endswith("feeds") for key in lists):
        raise InputError(
            f"{path}: the file is GBFS's list of feeds; give the station_information that it names"
        )
    named = [key for key in lists if "station" in key.rpartition("/")[2].lower()] or list(lists)
    if len(named) > 1:
        raise InputError(
            f"{path}: the file has several lists ({listing(named)}); keep only that of the places"
        )
    records = lists[named[0]] if named else _keyed_records(tree)
    if not records:
        raise InputError(f"{path}: the file is JSON with no list of places in it")
    if "last_reported" in records[0] and "station_id" in records[0] and "lat" not in records[0]:
        raise InputError(f"{path}: the file is GBFS's station_status; give station_information instead")
    return records


def _lists_of_records(tree: Any, key: str) -> Iterator[tuple[str, list[Record]]]:
    if isinstance(tree, list) and tree and all(isinstance(each, dict) for each in tree):
        yield key, tree
    elif isinstance(tree, dict) and key.count("/") < _DEEPEST:
        for name, value in tree.items():
            yield from _lists_of_records(value, f"{key}/{name}" if key else name)


def _keyed_records(tree: Any) -> list[Record]:
    """From `{id: {heading: value}}`, or from `{heading: {row: value}}`, which pandas writes by default."""
    if not (isinstance(tree, dict) and all(isinstance(each, dict) for each in tree.values())):
        return []
    if any(re.fullmatch("lat|latitude|y", name, re.IGNORECASE) for name in tree):
        rows = dict.fromkeys(row for column in tree.values() for row in column)
        return [{"index": row, **{name: column.get(row) for name, column in tree.items()}} for row in rows]
    records = [{"id": name, **record} for name, record in tree.items()]
    return records if len(records) > 1 or any(len(record) > 2 for record in records) else []


def _flattened(record: Record, prefix: str = "") -> Iterator[tuple[str, Any]]:
    if record.get("type") == "Point" and isinstance(position := record.get("coordinates"), list):
        yield from zip((f"{prefix}longitude", f"{prefix}latitude"), position, strict=False)
        return
    for key, value in record.items():
        if isinstance(value, dict):
            if prefix.count("/") < _DEEPEST:
                yield from _flattened(value, f"{prefix}{key}/")
        elif not isinstance(value, list):
            yield prefix + key, value
        elif value and isinstance(value[0], dict):
            yield prefix + key, value[0].get("text")  # From version 3, GBFS gives a name in each language.
        elif len(value) <= 3:
            yield from ((f"{prefix}{key}/{number}", each) for number, each in enumerate(value, 1))
