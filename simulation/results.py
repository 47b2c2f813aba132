"""A run's results, in memory and in their folder."""

import json
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from crowdship.errors import InputError
from crowdship.formats.ids import as_text, from_text
from simulation.folder import owned_files, replace_folder

FORMAT = 1
# Read back as text, so that an id such as 007 or NA stays what it is.
_TEXT_COLUMNS = (
    *("crowdshipper", "request", "id", "kind", "stop", "event", "outcome", "carried_by", "promise"),
    *("case", "baseline", "set", "algorithm", "run", "note"),
)


@dataclass(frozen=True)
class Results:
    summary: Mapping[str, Any]
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    """By the name of their file, without `.csv`."""
    files: Mapping[str, str] = field(default_factory=dict)
    """The text of the folder's other files, by name."""

    @property
    def settings(self) -> dict[str, Any]:
        """The resolved scenario as plain nested dicts, whether or not its input files still exist."""
        return tomllib.loads(self.files.get("scenario.toml", ""))

    def write(self, folder: str | PathLike[str]) -> None:
        """Replace the folder's results with these, all at once or not at all."""
        texts = {f"{name}.csv": csv_text(table) for name, table in self.tables.items()}
        texts["summary.json"] = json.dumps(self.summary, indent=2, allow_nan=False) + "\n"
        replace_folder(Path(folder), {**texts, **self.files})


def csv_text(table: pd.DataFrame) -> str:
    return _map_text(table, as_text).to_csv(index=False, lineterminator="\n")


def read_results(folder: str | PathLike[str]) -> Results:
    """The results that a run or a study left in a folder."""
    folder = Path(folder)
    names = owned_files(folder)
    summary, tables, files = _read_summary(folder / "summary.json"), {}, {}
    for path in (folder / name for name in names or sorted(p.name for p in folder.iterdir())):
        try:
            if path.suffix == ".csv" and path.name != "instance.csv":
                tables[path.stem] = _read_table(path)
            elif (
                path.suffix in (".csv", ".toml", ".txt", ".json", ".geojson") and path.name != "summary.json"
            ):
                files[path.name] = path.read_text(encoding="utf-8-sig")
        except (OSError, ValueError) as error:
            raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', None) or error}") from None
    return Results(summary, tables, files)


def _read_summary(path: Path) -> dict[str, Any]:
    if not path.is_file():
        raise InputError(f"{path.parent}: not a results folder: it has no summary.json")
    try:
        summary = json.loads(path.read_text(encoding="utf-8-sig"))
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {error}") from None
    if not isinstance(summary, dict) or not isinstance(summary.get("format"), int):
        raise InputError(f"{path}: not a summary of crowdship-sim: it names no format")
    if summary["format"] > FORMAT:
        raise InputError(
            f"{path}: written in format {summary['format']} by a newer crowdship-sim; "
            f"this one reads up to format {FORMAT}, so upgrade it"
        )
    return summary


def _read_table(path: Path) -> pd.DataFrame:
    table = pd.read_csv(
        path,
        dtype=dict.fromkeys(_TEXT_COLUMNS, str),
        keep_default_na=False,
        na_values=[""],
    )
    return _map_text(table.fillna({name: "" for name in _TEXT_COLUMNS if name in table}), from_text)


def _map_text(table: pd.DataFrame, change: Any) -> pd.DataFrame:
    table = table.copy()
    for name in table.columns:
        if not pd.api.types.is_numeric_dtype(table[name]):
            table[name] = table[name].map(lambda cell: change(cell) if isinstance(cell, str) else cell)
    return table
