"""Zones on the map, in a real browser on a small phone."""

import json

import pytest

from simulation import load_scenario, run_scenario, write_html
from tests.day.stage import PLAIN
from tests.report.browser import settle

SERVED, EMPTY, LOST = "<i>Harbour", "Old Town", "Hill"
# The middle zone is a ring, so that its centre is not in it.
RINGS = {
    SERVED: [(0.0, 0.0, 0.03, 0.06)],
    EMPTY: [(0.03, 0.0, 0.09, 0.06), (0.045, 0.015, 0.075, 0.045)],
    LOST: [(0.09, 0.0, 0.12, 0.06)],
}
INSIDE = {SERVED: [0.04, 0.008], EMPTY: [0.03, 0.037], LOST: [0.04, 0.11]}


@pytest.fixture(scope="module")
def phone(visit, tmp_path_factory):
    pytest.importorskip("shapely")
    folder = tmp_path_factory.mktemp("zones")
    features = [
        {
            "type": "Feature",
            "properties": {"id": f"Z{number}", "name": name},
            "geometry": {
                "type": "Polygon",
                "coordinates": [[[w, s], [e, s], [e, n], [w, n], [w, s]] for w, s, e, n in rings],
            },
        }
        for number, (name, rings) in enumerate(RINGS.items())
    ]
    (folder / "zones.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    (folder / "requests.csv").write_text(
        "id,pickup_lat,pickup_lon,delivery_lat,delivery_lon,price\n"
        "near,0.002,0.002,0.058,0.002,50\n"
        "far,0.002,0.118,0.058,0.118,0.01\n"
    )
    (folder / "crowd.csv").write_text(
        "id,origin_lat,origin_lon,destination_lat,destination_lon\nc,0.002,0.002,0.058,0.002\n"
    )
    files = {"places": "zones.geojson", "request_file": "requests.csv", "crowdshipper_file": "crowd.csv"}
    settings = PLAIN | {f"market.{key}": str(folder / name) for key, name in files.items()}
    run_scenario(load_scenario(None, settings | {"mode": "offline"}), out=folder / "out")
    with visit(write_html(folder / "out"), 320, 568) as page:
        page.evaluate("byId('replay').scrollIntoView()")
        yield page
        assert page.troubles == []


def pixel_in(page, name):
    x, y = page.evaluate("(place) => view.toScreen(project(...place))", INSIDE[name])
    return {"x": x, "y": y}


def colours_in(page, name):
    """Along a short line."""
    settle(page)
    data = page.evaluate(
        "({x, y}) => [...view.backdrop.getContext('2d').getImageData(x - 6, y, 12, 1).data]",
        pixel_in(page, name),
    )
    return [tuple(data[k : k + 3]) for k in range(0, len(data), 4)]


def is_on_screen(page, selector):
    box, screen = page.locator(selector).bounding_box(), page.viewport_size
    return (
        0 <= box["x"] <= screen["width"] - box["width"] and 0 <= box["y"] <= screen["height"] - box["height"]
    )


def test_each_zone_has_its_name_inside_it(phone):
    names = phone.evaluate(
        "view.zones.names.map(({text, x, y}) => [text, view.zones.at([x, y])?.figures.name])"
    )
    assert sorted(names) == sorted([name, name] for name in RINGS)


def test_the_best_served_zone_looks_neither_empty_nor_left_out(phone):
    served, empty, lost = (colours_in(phone, name) for name in RINGS)
    assert (255, 255, 255) in empty and min(map(min, empty)) < 235
    assert min(served[0]) < 170 and min(lost[0]) < 170
    assert max(abs(a - b) for a, b in zip(served[0], lost[0], strict=True)) > 50


@pytest.mark.parametrize(
    ("name", "words"),
    [(SERVED, "Parcels to it: 1 of 1 delivered"), (EMPTY, "No parcels to it"), (LOST, "from it: 0 of 1")],
)
def test_a_tapped_zones_figures_and_the_key_are_on_screen(phone, name, words):
    phone.tap("#scene", position=pixel_in(phone, name))
    assert name in phone.inner_text("#zone") and words in phone.inner_text("#zone")
    assert is_on_screen(phone, "#zone") and is_on_screen(phone, "#shades")


def test_no_shading_takes_its_key_with_it(phone):
    phone.select_option("#shading", label="No shading")
    assert phone.is_hidden("#shades")
    assert colours_in(phone, LOST)[0] == colours_in(phone, SERVED)[0]
    phone.select_option("#shading", value="to")
    assert phone.is_visible("#shades")


def test_no_two_cells_of_a_zone_have_one_name(phone):
    cells = phone.locator(".titled", has_text="Zones").locator("tbody tr").first.locator("td")
    labels = [cell.get_attribute("data-label") for cell in cells.all()]
    assert len(set(labels)) == len(labels) == 6
