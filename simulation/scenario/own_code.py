"""The files of the user's own code that a scenario names."""

import re
import sys
from collections.abc import Iterator
from operator import attrgetter
from pathlib import Path
from typing import Any, NamedTuple

from crowdship.errors import InputError
from crowdship.user_code import Code
from crowdship.user_code.functions import modules_used
from crowdship.user_code.modules import is_library
from simulation.scenario.paths import Source, texts_in, written_in

CODE_KEYS = ("solver.name", "dispatch.policy", "prices.rule", "pay.rule", "offers.rule")
_FUNCTION = re.compile(r"([^\W\d]\w*)(\.\w+)*:[^\W\d]\w*")


def named_modules(tree: Any) -> frozenset[str]:
    """The top-level modules that the `package.module:function` settings and callables of a tree need."""
    modules: set[str] = set()
    for text in texts_in(tree):
        if match := _FUNCTION.fullmatch(text):
            used = modules_used(text) if isinstance(text, Code) else ()
            modules |= {match[1], *(name.partition(".")[0] for name in used if not is_library(name))}
    return frozenset(modules - {"__main__"})


def folder_of_code(tree: dict[str, Any], source: Source) -> Path | None:
    """Where the code that a scenario's files name lies: beside the file that names it."""
    named = list(_modules_named(tree, source))
    found = [each for each in named if _holds(each.folder, each.module)]
    if not found:
        # The modules that a callable imports may yet lie beside the scenario.
        beside = source.file.absolute().parent if source.file and named_modules(tree) else None
        return named[0].folder if named else beside
    first = next((each for each in found if each.folder != Path.cwd()), found[0])
    for other in found:
        # The current folder is searched too, but second.
        is_found = other.folder == Path.cwd() and not _holds(first.folder, other.module)
        if other.folder != first.folder and not is_found:
            raise InputError(
                f"{source.file}: {other.key} names code in {other.folder}, and {first.key} in "
                f"{first.folder}. A scenario's code comes from one folder: put it together, or set "
                "code_folder"
            )
    return first.folder


class _Named(NamedTuple):
    key: str
    module: str
    folder: Path


def _modules_named(tree: dict[str, Any], source: Source) -> Iterator[_Named]:
    for key, text in sorted(written_in(tree)):
        is_name = key.removeprefix("vary.").removeprefix("case.") in CODE_KEYS and not isinstance(text, Code)
        if is_name and (match := _FUNCTION.fullmatch(text)):
            folders = source.folders_of([key], text)
            yield _Named(key, match[1], next((f for f in folders if _holds(f, match[1])), folders[-1]))


def _holds(folder: Path, module: str) -> bool:
    return (folder / f"{module}.py").is_file() or (folder / module).is_dir()


def named_code(scenario: Any) -> dict[str, str]:
    """By dotted key, the settings of one run that name a user's code or hold it."""
    settings = {key: attrgetter(key)(scenario) for key in CODE_KEYS}
    for name, value in scenario.dispatch.options.items():
        if isinstance(value, Code):
            settings[f"dispatch.options.{name}"] = value
    return {key: text for key, text in settings.items() if ":" in text}


def as_written(text: str) -> str:
    """A setting as a file holds it. A callable's label must not pass for the name of something else."""
    if not isinstance(text, Code):
        return text
    module, _, name = text.partition(":")
    named = getattr(sys.modules.get(module), name, text.function)
    return str(text) if named is text.function else f"{text} (as made in Python)"
