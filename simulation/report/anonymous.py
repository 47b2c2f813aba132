"""What a page or a workbook may show when it must not tell who the customers are, or where."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd
import tomli_w

from crowdship.errors import counted
from simulation.results.results import SCENARIO, Results

LEFT_OUT = "left out"
_NOTE = "Ids and places are left out"
# Any other note of a run may quote a cell of the user's files.
_HARMLESS_NOTE = re.compile(
    r"(A sample of|The day has|The day's own routes|The hindsight search|The map's edge|No effect on this"
    r"|Not used with|Filled in for|Known at the start of|[\d,]+ of the ).*"
    r"|Left out of .*?, listed in \w+\.csv\."
)
_KEYS_OF_PLACES = ("latitude", "longitude", "depot", "van_depot")
_COLUMN_OF_IDS_OR_PLACES = re.compile(r"request|crowdshipper|\w+_(x|y|zone)")
_TABLES_OF_IDS_OR_PLACES = ("stops", "events", "zones", "skipped_rows", "outside_map")


def without_quotations(results: Results) -> Results:
    """The results with nothing in their notes, errors and settings that could be an id or a place."""
    tables = dict(results.tables)
    notes = results.summary["notes"]
    of_runs = notes
    if results.summary.get("study"):
        of_runs = list(tables["notes"]["note"]) if "notes" in tables else []
    if "notes" in tables:
        harmless = tables["notes"].assign(note=tables["notes"]["note"].map(_harmless_part))
        tables["notes"] = harmless[harmless["note"] != ""]
    if "failures" in tables:
        tables["failures"] = tables["failures"].assign(error=LEFT_OUT)
    summary = {**results.summary, "notes": list(_notes(notes, of_runs))}
    return Results(summary, tables, {SCENARIO: tomli_w.dumps(_without_places(results.settings))})


def without_ids_and_places(tables: Mapping[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    return {
        name: table[[column for column in table if not _COLUMN_OF_IDS_OR_PLACES.fullmatch(str(column))]]
        for name, table in tables.items()
        if name not in _TABLES_OF_IDS_OR_PLACES
    }


def _harmless_part(note: str) -> str:
    match = _HARMLESS_NOTE.match(note)
    return match[0] if match else ""


def _notes(notes: Sequence[str], of_runs: Sequence[str]) -> Iterator[str]:
    """A study's own notes speak only of its cases and figures."""
    kept = [_harmless_part(note) if note in of_runs else note for note in notes]
    yield from filter(None, kept)
    if dropped := kept.count(""):
        yield f"{_NOTE}, with {counted(dropped, 'note')} that could quote them."
    else:
        yield f"{_NOTE}."


def _without_places(setting: Any) -> Any:
    if isinstance(setting, list):
        return [_without_places(each) for each in setting]
    if not isinstance(setting, dict):
        return setting
    return {
        key: LEFT_OUT if key.rpartition(".")[2] in _KEYS_OF_PLACES else _without_places(value)
        for key, value in setting.items()
    }
