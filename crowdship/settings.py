"""The base of all settings: immutable, strict, and checked when built."""

import re
from math import isfinite
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, WithJsonSchema

_UNITS = {"ms": 0.001, "s": 1, "sec": 1, "min": 60, "h": 3600, "d": 86400}
_PART = r"(\d+(?:\.\d*)?|\.\d+)\s*(ms|sec|s|min|h|d)\s*"
LONGEST_DURATION = 366 * 86400


class Settings(BaseModel):
    """Each field's `description` is its entry in the manual's reference."""

    model_config = ConfigDict(frozen=True, extra="forbid", strict=True, allow_inf_nan=False)


def parse_duration(value: Any) -> float:
    """Seconds, from a number of them or from text such as "90s", "5min" or "1h 30min"."""
    if isinstance(value, str) and re.fullmatch(f"(?:{_PART})+", text := value.strip().lower()):
        value = sum(float(number) * _UNITS[unit] for number, unit in re.findall(_PART, text))
    elif isinstance(value, str) and re.fullmatch(r"\d+(\.\d*)?", value.strip()):
        value = float(value)
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise ValueError('a duration is a number of seconds, or text such as "90s", "5min" or "1h"')
    if not 0 <= value <= LONGEST_DURATION or not isfinite(value):
        raise ValueError("a duration must lie between 0 and a year")
    return float(value)


def _as_tuple(value: Any) -> Any:
    return tuple(value) if isinstance(value, list) else value


Duration = Annotated[float, BeforeValidator(parse_duration), WithJsonSchema({"type": ["number", "string"]})]
Share = Annotated[float, Field(ge=0, le=1)]
Amount = Annotated[float, Field(ge=0, le=1e12)]
FromList = BeforeValidator(_as_tuple)
"""Lets a TOML array fill a tuple: `Annotated[tuple[float, float], FromList]`."""
