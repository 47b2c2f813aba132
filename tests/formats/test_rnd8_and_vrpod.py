"""The two published sets of the field's own problems, on invented files small enough to check by hand."""

import numpy as np
import pytest

from crowdship import Place, Plan, Stop, read_instance
from crowdship.errors import InputError
from crowdship.formats.benchmarks.rnd8 import NearestMinute
from crowdship.model.check import check_plan
from crowdship.model.plan import totals
from simulation import load_scenario, run_scenario
from tests.helpers import DATA, needs_shared

RND8 = """
/somewhere/day.txt
Number of requests is 2

Req no. Time-in Pickup location                  Delivery location
                Ser.t.   (x,     y)    Time win. Ser.t.   (x,     y)    Time win.
   0       0      0      20.0    40.0    0   60    0      20.0    50.0   10   70
   1     100      2      20.0    53.0  100  160    1     -10.0    93.0  150  220
"""
VRPOD = """DIMENSION: 4
VEHICLE CAPACITY: 10
NUMBER OF OCCASIONAL DRIVERS: 2

VERTEX_ID \t VERTEX_X \t VERTEX_Y \t VERTEX_DEMAND \t VERTEX_PROFIT
0 \t 0 \t 0 \t 0 \t 0.00000
1 \t 3 \t 4 \t 6 \t 1.50000
2 \t 6 \t 8 \t 6 \t 2.50000
3 \t 0 \t 7 \t 4 \t 20.00000

OCCASIONAL DRIVERS DATA

OCCASIONAL DRIVER 1
x coordinate: 9.5
y coordinate: 1.5
Number of customers: 0
Subset of customers:

OCCASIONAL DRIVER 2
x coordinate: 7.5
y coordinate: 9.5
Number of customers: 2
Subset of customers:
1 2"""
BY_PAIR = "\n".join(line.rsplit("\t", 1)[0] for line in VRPOD.split("\n")).replace(
    "\n1 2", "\nCustomer 1 profit 1.50000\nCustomer 2 profit 2.50000\n"
)


def saved(folder, text, encoding="utf-8"):
    (folder / "instance.dat").write_bytes(text.encode(encoding))
    return folder / "instance.dat"


def carry(*names):
    return [Stop(kind, name) for kind in ("pickup", "delivery") for name in names]


def test_rnd8_is_read_in_km_and_seconds(tmp_path):
    problem = read_instance(saved(tmp_path, RND8))
    second = problem.requests[1]
    assert (second.id, second.release, second.required, second.load) == ("1", 6000, True, 0)
    assert (second.pickup, second.delivery) == (
        (Place(20, 53), 6000, 9600, 120),
        (Place(-10, 93), 9000, 13200, 60),
    )
    assert [(c.origin.place, c.open_ended, c.release) for c in problem.crowdshippers] == [
        (Place(20, 30), True, 0)
    ] * 2


def test_an_rnd8_day_needs_no_other_key_and_counts_the_km_driven(tmp_path):
    summary = run_scenario(load_scenario(settings={"market.file": str(saved(tmp_path, RND8))})).summary
    assert (summary["served"], summary["detour_km"], summary["profit"]) == pytest.approx((2, 73, -73))


def test_rnd8_times_are_to_the_nearest_minute_in_tables_too():
    travel = NearestMinute(60.0)
    assert [travel.leg(Place(0, 0), Place(x, 0)) for x in (0.4, 2.5, 2.6)] == [
        (0.4, 0),
        (2.5, 180),
        (2.6, 180),
    ]
    places = [Place(*xy) for xy in np.random.default_rng(1).integers(-5, 30, (60, 2)) / 10]
    table = travel.geometry(places)
    for i, a in zip(table.rows, places, strict=True):
        found = [(table.km[i, j], table.seconds[i, j]) for j in table.rows]
        assert np.allclose(found, [travel.leg(a, b) for b in places], rtol=0, atol=1e-12)
    assert travel.geometry([]).km.shape == (0, 0)


