"""A run's results, in memory and in their folder."""

import json
import logging
import tomllib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from importlib import import_module
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from crowdship.errors import InputError
from crowdship.formats.tables.escaping import as_text, from_text
from crowdship.hashing import file_fingerprint
from simulation.labels.money import Currency
from simulation.results.folder import files_of_note, replace_folder, result_files
from simulation.scenario.checksums import TABLE, Relocation
from simulation.scenario.paths import rewrite

FORMAT = 1
SCENARIO = "scenario.toml"
# Read back as text, so that an id such as 007 or NA stays what it is.
_TEXT_COLUMNS = (
    *("crowdshipper", "request", "id", "kind", "stop", "event", "outcome", "carried_by", "promise"),
    *("case", "baseline", "set", "algorithm", "run", "note", "zone", "name", "pickup_zone", "delivery_zone"),
    "fleet",
)


@dataclass(frozen=True, repr=False)
class Results:
    """What a day, an offline plan or a study came to.

    Attributes:
        summary: The metrics, as in `summary.json`.
        tables: Each table, by the name of its file without `.csv`.
        files: The text of the folder's other files, by name.
    """

    summary: Mapping[str, Any]
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    files: Mapping[str, str] = field(default_factory=dict)
    _folders: dict[Path, str] = field(default_factory=dict, init=False, compare=False)
    """Each folder that these results were read from or written to, with a fingerprint of its summary."""

    @property
    def settings(self) -> dict[str, Any]:
        """The resolved scenario as plain nested dicts, whether or not its input files still exist."""
        tree = tomllib.loads(self.files.get(SCENARIO, ""))
        tree.pop(TABLE, None)
        return tree

    def write(self, folder: str | PathLike[str]) -> None:
        """Replace the results in `folder` with these, all at once or not at all.

        Earlier results that differ are kept under `previous/`. Raises InputError, and changes nothing,
        rather than replace an input or a file that crowdship-sim did not write.
        """
        write_results(self, Path(folder))

    def __repr__(self) -> str:
        return f"<Results: {'; '.join(filter(None, [_gist(self), _table_names(self)]))}>"

    def _repr_html_(self) -> str:
        # Imported by name, since the report is built on this module.
        return import_module("simulation.report.notebook").html_of(self)


def write_results(results: Results, folder: Path, keep_previous: bool = True) -> None:
    inputs = _relocation(results, folder)
    shared = _relocated(results, inputs)
    texts = {f"{name}.csv": csv_text(table, inputs.in_text) for name, table in results.tables.items()}
    texts |= {"summary.json": json.dumps(shared.summary, indent=2, allow_nan=False) + "\n", **shared.files}
    if kept := replace_folder(folder, texts, inputs.files, keep_previous and _holds_another(folder, texts)):
        logging.getLogger("crowdship.results").warning(f"The earlier results are kept in {kept}")
    inputs.remember()
    _note_folder(results, folder)


def without_local_paths(results: Results, folder: Path) -> Results:
    """The summary and the scenario as `folder` would hold them."""
    return _relocated(results, _relocation(results, folder))


def currency_of(results: Results) -> Currency:
    return Currency(results.settings.get("currency"))


def folder_of(results: Results) -> Path | None:
    """The latest folder that still holds these results."""
    folders = reversed(results._folders.items())
    return next(
        (folder for folder, mark in folders if file_fingerprint(folder / "summary.json") == mark), None
    )


def csv_text(table: pd.DataFrame, change: Callable[[str], str] = str) -> str:
    return _map_text(table, lambda cell: as_text(change(cell))).to_csv(index=False, lineterminator="\n")


def read_results(folder: str | PathLike[str]) -> Results:
    """The results that a run or a study of this or any earlier release left behind.

    Args:
        folder: The results folder.
    """
    folder = Path(folder)
    names = result_files(folder)
    summary, tables, files = _read_summary(folder / "summary.json"), {}, {}
    for path in (folder / name for name in names or files_of_note(folder)):
        try:
            if path.suffix == ".csv" and path.name != "instance.csv":
                tables[path.stem] = _read_table(path)
            elif (
                path.suffix in (".csv", ".toml", ".txt", ".json", ".geojson") and path.name != "summary.json"
            ):
                files[path.name] = path.read_text(encoding="utf-8-sig")
        except (OSError, ValueError) as error:
            raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', None) or error}") from None
    results = Results(summary, tables, files)
    _note_folder(results, folder)
    return results


def _note_folder(results: Results, folder: Path) -> None:
    results._folders[folder.absolute()] = file_fingerprint(folder / "summary.json") or ""


def _relocation(results: Results, folder: Path) -> Relocation:
    return Relocation(results.files.get(SCENARIO, ""), next(iter(results._folders), None), folder)


def _relocated(results: Results, inputs: Relocation) -> Results:
    files = {name: inputs.scenario if name == SCENARIO else text for name, text in results.files.items()}
    return Results(rewrite(dict(results.summary), inputs.in_text), results.tables, files)


def _gist(results: Results) -> str:
    summary = results.summary
    if summary.get("study"):
        failed = f", {summary['failed']:,} failed" if summary["failed"] else ""
        return f"a study of {summary['cases']:,} cases in {summary['runs']:,} runs{failed}"
    if not {"mode", "profit", "served", "requests"} <= set(summary):
        return ""
    profit = currency_of(results).show(summary["profit"])
    return (
        f"{'a day' if summary['mode'] == 'day' else 'an offline plan'}, profit {profit}, "
        f"{summary['served']:,} of {summary['requests']:,} requests delivered"
    )


def _table_names(results: Results) -> str:
    return f"tables {', '.join(results.tables)}" if results.tables else "no tables"


def _holds_another(folder: Path, texts: Mapping[str, str]) -> bool:
    """Whether the folder has a result, and one that differs from these texts in more than timings."""

    def essence(read: Callable[[str], str]) -> object:
        summary = json.loads(read("summary.json"))
        return read(SCENARIO), {key: value for key, value in summary.items() if "solve_seconds" not in key}

    if "summary.json" not in result_files(folder):
        return False
    try:
        return essence(lambda name: (folder / name).read_text(encoding="utf-8")) != essence(texts.__getitem__)
    except (OSError, ValueError, KeyError, AttributeError):
        return (folder / "summary.json").exists()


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


def _map_text(table: pd.DataFrame, change: Callable[[str], str]) -> pd.DataFrame:
    """A large day has millions of cells but few different texts, of which fewer still change."""
    table = table.copy(deep=False)
    for name in table.columns:
        if not pd.api.types.is_numeric_dtype(table[name]):
            texts = {cell for cell in table[name].tolist() if isinstance(cell, str)}
            if new := {text: changed for text in texts if (changed := change(text)) != text}:
                table[name] = [new.get(cell, cell) if isinstance(cell, str) else cell for cell in table[name]]
    return table
