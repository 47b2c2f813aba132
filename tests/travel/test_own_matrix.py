from math import inf

import pandas as pd
import pytest

from crowdship.errors import InputError
from crowdship.travel import Place
from simulation.scenario import load_scenario

PLACES = "id,lat,lon\nA,0,10\n007,0,10.01\nÇ,0.01,10\n"
KM = ",A,007,Ç\nA,0,1.5,2\n007,1.25,0,\nÇ,2,3,0\n"
SECONDS = "from,Ç,A,007\nÇ,0,240,300\nA,240,0,120\n007,inf,180,0\n"
PAIRS = "Origin;To;Distance;Duration\nA;007;1500;2\n007;A;1250;3\nA;Ç;2000;4\nÇ;A;2000;4\nÇ;007;3000;5,0\n"
A, B, C = Place(0, 10), Place(0, 10.01), Place(0.01, 10)


@pytest.fixture
def build(tmp_path):
    def build(places=PLACES, distances=KM, times=SECONDS, encoding="utf-8", **settings):
        for key, text in {"places": places, "distances": distances, "times": times}.items():
            if text is not None:
                (file := tmp_path / f"{key}.csv").write_text(text, encoding)
                settings[key] = str(file)
        return load_scenario(settings={"travel": settings}).travel.build()

    return build


@pytest.mark.parametrize(
    "form",
    [
        {},
        {"distances": KM.replace(",", ";").replace(".", ","), "encoding": "utf-16"},
        {"distances": PAIRS, "times": PAIRS, "distance_unit": "m", "time_unit": "min"},
    ],
    ids=["square", "square from Excel", "pairs"],
)
def test_entries_go_from_row_to_column_and_a_blank_is_no_way(build, form):
    travel = build(**form)
    legs = [travel.leg(*pair) for pair in [(A, B), (B, A), (C, B), (B, C), (C, C)]]
    assert legs == [(1.5, 120), (1.25, 180), (3, 300), (inf, inf), (0, 0)]


def test_a_workbook_is_read_too(build, tmp_path):
    build()
    pd.read_csv(tmp_path / "distances.csv", index_col=0).to_excel(book := tmp_path / "km.xlsx")
    settings = {"places": str(tmp_path / "places.csv"), "distances": str(book), "speed_kmh": 15}
    assert load_scenario(settings={"travel": settings}).travel.build().leg(A, B) == (1.5, 360)


def test_points_find_their_place_or_are_named(build):
    travel = build()
    near, far = travel.snap([(0.0001, 10.01), (0.005, 10.005)])
    assert (near.place.node, near.fault) == (1, None)
    assert "786 m from the nearest place in places.csv" in far.fault
    assert [place[:2] for place in travel.sample([0, 0.5, 0.99])] == [A[:2], B[:2], C[:2]]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"distances": KM.replace("1.5", "-1")}, r"distances.csv, line 2: 007 is '-1': must not be negative"),
        ({"distances": KM.replace("\nÇ", "\nD")}, r"line 4: .*'D': there is no such place in places.csv"),
        ({"distances": KM + "A,0,1,1\n"}, "line 5: an earlier row has the same places"),
        ({"distances": KM.replace(",007,", ",7,")}, r"across the top \(it lacks 007\)"),
        ({"distances": ""}, "distances.csv: .*empty"),
        ({"distances": PAIRS}, "check travel.distance_unit"),
        ({"times": PAIRS}, "check travel.time_unit"),
        ({"places": PLACES + "D,0,10\n"}, "line 5: an earlier place has the same coordinates"),
        ({"places": "id,lat,lon\n"}, "1 to 3,000 places"),
        ({"places": None}, "needs both places and distances"),
    ],
)
def test_a_bad_matrix_is_refused_with_its_cause(build, change, message):
    with pytest.raises(InputError, match=message):
        build(**change)
