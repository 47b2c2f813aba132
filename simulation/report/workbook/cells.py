"""A value as a cell of a workbook, and the formats of numbers."""

import re
from math import isfinite
from typing import Any

from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Alignment, Font, PatternFill

from simulation.labels.metrics import Metric
from simulation.labels.money import Currency

Sheet = Any
Cell = Any

GENERAL = "General"
LONGEST_TEXT = 32_767
"""Excel's limit for a cell, in UTF-16 units."""
BOLD = Font(name="Calibri", size=11, bold=True)
WRAPPED = Alignment(wrap_text=True, vertical="top")
# Excel shows a longer cell as ### if its format is Text.
_LONGEST_IN_TEXT_FORMAT = 255
# What XML cannot hold, and text that looks like the way in which a workbook writes that.
_TO_ESCAPE = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
_HEADER_FILL = PatternFill("solid", fgColor="DDE2E8")


def text_cell(sheet: Sheet, text: str, font: Font | None = None) -> Cell:
    """Never a formula, a number or an error, even after the user has edited it."""
    cell = WriteOnlyCell(sheet, _escaped(_within_the_limit(text)))
    cell.data_type = "s"
    if len(text) <= _LONGEST_IN_TEXT_FORMAT:
        cell.number_format = "@"
    else:
        cell.quotePrefix = True
    if font:
        cell.font = font
    return cell


def header_cell(sheet: Sheet, text: str, is_numeric: bool) -> Cell:
    cell = text_cell(sheet, text, BOLD)
    cell.fill = _HEADER_FILL
    cell.alignment = Alignment(horizontal="right" if is_numeric else "left", vertical="top", wrap_text=True)
    return cell


def value_cell(sheet: Sheet, value: Any, number_format: str = GENERAL) -> Cell:
    """None, which leaves the cell blank, for no value."""
    if isinstance(value, str):
        return text_cell(sheet, value) if value else None
    if value is None or (isinstance(value, float) and not isfinite(value)):
        return None
    if number_format == GENERAL or isinstance(value, bool):
        return value
    cell = WriteOnlyCell(sheet, value)
    cell.number_format = number_format
    return cell


def digits_format(decimals: int) -> str:
    return "#,##0" + ("." + "0" * decimals if decimals > 0 else "")


def money_format(currency: Currency, decimals: int = 2) -> str:
    amount = _literal(currency.before) + digits_format(decimals) + _literal(currency.after)
    return f"{amount};-{amount}"


def metric_format(what: Metric, decimals: int = 2) -> str:
    if what.is_money:
        return money_format(what.currency, decimals)
    return digits_format(decimals) + ("%" if what.scale == 100 else "")


def _literal(text: str) -> str:
    return '"' + text.replace('"', '"\\""') + '"' if text else ""


def _escaped(text: str) -> str:
    return _TO_ESCAPE.sub(lambda match: f"_x{ord(match[0]):04X}_", text)


def _size(text: str) -> int:
    return len(_escaped(text).encode("utf-16-le")) // 2


def _within_the_limit(text: str) -> str:
    if _size(text) <= LONGEST_TEXT:
        return text
    ending = f" [cut short here: the results folder has all {len(text):,} characters]"
    kept = text[: LONGEST_TEXT - len(ending)]
    while _size(kept + ending) > LONGEST_TEXT:
        kept = kept[: len(kept) * 9 // 10]
    return kept + ending
