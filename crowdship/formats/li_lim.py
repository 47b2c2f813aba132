"""The pickup-and-delivery benchmarks of Li & Lim (2001). A unit of length is 1 km and takes 1 minute."""

from pathlib import Path

from crowdship.errors import InputError
from crowdship.formats.nodes import fleet_problem, numbers, read_lines, read_nodes
from crowdship.problem import Problem
from crowdship.travel import Planar


def read_li_lim(path: Path) -> Problem:
    first, *rest = read_lines(path)
    # The speed is 0 in some of the published files, and every study takes it as 1.
    vehicles, capacity, _ = numbers(path, first, 3, "vehicles, capacity, speed")
    if vehicles < 1 or not vehicles.is_integer() or capacity < 0:
        raise InputError(
            f"{path}, line {first.number}: vehicles must be a whole number above 0, and capacity 0 or more"
        )
    return fleet_problem(read_nodes(path, rest), int(vehicles), capacity, Planar(speed_kmh=60.0))
