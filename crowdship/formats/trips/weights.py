"""Loads and capacities, which may have a unit typed beside them."""

import re
from math import inf, nan

import numpy as np

from crowdship.formats.tables.table import Floats, Table

_KILOGRAMS = {"kg": 1.0, "kgs": 1.0, "g": 0.001, "lb": 0.45359237, "lbs": 0.45359237}
_UNITS = np.array([unit + stop for unit in _KILOGRAMS for stop in ("", ".")], np.dtypes.StringDType())
_WITH_UNIT = re.compile(rf"([\d.,][\d.,'\s]{{0,30}}?)\s?({'|'.join(_KILOGRAMS)})\.?", re.IGNORECASE)


def has_weight_unit(cell: str) -> bool:
    """As `2.5 kg` has. Without its space, `5g` may as well be a flat or a network."""
    return bool(_WITH_UNIT.fullmatch(cell)) and not re.fullmatch(r"\d+[gG]", cell)


def read_weights(table: Table, name: str) -> Floats:
    """Plain numbers as they stand, and those with a unit in kg."""
    cells = table.cells[name]
    if not np.isin(np.strings.lower(np.strings.lstrip(cells, "0123456789.,' \xa0\u202f")), _UNITS).any():
        return table.numbers(name, 0, inf)
    matches = [_WITH_UNIT.fullmatch(cell) for cell in cells.tolist()]
    factors = np.array([_KILOGRAMS[match[2].lower()] if match else nan for match in matches])
    table.cells[name] = cells.copy()
    table.cells[name][~np.isnan(factors)] = [match[1] for match in matches if match]
    if table.typed:
        table.text_numbers = {**table.text_numbers, name: {match[1] for match in matches if match}}
    weights = table.numbers(name, 0, inf)
    table.cells[name] = cells
    if (factors[~np.isnan(factors)] != 1).any():
        bare = np.isnan(factors) & np.isfinite(weights) & (weights != 0)
        table.complain(bare, name, "it has no unit, and other rows have units that are not kg")
        table.notes.append(f"The weights under {table.heading(name)} are converted to kg.")
    return weights * np.nan_to_num(factors, nan=1.0)
