"""The time and memory of the manual's Oslo day, from an empty folder and with no road network cached.

    python benchmarks/inputs/own_city.py FOLDER

FOLDER holds the two files that docs/your-own-city.md names. The scenario is taken from that page.
Compiling the kernels, which happens once for an installation, is done beforehand and not counted.
"""

import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
import tomllib
from pathlib import Path

PAGE = Path(__file__).resolve().parents[2] / "docs" / "your-own-city.md"
MOST_SECONDS, MOST_MEGABYTES = 60, 2000


def run(folder: Path, *arguments: str) -> tuple[float, float]:
    """The command's seconds and peak megabytes."""
    command = [sys.executable, "-m", "simulation", *arguments]
    environment = {**os.environ, "CROWDSHIP_CACHE": str(folder / "cache")}
    began = time.perf_counter()
    process = subprocess.Popen(command, cwd=folder, env=environment, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{' '.join(arguments)} failed")
    return time.perf_counter() - began, usage.ru_maxrss / 1e3


def main(data: str) -> None:
    text = re.findall(r"```toml\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.DOTALL)[0]
    scenario = tomllib.loads(text)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for file in (scenario["market"]["crowdshipper_file"], scenario["travel"]["roads"]):
            shutil.copy(Path(data, file), folder)
        (folder / "oslo.toml").write_text(text, encoding="utf-8")
        (folder / "compile.toml").touch()
        run(folder, "run", "compile.toml")
        seconds, megabytes = run(folder, "run", "oslo.toml")
        summary = json.loads((folder / "outputs" / "oslo" / "summary.json").read_text(encoding="utf-8"))
    print(f"{summary['crowdshippers']} trips on the map and {summary['outside_map']} outside it")
    print(f"{summary['served']} of {summary['requests']} delivered, for a profit of {summary['profit']:.2f}")
    print(f"{seconds:.1f} s (target {MOST_SECONDS}), {megabytes:.0f} MB (target {MOST_MEGABYTES})")
    sys.exit(seconds > MOST_SECONDS or megabytes > MOST_MEGABYTES)


if __name__ == "__main__":
    main(*sys.argv[1:])
