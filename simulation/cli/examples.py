"""The example scenarios that `init` copies."""

import sys
from os.path import lexists
from pathlib import Path

from crowdship.errors import InputError
from crowdship.files import write_file

_PACKAGE = Path(__file__).resolve().parents[1]


def examples_folder() -> Path:
    """Inside the package once installed; beside it in a checkout."""
    installed = _PACKAGE / "examples"
    return installed if installed.is_dir() else _PACKAGE.parent / "scenarios"


def copy_examples(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for example in sorted(path for path in examples_folder().iterdir() if path.is_file()):
            target = folder / example.name
            if lexists(target):
                print(f"kept   {target}")
            else:
                write_file(target, example.read_bytes())
                print(f"wrote  {target}")
    except OSError as error:
        raise InputError(f"{folder}: cannot be written: {error.strerror}") from None
    print(f"Now try: crowdship-sim run {folder / 'city.toml'}", file=sys.stderr)
