"""Two workers against one, and the parent's memory from 100 to 1,000 runs.

    python benchmarks/study/workers_and_memory.py [workers | memory]

`workers` needs two idle cores. Both time the whole command, start-up included. Needs psutil.
"""

import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

SCENARIO = """
mode = "offline"
vary."solver.name" = ["ls", "alns"]
"""


def run(runs: int, workers: int, size: int, iterations: int) -> tuple[float, float]:
    """A fresh study's seconds, and the peak megabytes of its parent process alone."""
    settings = {
        "replications": runs // 2,
        "market.requests": size,
        "market.crowdshippers": size,
        "solver.iterations": iterations,
    }
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "study.toml").write_text(SCENARIO)
        command = [sys.executable, "-m", "simulation", "run", f"{folder}/study.toml", f"--out={folder}/out"]
        command += [f"--workers={workers}", *(f"--set={key}={value}" for key, value in settings.items())]
        began, peak = time.perf_counter(), 0
        parent = psutil.Popen(command, stdout=subprocess.DEVNULL)
        while parent.poll() is None:
            with suppress(psutil.NoSuchProcess):
                peak = max(peak, parent.memory_info().rss)
            time.sleep(0.05)
        if parent.returncode:
            sys.exit("the study failed")
        return time.perf_counter() - began, peak / 1e6


def compare_workers() -> bool:
    one, two = (run(100, workers, size=100, iterations=12_000)[0] for workers in (1, 2))
    print(f"100 runs: {one:.1f} s on one worker, {two:.1f} s on two: {one / two:.2f} times (target 1.7)")
    return one / two >= 1.7


def compare_memory() -> bool:
    few, many = (run(runs, 1, size=20, iterations=10)[1] for runs in (100, 1000))
    print(f"Parent: {few:.0f} MB for 100 runs, {many:.0f} MB for 1,000: {many / few:.2f} times (target 1.1)")
    return many / few <= 1.1


if __name__ == "__main__":
    parts = {"workers": compare_workers, "memory": compare_memory}
    run(2, 1, size=20, iterations=10)  # Compiles the kernels.
    met = [parts[name]() for name in sys.argv[1:] or parts]
    sys.exit(0 if all(met) else 1)
