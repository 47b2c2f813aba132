"""Finding and calling a user's code. Whatever goes wrong in it becomes an InputError that says where."""

import sys
import traceback
from collections.abc import Callable, Collection
from contextlib import redirect_stdout
from inspect import isclass, isfunction, signature
from pathlib import Path
from typing import Any

from crowdship.errors import InputError, suggestion
from crowdship.user_code.functions import Code
from crowdship.user_code.modules import import_named

_PACKAGE = str(Path(__file__).parents[1])


def call_guarded(what: str, function: Callable[..., Any], *arguments: Any) -> Any:
    """Call a user's function. `what` begins the message if it fails, as in `solver mine:search`.

    What it prints goes to standard error, so that it cannot mix with a summary on standard output.
    """
    try:
        with redirect_stdout(sys.stderr):
            return function(*arguments)
    except (Exception, SystemExit) as error:
        raise InputError(f"{what} failed: {describe(error)}") from error


def why_not_callable(
    function: Callable[..., Any], arguments: int, keywords: Collection[str] = ()
) -> str | None:
    """Why it cannot take this many arguments and these keywords; None if it can."""
    try:
        expected = signature(function)
    except ValueError:  # Compiled code may not say what it takes.
        return None
    try:
        expected.bind(*range(arguments), **dict.fromkeys(keywords))
    except TypeError as error:
        unknown = [key for key in keywords if key not in expected.parameters]
        return str(error) + "".join(suggestion(key, expected.parameters) for key in unknown)
    return None


def find_function(role: str, name: str) -> Callable[..., Any]:
    """The function of that name, wherever `import_named` finds it. `role` begins any message."""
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
        if not frame.filename.startswith((_PACKAGE, "<")) and Path(frame.filename).parent.name != "importlib"
    ]
    theirs = [frame for frame in frames if not frame.filename.startswith((sys.prefix, sys.base_prefix))]
    if frames:
        frame = (theirs or frames)[-1]
        text += f" ({frame.filename}, line {frame.lineno})"
    return text
