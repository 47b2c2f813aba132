"""How the time to load an export grows with its rows, and how soon one past the limit is refused.

    python benchmarks/inputs/large_export.py [csv | parquet | xlsx]

Each size is loaded by a fresh process, which picks one date of a year's orders and builds its market.
Peak memory is read as Linux reports it.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from crowdship.formats.tables.grid import MOST_ROWS

LOAD = """
import re, sys, time
from crowdship.errors import InputError
from simulation.market import build_market
from simulation.scenario import load_scenario
settings = {"market": {"request_file": sys.argv[1], "date": "2024-06-03", "time_zone": "Europe/Oslo"}}
began = time.perf_counter()
try:
    requests = len(build_market(load_scenario(None, settings)).problem.requests)
except InputError:
    requests = -1
seconds = time.perf_counter() - began
print(seconds, re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1], requests)
"""


def write_export(path: Path, rows: int) -> None:
    rng = np.random.default_rng(1)
    created = np.datetime64("2024-01-01T00:00:00") + rng.integers(0, 366 * 86400, rows)
    table = pd.DataFrame(
        {
            "order_id": [f"{number:09}" for number in range(rows)],
            "created_at": np.datetime_as_string(created, timezone="UTC"),
            "deadline": np.datetime_as_string(created + 7200, timezone="UTC"),
            **{f"{end}_lat": rng.uniform(59.9, 60.0, rows).round(6) for end in ("pickup", "dropoff")},
            **{f"{end}_lng": rng.uniform(10.6, 10.9, rows).round(6) for end in ("pickup", "dropoff")},
            "weight": rng.integers(1, 20, rows),
            "price": rng.uniform(5, 10, rows).round(2),
            "remark": "ring the bell, then wait",
        }
    )
    writers = {".csv": table.to_csv, ".parquet": table.to_parquet, ".xlsx": table.to_excel}
    writers[path.suffix](path, index=False)


def load(path: Path, rows: int) -> float:
    done = subprocess.run([sys.executable, "-c", LOAD, path], capture_output=True, text=True, check=True)
    seconds, kilobytes, requests = map(float, done.stdout.split())
    if (requests < 0) != (rows > MOST_ROWS):
        sys.exit(f"{rows:,} rows were wrongly {'refused' if requests < 0 else 'accepted'}")
    outcome = "refused" if requests < 0 else f"{requests:,.0f} requests on the day"
    size = path.stat().st_size / 1e6
    print(
        f"{rows:>9,} rows, {size:3.0f} MB: {seconds:5.1f} s, {kilobytes / 1e3:4.0f} MB of memory, {outcome}"
    )
    return seconds


def main(suffix: str = "csv") -> None:
    sizes = (10_000, 100_000) if suffix == "xlsx" else (100_000, 1_000_000)
    with tempfile.TemporaryDirectory() as folder:
        path, seconds = Path(folder, f"orders.{suffix}"), []
        for rows in sizes:
            write_export(path, rows)
            seconds.append(load(path, rows))
        if suffix == "csv":
            path.write_bytes(3 * path.read_bytes())
            load(path, 3 * sizes[1])
    print(f"Ten times the rows take {seconds[1] / seconds[0]:.1f} times as long (target: at most 13)")
    sys.exit(seconds[1] / seconds[0] > 13)


if __name__ == "__main__":
    main(*sys.argv[1:])
