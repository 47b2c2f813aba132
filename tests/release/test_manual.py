"""The manual's examples run, its links lead somewhere, and its reference is up to date."""

import json
import re
import shlex
import subprocess
import sys
import tomllib

import jsonschema
import pytest

from simulation.scenario import load_scenario
from tests.helpers import ROOT, command

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SCHEMA = json.loads((ROOT / "docs" / "scenario.schema.json").read_text(encoding="utf-8"))


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.S | re.M)


def test_the_python_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    exec("\n".join(blocks(ROOT / "docs" / "python.md", "python")), names)
    assert len(names["runs"]) == 4


@pytest.fixture
def newcomer(tmp_path, monkeypatch):
    """An empty folder after `init`, in which the city is a tenth of its size."""
    monkeypatch.chdir(tmp_path)
    assert command("init").code == 0
    city = tmp_path / "scenarios" / "city.toml"
    city.write_text(
        city.read_text("utf-8").replace("= 300\n", "= 30\n").replace("= 400\n", "= 40\n"), "utf-8"
    )
    return tmp_path


def follow(page):
    """Type each of a page's commands, and return what the last one printed."""
    for line in "".join(blocks(page, "sh")).replace("\\\n", "").splitlines():
        words = shlex.split(line)[1:]
        done = command(*words, *["--workers", 1] * (words[0] == "run"))
        assert done.code == 0, done.err
    return done.out


def test_the_how_to_goes_from_a_policy_to_a_paired_comparison(newcomer):
    page, names = ROOT / "docs" / "own-policy.md", {"__name__": "__main__"}
    policy, *rest = blocks(page, "python")
    (newcomer / "choosy.py").write_text(policy, encoding="utf-8")
    assert "paired differences" in follow(page)
    exec("\n".join([policy, *rest]), names)
    first = names["results"].tables["runs"].query("replication == 1")["profit"].iloc[-1]
    assert names["day"].results().summary["profit"] == pytest.approx(first)
    assert policy in blocks(ROOT / "README.md", "python")


def test_the_notebook_and_the_agent_run(newcomer):
    cells = json.loads((ROOT / "docs" / "own-policy.ipynb").read_text(encoding="utf-8"))["cells"]
    code, names = (
        ["".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"],
        {"__name__": "__main__"},
    )
    exec("\n".join([*code, *blocks(ROOT / "docs" / "reinforcement-learning.md", "python")]), names)
    assert len(names["results"].tables["runs"]) == 12
    assert names["profit"] > 0


def test_the_how_to_goes_from_an_export_of_orders_to_a_page_and_a_workbook(newcomer):
    scenario = newcomer / "scenarios" / "retailer.toml"
    smaller = (
        scenario.read_text("utf-8").replace("replications = 10", "replications = 2").replace("= 300", "= 30")
    )
    scenario.write_text(smaller.replace("[market]", "[market]\nrequest_sample = 0.05"), "utf-8")
    assert "A delivery costs £" in follow(ROOT / "docs" / "retailer.md")
    assert {"report.html", "results.xlsx"} <= {
        path.name for path in (newcomer / "outputs/retailer").iterdir()
    }


def test_the_how_to_goes_from_a_commuting_table_to_a_what_if(newcomer):
    scenario = newcomer / "scenarios" / "commuters.toml"
    scenario.write_text(scenario.read_text("utf-8").replace("requests = 200", "requests = 20"), "utf-8")
    assert "paired differences" in follow(ROOT / "docs" / "commuters.md")
    assert (newcomer / "outputs" / "commuters" / "zones.csv").is_file()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_to_a_page_and_a_heading(page):
    text = re.sub(r"^```.*?^```", "", page.read_text(encoding="utf-8"), flags=re.S | re.M)
    for name, _, anchor in (link.partition("#") for link in re.findall(r"\]\((?!https?:)([^)]+)\)", text)):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w\- ]", "", h.lower()).replace(" ", "-") for h in headings], anchor


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_scenario_in_the_manual_is_valid(page, tmp_path):
    for block in blocks(page, "toml"):
        jsonschema.validate(tomllib.loads(block), SCHEMA)
        for name in re.findall(r'"([\w*/-]+\.(?:csv|xlsx|parquet|geojson|toml|osm\.pbf|osm))"', block):
            file = tmp_path / name.replace("*", "1")
            file.parent.mkdir(parents=True, exist_ok=True)
            file.touch()
        (tmp_path / "s.toml").write_text(block, encoding="utf-8")
        load_scenario(tmp_path / "s.toml")


def test_every_page_is_in_the_site_s_navigation():
    listed = re.findall(
        r"^ +- (?:.*: )?([\w-]+\.md)$", (ROOT / "mkdocs.yml").read_text(encoding="utf-8"), re.M
    )
    assert {*listed} - {"index.md"} == {page.name for page in PAGES[1:]}, "mend `nav` in mkdocs.yml"


def test_an_editor_accepts_the_shipped_scenarios_and_flags_a_misspelt_key():
    editor = jsonschema.Draft202012Validator(SCHEMA)
    for file in (ROOT / "scenarios").glob("*.toml"):
        editor.validate(tomllib.loads(file.read_text(encoding="utf-8")))
    assert not editor.is_valid({"dispatch": {"epock": "5min"}})


def test_the_reference_and_the_json_schema_follow_the_code():
    done = subprocess.run(
        [sys.executable, "-m", "docs.make_reference", "--check"], cwd=ROOT, capture_output=True
    )
    assert done.returncode == 0, "run: python -m docs.make_reference"
