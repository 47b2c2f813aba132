"""Finding a user's own `package.module:function`, and saying where it failed."""

import sys
import traceback
from collections.abc import Callable
from contextlib import redirect_stdout
from importlib import import_module
from inspect import isfunction
from pathlib import Path
from typing import Any

from crowdship.errors import InputError, suggestion


def find_function(role: str, name: str) -> Callable[..., Any]:
    """The function of that name, from Python's path or the current folder. `role` begins any message."""
    module_name, function_name = name.split(":")
    if (folder := str(Path.cwd())) not in sys.path:
        sys.path.append(folder)
    try:
        with redirect_stdout(sys.stderr):
            module = import_module(module_name)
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
        hint = suggestion(function_name, [key for key, value in vars(module).items() if isfunction(value)])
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
