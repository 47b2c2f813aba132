"""The CSV format of Cankuş (2022), section 5.1, with optional `release` and `required` columns."""

import csv
import io
from math import isnan
from pathlib import Path

from crowdship.formats.table import read_table
from crowdship.problem import Crowdshipper, Problem, Request, Visit
from crowdship.travel import GreatCircle, Place

COLUMNS = ("id", "type", "x1", "y1", "x2", "y2", "ea1", "ld1", "ea2", "ld2", "lc", "EW")


def read_thesis(path: Path, speed_kmh: float, service: float) -> Problem:
    table = read_table(path, COLUMNS, ("release", "required"))
    limits = {"x1": (-90, 90), "x2": (-90, 90), "y1": (-180, 180), "y2": (-180, 180)}
    numbers = [table.numbers(name, *limits.get(name, (0,))).tolist() for name in (*COLUMNS[2:], "release")]
    table.raise_faults()
    requests, people = [], []
    for row, (x1, y1, x2, y2, ea1, ld1, ea2, ld2, size, money, known) in enumerate(
        zip(*numbers, strict=True)
    ):
        name, release = table.cells["id"][row], None if isnan(known) else known
        stay = service if table.cells["type"][row] == "R" else 0.0
        first, second = Visit(Place(x1, y1), ea1, ld1, stay), Visit(Place(x2, y2), ea2, ld2, stay)
        if table.cells["type"][row] == "R":
            required = "required" in table.cells and table.cells["required"][row] == "1"
            requests.append(Request(name, first, second, size, money, release, required))
        else:
            people.append(Crowdshipper(name, first, second, size, money, release))
    return Problem(requests, people, GreatCircle(speed_kmh))


def write_instance(problem: Problem, path: Path) -> None:
    """Write the thesis format, with every number exact."""
    path.write_text(instance_text(problem), encoding="utf-8", newline="")


def instance_text(problem: Problem) -> str:
    rows = [
        _row(c.id, "C", c.origin, c.destination, c.capacity, c.rate, c.release, False)
        for c in problem.crowdshippers
    ] + [
        _row(r.id, "R", r.pickup, r.delivery, r.load, r.price, r.release, r.required)
        for r in problem.requests
    ]
    header = [*COLUMNS, *(name for name in ("release", "required") if any(row[name] for row in rows))]
    with io.StringIO() as file:
        writer = csv.DictWriter(file, header, extrasaction="ignore", lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)
        return file.getvalue()


def _row(
    name: str, kind: str, a: Visit, b: Visit, size: float, money: float, release: float | None, required: bool
) -> dict[str, str]:
    numbers = (*a.place[:2], *b.place[:2], a.opens, a.closes, b.opens, b.closes, size, money, release)
    cells = ["" if number is None else repr(float(number)).removesuffix(".0") for number in numbers]
    return dict(zip((*COLUMNS, "release", "required"), (name, kind, *cells, "1" * required), strict=True))
