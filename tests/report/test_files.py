import json

import numpy as np
import pytest

from crowdship.errors import InputError
from crowdship.travel.straight import on_globe
from simulation.report import write_html
from simulation.report.day.replay import Tracks, replay_data
from simulation.results.geometry import _simplified
from tests.report.runs import SCRIPT, awkward_day, village_day


def test_routes_export_along_the_roads_with_longitude_first_and_credit(tmp_path):
    pytest.importorskip("osmium")
    village_day().write(tmp_path)
    write_html(tmp_path)
    files = {
        name: json.loads((tmp_path / f"{name}.geojson").read_text()) for name in ("routes", "roads", "paths")
    }
    assert all("OpenStreetMap contributors" in file["attribution"] for file in files.values())
    route, *stops = files["routes"]["features"]
    line = route["geometry"]["coordinates"]
    assert (line[0], line[-1]) == ([10.004, 0.004], [10.002, 0.004])
    assert [10.0, 0.0] in line and [10.008, 0.0] in line
    assert [stop["properties"]["stop"] for stop in stops] == ["origin", "pickup", "delivery", "destination"]


def test_only_those_with_a_job_have_a_route(tmp_path):
    awkward_day().write(tmp_path)
    write_html(tmp_path)
    features = json.loads((tmp_path / "routes.geojson").read_text())["features"]
    assert {feature["properties"]["crowdshipper"] for feature in features} == {SCRIPT}


def test_a_crowdshipper_who_drives_a_van_is_not_one_of_the_platforms_vans():
    results = awkward_day(backup={"vans": 1})
    results.tables["crowdshippers"]["kind"] = "van"
    assert replay_data(results, Tracks(results))["vans"] == ["van-1"]


def test_a_simplified_path_is_within_its_tolerance_at_every_moment():
    rng = np.random.default_rng(1)
    lines = [
        rng.uniform([0, -1e-5, 1], [1e-4, 1e-4, 3], (size, 3)).cumsum(axis=0) for size in (1, 2, 300, 40)
    ]
    short = _simplified(lines, 0.01)
    assert len(short[2]) < 100
    for line, kept in zip(lines, short, strict=True):
        again = np.column_stack([np.interp(line[:, 2], kept[:, 2], kept[:, side]) for side in (0, 1)])
        assert np.linalg.norm(on_globe(again) - on_globe(line[:, :2]), axis=1).max() < 0.0101


def test_a_damaged_folder_is_named_and_keeps_its_page(tmp_path):
    awkward_day().write(tmp_path)
    page = write_html(tmp_path).read_bytes()
    (tmp_path / "requests.csv").write_text("request\n1\n")
    with pytest.raises(InputError, match="changed or removed since the run"):
        write_html(tmp_path)
    assert (tmp_path / "report.html").read_bytes() == page
