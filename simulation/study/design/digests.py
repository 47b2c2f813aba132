"""Everything that a run's result depends on, and a digest of it under which the result is stored."""

import json
import sys
from contextlib import suppress
from functools import cache
from hashlib import file_digest, sha256
from importlib import metadata
from pathlib import Path

from crowdship.errors import InputError
from crowdship.user_code import Code
from crowdship.user_modules import code_folders, own_code
from crowdship.version import VERSION
from simulation.hindsight import hindsight_key
from simulation.scenario import Scenario
from simulation.scenario.own_code import named_code, named_modules
from simulation.scenario.paths import files_in, input_paths, rewrite, texts_in
from simulation.study.left_modules import LeftModule, left_modules

_ROOT = Path(__file__).parents[3]
_LIBRARIES = ("numpy", "scipy", "numba", "pyvrp", "ortools")
# Raising `replications` adds runs and changes none; the code is known by its content, wherever it lies.
_NO_PART_IN_A_RUN = {"replications", "code_folder", "vary", "case", "study"}


class Inputs:
    """Digests of runs. Each file is read once, however many cases name it."""

    def __init__(self) -> None:
        self._files: dict[Path, tuple[tuple[int, int] | None, str]] = {}
        self._code = cache(lambda modules, folder: own_code(modules, [*code_folders(folder), *sys.path]))
        self._modules: dict[object, tuple[LeftModule, ...]] = {}

    def modules(self, scenario: Scenario) -> tuple[LeftModule, ...]:
        """The user's modules, as they were when they were first asked for."""
        code = [
            id(text.function) if isinstance(text, Code) else text for text in named_code(scenario).values()
        ]
        if code and (key := (scenario.code_folder, *code)) not in self._modules:
            self._modules[key] = left_modules(scenario)
        return self._modules[key] if code else ()

    def digest(self, scenario: Scenario) -> str:
        contents = {
            name: [(file.name, self._content(file)) for file in files_in(name)]
            for name in input_paths(scenario)
        }
        settings = rewrite(
            scenario.model_dump(exclude=_NO_PART_IN_A_RUN), lambda text: contents.get(text, text)
        )
        code = [(name, self._content(file)) for name, file in self._code_of(scenario).items()]
        parts = [product_digest(), _library_versions(), settings, code, _callables(scenario)]
        with suppress(InputError):  # The study's checks report it, with all other faults.
            parts += [(module.name, module.digest) for module in self.modules(scenario) if module.digest]
        return sha256(json.dumps(parts, default=str).encode()).hexdigest()[:32]

    def changed(self, scenario: Scenario) -> Path | None:
        """An input of the scenario whose content has changed since its digest was taken."""
        files = [file for name in input_paths(scenario) for file in files_in(name)]
        for file in [*files, *self._code_of(scenario).values()]:
            stamp, content = self._files.pop(file, (None, None))
            if content and stamp == _stamp(file):
                self._files[file] = stamp, content
            elif content != self._content(file):
                return file
        return None

    def _code_of(self, scenario: Scenario) -> dict[str, Path]:
        return self._code(named_modules(scenario.model_dump()), scenario.code_folder)

    def _content(self, file: Path) -> str:
        if file not in self._files:
            try:
                with file.open("rb") as stream:
                    self._files[file] = _stamp(file), file_digest(stream, "sha256").hexdigest()
            except OSError as error:
                raise InputError(f"{file}: cannot be read: {error.strerror}") from None
        return self._files[file][1]


@cache
def product_digest() -> str:
    """The version and the source of all that computes a run, so that an edited checkout counts as new."""
    digest = sha256(VERSION.encode())
    sources = [*_ROOT.glob("crowdship/**/*.py"), *_ROOT.glob("simulation/**/*.py")]
    for name in sorted(source.relative_to(_ROOT).as_posix() for source in sources):
        if not name.startswith(("simulation/study/", "simulation/report/", "simulation/cli/")):
            digest.update((name + (_ROOT / name).read_text(encoding="utf-8")).encode())
    return digest.hexdigest()


def day_of(scenario: Scenario) -> str | None:
    """Equal for scenarios that share their hindsight, replication by replication. None if there is none."""
    if scenario.mode != "day" or not scenario.hindsight.enabled:
        return None
    parts = [hindsight_key(scenario), _callables(scenario, exclude={"dispatch", "solver"})]
    return sha256(json.dumps(parts).encode()).hexdigest()


def _callables(scenario: Scenario, exclude: set[str] | None = None) -> list[str]:
    """Their labels do not tell them apart."""
    return [text.digest for text in texts_in(scenario.model_dump(exclude=exclude)) if isinstance(text, Code)]


def _stamp(file: Path) -> tuple[int, int] | None:
    try:
        status = file.stat()
    except OSError:
        return None
    return status.st_size, status.st_mtime_ns


@cache
def _library_versions() -> list[str]:
    versions = []
    for library in _LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            versions.append(f"{library} {metadata.version(library)}")
    return versions
