"""Each format maps to the problem as documented."""

from math import inf

import pytest

from crowdship.errors import InputError
from crowdship.formats import read_instance, write_instance
from crowdship.formats.benchmarks.pdptw import routes_text
from crowdship.formats.tables.escaping import as_text, from_text
from crowdship.model.plan import Plan, Stop, totals
from crowdship.model.problem import Crowdshipper, Problem, Request
from crowdship.model.validate import validate
from tests.formats.samples import LI_LIM, SARTORI, grubhub
from tests.helpers import CASES, DATA, at, needs_shared, on_line

ROUTE = Plan({"1": [Stop("pickup", "2"), Stop("delivery", "2")]})


def test_a_written_instance_reads_back_exactly(tmp_path):
    problem = Problem(
        [
            Request("=1+1", at(0.1 + 0.2, 1 / 3), at(0.5, 0, 1e15), 1e-7, 1.234, release=0.0, required=True),
            Request('a,"b"', at(0.2), at(0.3), 2, 5),
        ],
        [Crowdshipper("NA", at(0.1), at(0.4), max_detour=0.0, pace=2 / 3), Crowdshipper("#1", at(0), at(0))],
    )
    write_instance(problem, tmp_path / "day.csv")
    assert read_instance(tmp_path / "day.csv") == problem
    assert "\n'=1+1," in (tmp_path / "day.csv").read_text()


def test_what_the_thesis_format_cannot_hold_is_not_dropped(tmp_path):
    with pytest.raises(InputError, match="on a plane"):
        write_instance(on_line([], []), tmp_path / "day.csv")


def test_speed_and_service_apply_to_a_thesis_table():
    problem = read_instance(CASES / "on-the-way.csv", speed_kmh=15, service=60)
    assert problem.travel.speed_kmh == 15
    assert problem.requests[0].pickup.service == problem.requests[0].delivery.service == 60
    assert problem.crowdshippers[0].origin.service == 0


@pytest.mark.parametrize("name", ["=1+1", "+a", "-2+3", "@x", "'=1", "\t=1"])
def test_a_formula_is_written_as_text_and_comes_back(name):
    assert as_text(name) == f"'{name}"
    assert from_text(as_text(name)) == name


@pytest.mark.parametrize("name", ["7", "-7", "-0.5", "007", "[red]", "'t Hooft", "a=b", ""])
def test_an_ordinary_id_is_written_unchanged(name):
    assert as_text(name) == from_text(name) == name


def test_a_grubhub_day(tmp_path):
    problem = read_instance(grubhub(tmp_path))
    (order,), (courier,) = problem.requests, problem.crowdshippers
    assert order.pickup[1:] == (28 * 60, inf, 240)
    assert order.delivery[1:] == (0, (20 + 90 - 3) * 60, 360)
    assert (order.price, order.load, order.release) == (10, 1, 1200)
    assert (courier.open_ended, courier.rate, courier.release) == (True, 0.75, 600)
    assert courier.destination.closes == 7200
    assert problem.travel.leg(order.pickup.place, order.delivery.place) == (0.5, 120)


def test_a_grubhub_day_names_the_faults_of_all_its_files(tmp_path):
    for name, old, new in (("orders.txt", "r1", "r9"), ("couriers.txt", "120", "5")):
        file = (tmp_path if (tmp_path / name).exists() else grubhub(tmp_path)) / name
        file.write_text(file.read_text().replace(old, new))
    with pytest.raises(InputError, match=r"orders.txt, line 2: restaurant is 'r9'.*\n.*couriers.txt, line 2"):
        read_instance(tmp_path)
    (tmp_path / "orders.txt").unlink()
    with pytest.raises(InputError, match=r"has no orders\.txt"):
        read_instance(tmp_path)


@pytest.mark.parametrize(("text", "length"), [(LI_LIM, 12), (SARTORI, 4 + 6 + 3)])
def test_a_classic_benchmark_costs_its_length(tmp_path, text, length):
    (tmp_path / "any.name").write_bytes(text.replace("\n", " \r\n").encode("utf-16"))
    problem = read_instance(tmp_path / "any.name")
    (request,) = problem.requests
    assert (problem.fewest_first, request.required, request.load) == (True, True, 10)
    assert request.pickup[1:] == (300, 3000, 120)
    assert totals(problem, ROUTE).profit == -length
    assert routes_text(problem, ROUTE, "tiny").endswith("Solution\nRoute 1 : 2 1\n")


@pytest.mark.parametrize(
    ("text", "old", "new", "message"),
    [
        (LI_LIM, "2 0\n2", "1 0\n2", "line 3: its other end, node 1, does not name"),
        (LI_LIM, "5 50", "50 5", "line 4: the window closes"),
        (LI_LIM, "-10", "-9", "line 4: a pickup's demand"),
        (LI_LIM, "5 50", "5 nan", "line 4: a value is not a number"),
        (LI_LIM, " 0 1\n", "\n", "line 4: 7 values, where 9 belong"),
        (SARTORI, "5 6 0\n", "", "EDGES has 2 rows, but there are 3 nodes"),
        (SARTORI, "5 6 0", "5 -6 0", "line 11: a travel time is negative"),
        (SARTORI, "CAPACITY: 20\n", "", "needs a line CAPACITY"),
    ],
)
def test_a_broken_benchmark_is_refused(tmp_path, text, old, new, message):
    (tmp_path / "broken.txt").write_text(text.replace(old, new))
    with pytest.raises(InputError, match=message):
        read_instance(tmp_path / "broken.txt")


@needs_shared
def test_the_published_sets_are_read():
    files = [*DATA.glob("li-lim/100/*"), *DATA.glob("sartori/*n100*"), *DATA.glob("grubhub/0*")]
    assert len(files) > 60
    for file in files:
        problem = read_instance(file)
        validate(problem)
        assert len(problem.requests) >= 50
