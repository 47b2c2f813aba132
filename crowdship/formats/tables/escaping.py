"""Users' text in the CSV files that we write, kept from becoming a spreadsheet's formula."""

import re

_FORMULA = re.compile(r"'*(?![+-]\d+(\.\d+)?\Z)[=+\-@\t\r]")


def as_text(cell: str) -> str:
    """The cell behind an apostrophe if a spreadsheet would run it; otherwise, and if a number, unchanged."""
    return f"'{cell}" if _FORMULA.match(cell) else cell


def from_text(cell: str) -> str:
    """The cell that `as_text` was given."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell, 1) else cell