@pytest.mark.parametrize("text", [VRPOD, BY_PAIR], ids=["by vertex", "by pair"])
def test_vrpod_pays_vans_by_the_km_and_drivers_for_one_listed_customer(text, tmp_path):
    problem = read_instance(saved(tmp_path, text))
    plan = Plan({"van1": carry("1", "3"), "od2": carry("2")})
    assert not check_plan(problem, plan)
    assert totals(problem, plan).profit == pytest.approx(-(5 + 18**0.5 + 7) - 2.5)
    for routes in (
        {"van1": carry("3"), "od2": carry("1", "2")},
        {"van1": carry("1", "3"), "od1": carry("2")},
        {"van1": carry("1", "2"), "van2": carry("3")},
        {"van1": carry("1", "3")},
    ):
        assert check_plan(problem, Plan(routes))


@pytest.mark.parametrize("text", [RND8, VRPOD, BY_PAIR], ids=["rnd8", "by vertex", "by pair"])
def test_they_are_read_however_they_were_saved(text, tmp_path):
    clean = read_instance(saved(tmp_path, text))
    assert read_instance(saved(tmp_path, text.replace("\n", " \r\n\r\n"), "utf-16")) == clean
    assert read_instance(saved(tmp_path, "A title\n" + text.replace(" ", "\t").lower(), "utf-8-sig")) == clean


@pytest.mark.parametrize(
    ("text", "old", "new", "cause"),
    [
        (RND8, "is 2", "is 3", "line 3: .* given as '3', but 2 lines"),
        (RND8, "  150  220", "  150", "line 8: 11 values"),
        (RND8, "53.0", "53,0", "line 8: .*53,0"),
        (RND8, "  100  160", "  170  160", "line 8: the pickup window closes at 160, before it opens"),
        (RND8, "1     100", "1     200", "line 8: .*before the request is known"),
        (RND8, "1     100", "0     100", "line 8: request 0 is also on line 7"),
        (VRPOD, "DIMENSION: 4", "DIMENSION: 5", "line 11: the table has 4 vertices"),
        (VRPOD, "DIMENSION: 4", "DIMENSION: 4000", "line 1: .*2 to 1,500"),
        (VRPOD, "CAPACITY: 10", "CAPACITY: 0", "line 2: .*above 0"),
        (VRPOD, "DRIVERS: 2", "DRIVERS: 3", "line 24: the file ends here"),
        (VRPOD, "DRIVERS: 2", "DRIVERS: 1", "line 19: the file goes on"),
        (VRPOD, "\n2 \t 6", "\n7 \t 6", "line 8: vertex 7 stands where 2 belongs"),
        (VRPOD, "\n1 2", "\n1 4", "line 24: there is no customer 4"),
        (VRPOD, "\n1 2", "\n1 1", "line 24: customer 1 is repeated"),
        (VRPOD, "\n1 2", "\n1", "line 24: driver 2 lists 1 customers"),
        (VRPOD, "\n1 2", "\nCustomer 1 profit 2", "line 24: .*also in the table"),
        (BY_PAIR, "Customer 1 profit 1.50000", "1", "line 24: no profit is given"),
        (BY_PAIR, "profit 1.5", "profit -1.5", "line 24: customer 1 has a negative profit"),
    ],
    ids=lambda value: value[:12],
)
def test_a_fault_is_named_with_its_line(text, old, new, cause, tmp_path):
    with pytest.raises(InputError, match=rf"instance\.dat, {cause}"):
        read_instance(saved(tmp_path, text.replace(old, new)))


@needs_shared
def test_the_published_files_are_read_whole():
    assert len(read_instance(DATA / "rnd8" / "Rnd8_10h_500_000.txt").requests) == 500
    problem = read_instance(DATA / "vrpod" / "od50rho1.2zeta1.2_RC201.txt")
    assert (len(problem.requests), problem.crowdshippers[-1].id) == (100, "od50")
    assert problem.pair_pay["9", "od1"] == 1.64345
    assert len(problem.pair_pay) + len(problem.forbidden) == 100 * 50
