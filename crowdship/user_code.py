"""A user's own code, given as a callable or as `package.module:function`, and where it failed."""

import re
import sys
import traceback
from collections.abc import Callable
from contextlib import redirect_stdout
from functools import cached_property
from inspect import isclass, isfunction
from pathlib import Path
from typing import Any

from pydantic import WrapValidator

from crowdship.errors import InputError, suggestion
from crowdship.fingerprint import digest_of
from crowdship.user_modules import import_named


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


def find_function(role: str, name: str) -> Callable[..., Any]:
    """The function of that name, wherever `user_modules` finds it. `role` begins any message."""
    if isinstance(name, Code):
        return name.function
    module_name, function_name = name.split(":")
    try:
        with redirect_stdout(sys.stderr):
            module = import_named(module_name)
    except InputError as error:
        raise InputError(*(f"{role} {name}: {fault}" for fault in error.faults)) from error
    except (Exception, SystemExit) as error:
        if isinstance(error, ModuleNotFoundError) and f"{module_name}.".startswith(f"{error.name}."):
            hint = "; leave out '.py'" if module_name.endswith(".py") else ""
            raise InputError(
                f"{role} {name}: there is no module {module_name} beside the scenario, in the current folder "
                f"or among the installed packages{hint}"
            ) from None
        raise InputError(f"{role} {name} could not be imported: {describe(error)}") from error
    function = getattr(module, function_name, None)
    if not callable(function):
        own = {key: value for key, value in vars(module).items() if isfunction(value) or isclass(value)}
        names = [key for key, value in own.items() if value.__module__ == module.__name__]
        hint = suggestion(function_name, names)
        place = getattr(module, "__file__", None) or module_name
        raise InputError(f"{role} {name}: {place} has no function '{function_name}'{hint}")
    return function


def describe(error: BaseException) -> str:
    """The error, and the last line of the user's own code that it passed through."""
    text = f"{type(error).__name__}: {error}"
    frames = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if not frame.filename.startswith((str(Path(__file__).parent), "<"))
        and Path(frame.filename).parent.name != "importlib"
    ]
    theirs = [frame for frame in frames if not frame.filename.startswith((sys.prefix, sys.base_prefix))]
    if frames:
        frame = (theirs or frames)[-1]
        text += f" ({frame.filename}, line {frame.lineno})"
    return text
