"""Everything that a run's result depends on, and a digest of it under which the result is stored."""

import json
import sys
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path

from crowdship.errors import InputError
from crowdship.files import FileVersion, version_of
from crowdship.hashing import hash_file, hash_of, hash_sources
from crowdship.user_code import Code
from crowdship.user_code.modules import code_folders, own_code
from crowdship.version import VERSION
from simulation.results.hindsight import hindsight_key
from simulation.scenario import Scenario
from simulation.scenario.own_code import named_code, named_modules
from simulation.scenario.paths import files_in, input_paths, rewrite, texts_in
from simulation.study.saved_modules import SavedModule, save_modules

_ROOT = Path(__file__).parents[3]
_COMPUTES_NO_RUN = ("simulation/study/", "simulation/report/", "simulation/cli/")
_LIBRARIES = ("numpy", "scipy", "numba", "pyvrp", "ortools")
# Raising `replications` adds runs and changes none; the code is known by its content, wherever it lies.
_NO_PART_IN_A_RUN = {"title", "currency", "replications", "code_folder", "vary", "case", "study"}


class InputDigests:
    """Digests of runs. Each file is read once, however many cases name it."""

    def __init__(self) -> None:
        self._files: dict[Path, tuple[FileVersion | None, str]] = {}
        self._code = cache(lambda modules, folder: own_code(modules, [*code_folders(folder), *sys.path]))
        self._modules: dict[object, tuple[SavedModule, ...]] = {}

    def modules(self, scenario: Scenario) -> tuple[SavedModule, ...]:
        """The user's modules, as they were when they were first asked for."""
        code = [
            id(text.function) if isinstance(text, Code) else text for text in named_code(scenario).values()
        ]
        if code and (key := (scenario.code_folder, *code)) not in self._modules:
            self._modules[key] = save_modules(scenario)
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
        return hash_of(json.dumps(parts, default=str))[:32]

    def changed(self, scenario: Scenario) -> Path | None:
        """An input of the scenario whose content has changed since its digest was taken."""
        files = [file for name in input_paths(scenario) for file in files_in(name)]
        for file in [*files, *self._code_of(scenario).values()]:
            version, content = self._files.pop(file, (None, None))
            if content and version == _present_version(file):
                self._files[file] = version, content
            elif content != self._content(file):
                return file
        return None

    def _code_of(self, scenario: Scenario) -> dict[str, Path]:
        return self._code(named_modules(scenario.model_dump()), scenario.code_folder)

    def _content(self, file: Path) -> str:
        if file not in self._files:
            try:
                self._files[file] = version_of(file), hash_file(file)
            except OSError as error:
                raise InputError(f"{file}: cannot be read: {error.strerror}") from None
        return self._files[file][1]


@cache
def product_digest() -> str:
    """The version and the source of all that computes a run, so that an edited checkout counts as new."""
    sources = [*_ROOT.glob("crowdship/**/*.py"), *_ROOT.glob("simulation/**/*.py")]
    names = sorted(source.relative_to(_ROOT).as_posix() for source in sources)
    return hash_sources([_ROOT / name for name in names if not name.startswith(_COMPUTES_NO_RUN)], VERSION)


def day_of(scenario: Scenario) -> str | None:
    """Equal for scenarios that share their hindsight, replication by replication. None if there is none."""
    if scenario.mode != "day" or not scenario.hindsight.enabled:
        return None
    parts = [hindsight_key(scenario), _callables(scenario, exclude={"dispatch", "solver"})]
    return hash_of(json.dumps(parts))


def _callables(scenario: Scenario, exclude: set[str] | None = None) -> list[str]:
    """Their labels do not tell them apart."""
    return [text.digest for text in texts_in(scenario.model_dump(exclude=exclude)) if isinstance(text, Code)]


def _present_version(file: Path) -> FileVersion | None:
    try:
        return version_of(file)
    except OSError:
        return None


@cache
def _library_versions() -> list[str]:
    versions = []
    for library in _LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            versions.append(f"{library} {metadata.version(library)}")
    return versions
