"""Parquet files, through the optional pyarrow."""

from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import chain, islice, repeat
from pathlib import Path
from typing import Any
from uuid import UUID

from crowdship.errors import InputError, missing_extra
from crowdship.formats.tables.compressed import open_seekable
from crowdship.formats.tables.grid import Grid, Remarks, Rows, check_rows
from crowdship.formats.tables.text import LARGEST_FILE, MEGABYTE

Wanted = Callable[[Sequence[str]], Collection[int]]
"""Given the headings, the positions of the columns worth reading."""
_GLIMPSE = 200
"""How many rows are read of the columns that are not wanted, to tell what they hold."""


def parquet_grid(path: Path, wanted: Wanted) -> Grid:
    remarks = Remarks()
    return Grid(partial(_rows, path, wanted, remarks), typed=True, remarks=remarks)


def _rows(path: Path, wanted: Wanted, remarks: Remarks) -> Rows:
    try:
        import pyarrow
        import pyarrow.parquet
    except ImportError:
        raise missing_extra("parquet", f"{path}: reading Parquet") from None
    try:
        with open_seekable(path) as source, pyarrow.parquet.ParquetFile(source) as file:
            check_rows(path, file.metadata.num_rows + 1)
            yield 0, file.schema_arrow.names
            yield from enumerate(_body(path, file, wanted, remarks), 1)
    except (pyarrow.ArrowException, OSError, UnicodeError) as error:
        raise InputError(f"{path}: the Parquet file cannot be read: {str(error)[:100]!r}") from None


def _body(path: Path, file: Any, wanted: Wanted, remarks: Remarks) -> Iterator[Sequence[str]]:
    import pyarrow

    schema = file.schema_arrow
    kept = set(wanted(schema.names)) | {
        k for k, kind in enumerate(schema.types) if pyarrow.types.is_date(kind)
    }
    remarks.zones = {k: kind.tz for k, kind in enumerate(schema.types) if getattr(kind, "tz", None)}

    def column(batch: Any, position: int) -> list[str]:
        try:
            return _text(batch[schema.names[position]], position, remarks)
        except (pyarrow.ArrowException, KeyError):
            remarks.unreadable[position] = 1, f"it holds values of type {str(schema.types[position])[:60]}"
            return [""] * batch.num_rows

    glimpse = next(file.iter_batches(_GLIMPSE, use_threads=False), None)
    others = [iter(column(glimpse, k) if glimpse and k not in kept else ()) for k in range(len(schema))]
    size = 0
    for batch in file.iter_batches(2000, columns=[schema.names[k] for k in kept or [0]], use_threads=False):
        if (size := size + batch.nbytes) > LARGEST_FILE:
            raise InputError(f"{path}: unpacked, the table is past {LARGEST_FILE // MEGABYTE} MB")
        columns = [
            column(batch, k) if k in kept else chain(rest, repeat("")) for k, rest in enumerate(others)
        ]
        yield from islice(zip(*columns, strict=False), batch.num_rows)


def _text(column: Any, position: int, remarks: Remarks) -> list[str]:
    from pyarrow import compute, types

    column = column.dictionary_decode() if types.is_dictionary(column.type) else column
    column = getattr(column, "storage", column)  # of an extension type, such as UUID
    kind = column.type
    if types.is_duration(kind):
        per_second = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}[kind.unit]
        return [
            "" if ticks is None else f"{ticks / per_second:f}" for ticks in column.cast("int64").to_pylist()
        ]
    if types.is_floating(kind):
        # Arrow would write a long id with an exponent. Narrow floats go by their own shortest digits.
        numbers = column.cast("string").cast("float64").to_pylist()
        return ["" if x is None or x != x else repr(x).removesuffix(".0") for x in numbers]
    if types.is_binary(kind) or types.is_large_binary(kind) or types.is_fixed_size_binary(kind):
        return [_from_bytes(value or b"", types.is_fixed_size_binary(kind)) for value in column.to_pylist()]
    text = column.cast("string").fill_null("")
    if "string" in str(kind):
        for cell in text.filter(
            compute.match_substring_regex(text, r"^\D{0,3}[\d.,]*[.,]\d+\D{0,3}$")
        ).to_pylist():
            remarks.see_text(position, cell.strip())
    return text.to_pylist()


def _from_bytes(value: bytes, fixed_size: bool) -> str:
    with suppress(UnicodeError):
        if not (fixed_size and len(value) == 16) and (text := value.decode()).isprintable():
            return text
    return str(UUID(bytes=value)) if len(value) == 16 else value.hex()
