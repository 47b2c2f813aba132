"""Small runs with awkward ids, for the reports to show."""

from crowdship.model.problem import Crowdshipper, Problem, Request, Visit
from crowdship.travel import Place
from crowdship.travel.roads import Roads
from tests.day.stage import day
from tests.helpers import ROOT, at, crowdshipper, on_line, request

SCRIPT, MARKUP, FORMULA = "</script><b>x", "[red]", "=1+1"


def awkward_day(**settings):
    """SCRIPT carries two parcels, 007 stays idle, and one request is too cheap to serve."""
    requests = [
        request(MARKUP, at(2, 600, 4000, 60, y=3), at(8, 0, 9000, 60, y=3), price=1200.5),
        request(FORMULA, at(4, 0, 5000, y=4), at(6, 3000, 9000, y=5), price=9),
        request("<i>cheap", at(1, 0, 2000, y=-6), at(9, 0, 9000, y=-6), price=0.5),
    ]
    people = [
        crowdshipper(SCRIPT, at(0, 0, 3000), at(10, 0, 9000), rate=0.5),
        crowdshipper("007", at(0, 0, 3000, y=-2), at(10, 0, 9000, y=-2), rate=900),
    ]
    return day(on_line(requests, people), settings)


def village_day():
    """The one-way street makes the parcel go round three sides of the village."""
    pickup, delivery = Visit(Place(0.004, 10.0), 0, 900), Visit(Place(0.0041, 10.008), 0, 3000)
    person = Crowdshipper("c", Visit(Place(0.004, 10.004), 0, 600), Visit(Place(0.004, 10.002), 0, 4000))
    roads = Roads(ROOT / "tests" / "data" / "village.osm")
    return day(Problem([Request("r", pickup, delivery, price=10)], [person], roads))
