"""A user's own code, given as a callable or as `package.module:function`, as the value of a setting."""

import re
import sys
from collections.abc import Callable
from contextlib import suppress
from dis import get_instructions
from functools import cached_property
from io import BytesIO
from types import CodeType, FunctionType, ModuleType
from typing import Any

from pydantic import WrapValidator

from crowdship.errors import InputError, suggestion
from crowdship.user_code.digest import digest_of


class Code(str):
    """A callable as the value of a setting. Its text is a label, and it is pickled with its code."""

    function: Callable[..., Any]

    def __new__(cls, function: Callable[..., Any]) -> "Code":
        named = getattr(function, "func", function)  # a partial
        named = named if hasattr(named, "__name__") else type(named)
        module = re.sub(r"[^\w.]", "", getattr(named, "__module__", None) or "__main__")
        code = super().__new__(cls, module + ":" + re.sub(r"\W", "", named.__name__))
        code.function = function
        return code

    @cached_property
    def digest(self) -> str:
        """Changes when the code does, or a value that it uses."""
        return digest_of(self.function)

    def __deepcopy__(self, memo: dict[int, Any]) -> "Code":
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        import cloudpickle

        try:
            return _unpickle, (cloudpickle.dumps(self.function),), {"digest": self.digest}
        except Exception as error:
            raise InputError(f"{self} cannot be sent to a worker process: {error}") from error


def _unpickle(function: bytes) -> Code:
    import cloudpickle

    return Code(cloudpickle.loads(function))


def name_or_code(what: str, *built_in: str) -> WrapValidator:
    """Validates a setting that is a built-in name, `package.module:function` or the callable itself."""

    def validate(value: Any, as_text: Callable[[Any], str]) -> str:
        if isinstance(value, Code):
            return value
        if callable(value):
            return Code(value)
        name = as_text(value)
        if name not in built_in and not re.fullmatch(r"\w+(\.\w+)*:\w+", name):
            hint = suggestion(name, built_in) or f"; use {', '.join(built_in)} or package.module:function"
            raise ValueError(f"unknown {what}{hint}")
        # No other process can import `__main__`, so what it names is taken now.
        module, _, attribute = name.partition(":")
        function = getattr(sys.modules[module], attribute, None) if module == "__main__" else None
        return Code(function) if callable(function) else name

    return WrapValidator(validate)


def modules_used(code: Code) -> set[str]:
    """What a process must be able to import to unpickle a callable and call it."""
    import cloudpickle

    names: set[str] = set()

    class Noting(cloudpickle.Pickler):
        def persistent_id(self, thing: Any) -> None:
            if isinstance(thing, CodeType):
                names.update(step.argval for step in get_instructions(thing) if step.opname == "IMPORT_NAME")
            elif isinstance(thing, ModuleType | FunctionType | type):
                names.add(thing.__name__ if isinstance(thing, ModuleType) else str(thing.__module__))

    with suppress(Exception):  # A study says so when it has to send it.
        Noting(BytesIO()).dump(code.function)
    return names - {""}
