"""Parquet files, through the optional pyarrow."""

from collections.abc import Callable, Collection, Sequence
from functools import partial
from itertools import repeat
from pathlib import Path
from typing import Any

from crowdship.errors import InputError, missing_extra
from crowdship.formats.grid import Grid, Rows, check_rows
from crowdship.formats.text import LARGEST_FILE, MEGABYTE

Wanted = Callable[[Sequence[str]], Collection[int]]
"""Given the headings, the positions of the columns worth reading."""


def parquet_grid(path: Path, wanted: Wanted) -> Grid:
    return Grid(partial(_rows, path, wanted), typed=True)


def _rows(path: Path, wanted: Wanted) -> Rows:
    try:
        import pyarrow
        import pyarrow.parquet
    except ImportError:
        raise missing_extra("parquet", f"{path}: reading Parquet") from None
    try:
        with pyarrow.parquet.ParquetFile(path) as file:
            check_rows(path, file.metadata.num_rows + 1)
            names = file.schema_arrow.names
            yield 0, names
            kept, done, size = {names[position] for position in wanted(names)}, 0, 0
            for batch in file.iter_batches(2000, columns=list(kept), use_threads=False):
                if (size := size + batch.nbytes) > LARGEST_FILE:
                    raise InputError(f"{path}: unpacked, the table is past {LARGEST_FILE // MEGABYTE} MB")
                columns = [_text(batch[name]) if name in kept else repeat("") for name in names]
                yield from enumerate(zip(*columns, strict=False), done + 1)
                done += batch.num_rows
    except (pyarrow.ArrowException, OSError, UnicodeError) as error:
        raise InputError(f"{path}: the Parquet file cannot be read: {str(error)[:100]!r}") from None


def _text(column: Any) -> list[str]:
    import pyarrow

    if pyarrow.types.is_duration(column.type):
        per_second = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}[column.type.unit]
        return [
            "" if ticks is None else str(ticks / per_second) for ticks in column.cast("int64").to_pylist()
        ]
    if pyarrow.types.is_floating(column.type):
        # Arrow would write a long id with an exponent. Narrow floats go by their own shortest digits.
        numbers = column.cast("string").cast("float64").to_pylist()
        return ["" if x is None or x != x else repr(x).removesuffix(".0") for x in numbers]
    return column.cast("string").fill_null("").to_pylist()
