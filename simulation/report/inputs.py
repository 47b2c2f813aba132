"""What was understood of a scenario's own tables, for a look before the run."""

from collections.abc import Iterator
from math import inf

import numpy as np
from rich.console import Console

from crowdship.errors import counted
from crowdship.formats.places.coordinates import apart_km
from crowdship.formats.trips.reader import TripFile
from crowdship.model.problem import Crowdshipper, Request, Visit
from simulation.market import Market
from simulation.report.clock import Clock
from simulation.report.tables import TitledTable
from simulation.report.terminal import print_notes, print_table, print_words

FIRST_ROWS = 5
_UNUSED = "not used"


def print_inputs(market: Market, console: Console) -> None:
    clock, problem = Clock(market.figures), market.problem
    for file in {id(file): file for file in market.sources.values()}.values():
        print_table(console, _columns(file))
    for side in market.sources:
        members = problem.requests if side == "request" else problem.crowdshippers
        ends = ("Pickup", "Delivery") if side == "request" else ("Origin", "Destination")
        header = ["Id", ends[0], "Window", ends[1], "Window"]
        rows = [
            [member.id, *(cell for visit in _visits(member) for cell in _visit_cells(visit, clock))]
            for member in members[:FIRST_ROWS]
        ]
        title = f"The first of {counted(len(members), side)}, with whatever is drawn or filled in"
        if rows:
            print_table(console, TitledTable(title, header, rows))
    if market.sources:
        print_words(console, " ".join(_date_and_area(market)))
        console.print()
    print_notes(console, market.notes)


def _columns(file: TripFile) -> TitledTable:
    table = file.table
    roles = {position: name for name, position in table.header.position.items()}
    rows = [
        [heading[:40], roles.get(k, _UNUSED), ", ".join(cell[:26] for cell in table.samples.get(k, [])[:2])]
        for k, heading in enumerate(table.header.cells)
        if heading
    ]
    rows.sort(key=lambda row: row[1] == _UNUSED)
    title = f"{table.name}: {counted(len(table), 'row')}"
    return TitledTable(title, ["Heading", "Read as", "First cells"], rows)


def _visits(member: Request | Crowdshipper) -> tuple[Visit, Visit]:
    if isinstance(member, Request):
        return member.pickup, member.delivery
    return member.origin, member.destination


def _visit_cells(visit: Visit, clock: Clock) -> tuple[str, str]:
    window = (
        f"from {clock(visit.opens)}" if visit.closes == inf else f"{clock(visit.opens)}-{clock(visit.closes)}"
    )
    return f"{visit.place.x:.4f}, {visit.place.y:.4f}", window


def _date_and_area(market: Market) -> Iterator[str]:
    clock, problem = Clock(market.figures), market.problem
    members = [*map(_visits, problem.requests), *map(_visits, problem.crowdshippers)]
    zone = f" ({clock.zone_name})" if clock.start and clock.zone_name else ""
    yield (
        f"The date is {market.figures['date']}{zone}." if "date" in market.figures else "The day has no date."
    )
    if members:
        starts = [start.opens for start, _ in members]
        yield f"Parcels become ready and trips begin from {clock(min(starts))} to {clock(max(starts))}."
        points = np.array([visit.place[:2] for visits in members for visit in visits])
        (south, west), (north, east) = points.min(axis=0), points.max(axis=0)
        if np.ptp(points[:, 1] % 360) < east - west - 1:  # The area lies across the antimeridian.
            west, east = points[points[:, 1] > 0, 1].min(), points[points[:, 1] < 0, 1].max()
        wide, tall = apart_km(np.array([[south, east], [north, west]]), np.array([south, west]))
        yield (
            f"The area is {wide:,.1f} km from west to east and {tall:,.1f} km from south to north: "
            f"latitudes {south:.3f} to {north:.3f}, longitudes {west:.3f} to {east:.3f}."
        )
