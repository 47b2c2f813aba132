"""Whatever is done to a file, the result is a valid market or an InputError."""

import io
import random
import re
import zipfile
from importlib.util import find_spec

import pandas as pd
import pytest

from crowdship.errors import InputError
from crowdship.model.validate import validate
from tests.formats.samples import GRUBHUB, LI_LIM, SARTORI, grubhub
from tests.helpers import CASES, seeds
from tests.market.helpers import market, table

SEEDS = seeds(15)
ORDERS = table(
    "id,created_at,pickup_latest,delivery_earliest,deadline,price,required",
    "a,2024-03-31 01:00,2024-03-31 04:00,,2024-03-31 05:00,5.5,yes",
    "b,2024-03-31T10:00:00+02:00,,2024-03-31 11:00,,,no",
)
TRIPS = table(
    "date,release,departure,departure_latest,arrival,arrival_latest,capacity,kind",
    "31.03.2024,23:00,23:50,00:10,00:30,,5,van",
    "31.03.2024,,,,,09:00,,",
)
FILES = {
    "thesis": ("file", (CASES / "nested.csv").read_text()),
    "li-lim": ("file", LI_LIM),
    "sartori": ("file", SARTORI),
    "orders": ("request_file", ORDERS),
    "trips": ("crowdshipper_file", TRIPS),
    "undated": ("crowdshipper_file", TRIPS.replace("31.03.2024,", "").replace("date,", "")),
    "workbook": ("request_file", ORDERS),
    **({"parquet": ("request_file", ORDERS)} if find_spec("pyarrow") else {}),
    **{name: ("file", text) for name, text in GRUBHUB.items()},
}
CELLS = [
    *(
        "",
        "0",
        "-1",
        "-0",
        "1e308",
        "1e999",
        "-inf",
        "inf",
        "nan",
        "1e-320",
        "9" * 400,
        "1,234",
        "1.5",
        "NULL",
    ),
    *("1700000000", "9999999999999", "99999999", "90", "-180", "24:00", "999:59", "00:00", "02:30", "²", "٣"),
    *("9998-12-31 23:59-23:59", "0001-01-01 00:00", "1971-01-01T00:00+23:59", "2024-03-31", "1/2/3", "a b 1"),
    *(
        "2024-10-27 02:30",
        "May Jun 2024",
        '"',
        "\0",
        "\n",
        "\r",
        ",",
        ";",
        "\t",
        " ",
        "#",
        "=",
        "\ufeff",
        "EOF",
    ),
]


def mutate(text, rng):
    parts = re.split(r"([,\t\n]| (?!\d\d:))", text)
    for _ in range(rng.choice([1, 1, 2, 4])):
        k = (
            rng.randrange(len(parts))
            if rng.random() < 0.2
            else rng.randrange(len(parts) // 4, len(parts) // 2) * 2
        )
        parts[k] = rng.choice([rng.choice(CELLS), rng.choice(CELLS), rng.choice(parts), parts[k][:-1]])
    return "".join(parts)


def damage(data, rng):
    start = rng.randrange(len(data) + 1)
    return data[:start] + rng.randbytes(rng.randrange(4)) + data[start + rng.choice([0, 1, 3, 1000]) :]


def mutated(kind, rng):
    text = FILES[kind][1]
    if kind not in ("workbook", "parquet"):
        data = mutate(text, rng).encode(rng.choice(["utf-8", "utf-8", "utf-16", "cp1254"]), errors="replace")
        return damage(data, rng) if rng.random() < 0.2 else data
    frame, whole, changed = pd.read_csv(io.StringIO(text)), io.BytesIO(), io.BytesIO()
    if kind == "parquet":
        return damage(frame.to_parquet(compression=None), rng)
    frame.to_excel(whole, index=False)
    with zipfile.ZipFile(whole) as old, zipfile.ZipFile(changed, "w") as new:
        victim = rng.choice([*old.namelist(), *["xl/worksheets/sheet1.xml"] * 9])
        for name in old.namelist():
            new.writestr(name, damage(old.read(name), rng) if name == victim else old.read(name))
    return damage(changed.getvalue(), rng) if rng.random() < 0.2 else changed.getvalue()


def survives(folder, kind, seed):
    """Whether one mutation of a file was accepted."""
    rng, file = random.Random(seed), grubhub(folder) / kind
    file.write_bytes(mutated(kind, rng))
    keys = {FILES[kind][0]: str(folder if kind in GRUBHUB else file), "skip_bad_rows": rng.random() < 0.5}
    keys |= rng.choice([{}, {"time_zone": "Europe/Oslo"}, {"time_zone": "Europe/Oslo", "date": "2024-03-31"}])
    try:
        problem = market(requests=2, crowdshippers=2, **keys).problem
    except InputError:
        return False
    validate(problem)
    assert all(0 <= member.release < 1e7 for member in (*problem.requests, *problem.crowdshippers))
    return True


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("kind", FILES)
def test_a_mutated_file_is_read_or_refused(tmp_path, kind):
    assert sum(survives(tmp_path, kind, seed) for seed in SEEDS) < len(SEEDS)
