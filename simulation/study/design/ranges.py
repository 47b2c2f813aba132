"""Ranges of a setting's values, written `first:last:step`."""

import re
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from crowdship.settings import parse_duration
from simulation.scenario.keys import Kind, kind_of

_NUMBER = re.compile(r"[+-]?(\d[\d_]*\.?\d*|\.\d+)(e[+-]?\d{1,2})?", re.I)
_UNITS = {"h": 3600, "min": 60, "s": 1}
_ROUND_DURATIONS = (1, 5, 10, 15, 30, 60, 300, 600, 900, 1800, 3600, 6 * 3600, 86400)
# A search is given a round step that cuts its range into at least so many parts.
_PARTS = 40


@dataclass(frozen=True)
class Range:
    """Decimal, so that the third of 0.1, 0.2, ... is 0.3."""

    first: Decimal
    step: Decimal
    size: int
    unit: str = ""
    """Of a duration."""
    parts: int = 1
    """Into how many round parts a search may cut each step. A step that the user gave is never cut."""

    def finer(self) -> "Range":
        return Range(self.first, self.step / self.parts, (self.size - 1) * self.parts + 1, self.unit)

    def number(self, index: int) -> float:
        return float(self.first + index * self.step)

    def value(self, index: int) -> int | float | str:
        """As a user would write it."""
        amount = self.first + index * self.step
        if self.unit:
            unit = self.unit if amount % _UNITS[self.unit] == 0 else _fitting_unit(amount)
            return f"{(amount / _UNITS[unit]).normalize():f}{unit}"
        return int(amount) if amount == amount.to_integral_value() else float(amount)


def is_range(key: str, value: Any) -> bool:
    """Text and times of day have colons of their own, so the key decides."""
    if not isinstance(value, str) or ":" not in value:
        return False
    kind = kind_of(key)
    if kind == "time of day":
        return value.count(":") == 2 and bool(re.search("[a-z]", value.split(":")[0]))
    return kind in ("duration", "whole number", "number")


def parse_range(key: str, written: Any, needs_step: bool) -> Range:
    """From text with colons, or a list of its parts. Raises ValueError with the cause."""
    kind = kind_of(key)
    parts = [str(part).strip() for part in (written.split(":") if isinstance(written, str) else written)]
    is_time = kind in ("duration", "time of day")
    example = "5min:30min:5min" if is_time else "50:200:50"
    if kind == "other" or kind is None:
        raise ValueError("takes no number or duration, so it has no range")
    if any(re.fullmatch(r"0\d", part) for part in parts):
        raise ValueError(
            f"{':'.join(parts)} looks like a time of day, which this key does not take; "
            f'a range is written like "{example}"'
        )
    if len(parts) not in ((3,) if needs_step else (2, 3)):
        raise ValueError(f'a range is first:last:step, as in "{example}" (found {":".join(parts)})')
    first, last, *given = (_amount(part, kind) for part in parts)
    step = abs(given[0]) if given else _round_step(abs(last - first), kind)
    if not step or (given and given[0] < 0 < last - first):
        raise ValueError(f"the step of {':'.join(parts)} never leads from its first value to its last")
    if not needs_step:
        first, last = sorted((first, last))
    return Range(
        first,
        step if last >= first else -step,
        int(abs(last - first) / step) + 1,
        _fitting_unit(first, step) if is_time else "",
        1 if given else _round_parts(step, kind),
    )


def _fitting_unit(*seconds: Decimal) -> str:
    """The largest in which they are all whole."""
    return next((unit for unit, size in _UNITS.items() if not any(each % size for each in seconds)), "s")


def _round_parts(step: Decimal, kind: Kind) -> int:
    """Steps of 1 and 5 are cut in five, and steps of 2 in four. A duration stays in whole seconds."""
    if kind == "number":
        return 4 if step.normalize().as_tuple().digits == (2,) else 5
    return 5 if step % 5 == 0 else 1


def _amount(text: str, kind: Kind) -> Decimal:
    if kind in ("duration", "time of day"):
        seconds = Decimal(str(round(parse_duration(text.removeprefix("-")), 9)))
        return -seconds if text.startswith("-") else seconds
    if not _NUMBER.fullmatch(text) or len(text) > 24:
        raise ValueError(f"'{text}' in a range should be a number")
    amount = Decimal(text)
    if kind == "whole number" and amount != amount.to_integral_value():
        raise ValueError(f"'{text}' in a range should be a whole number")
    if abs(amount) > 2**63:
        raise ValueError(f"'{text}' in a range is too large")
    return amount


def _round_step(span: Decimal, kind: Kind) -> Decimal:
    """The largest round step that is fine enough, and that ends on the range's last value if one does."""
    if kind == "whole number" or not span:
        return Decimal(1)
    steps = [Decimal(digit).scaleb(span.adjusted() - power) for power in (1, 2, 3) for digit in (5, 2, 1)]
    if kind != "number" and span >= _PARTS:
        steps = [Decimal(seconds) for seconds in reversed(_ROUND_DURATIONS)]
    fine = [step for step in steps if step * _PARTS <= span]
    return next((step for step in fine if span % step == 0), fine[0])
