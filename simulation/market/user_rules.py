"""A user's own price, pay or acceptance rule."""

from dataclasses import dataclass
from math import isfinite
from numbers import Real
from typing import Any

from crowdship.errors import InputError
from crowdship.user_code import call_guarded, find_function


@dataclass(frozen=True)
class UserRule:
    """The function that a scenario's `key` names as `package.module:function`."""

    key: str
    name: str

    def __call__(self, *arguments: Any) -> Any:
        function = find_function(f"{self.key}:", self.name)
        return call_guarded(f"{self.key}: {self.name}", function, *arguments)

    def number(self, value: Any, most: float) -> float:
        if not (isinstance(value, Real) and isfinite(value) and 0 <= float(value) <= most):
            raise self.fault(f"must give a finite number from 0 to {most:g}, not {value!r}")
        return float(value)

    def fault(self, cause: str) -> InputError:
        return InputError(f"{self.key}: {self.name} {cause}")
