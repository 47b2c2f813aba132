"""The files for a paper, a narrow console, and results in a notebook."""

import random
import re
import shutil
import string
import subprocess
from xml.etree import ElementTree

import pytest
from rich.console import Console

from simulation import load_scenario, read_results, run_scenario, write_paper
from simulation.report.console import print_results
from simulation.report.paper import latex
from simulation.report.plots import Chart
from simulation.report.tables import TitledTable
from tests.helpers import command

ODD = r"50% & $5_a #1 \input{x} | <b>"
needs_tex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs a TeX engine")


def assert_typesets(folder):
    done = subprocess.run(
        ["pdflatex", "-halt-on-error", "all.tex"], cwd=folder, capture_output=True, input=b""
    )
    assert done.returncode == 0, done.stdout[-2000:]
    assert re.findall(rb"Overfull.*|Float too large.*", done.stdout) == []


@pytest.fixture
def notes(monkeypatch):
    found = []
    monkeypatch.setattr("simulation.report.paper._LOG.warning", found.append)
    return found


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("paper") / "study"
    cases = [{"name": ODD, "market": {"requests": 6}}, {"name": "plain", "market": {"requests": 9}}]
    settings = {
        "mode": "offline",
        "replications": 3,
        "case": cases,
        "vary.market.crowdshippers": "100:200:100",
    }
    run_scenario(load_scenario(None, settings), out=folder, workers=1)
    return folder


@pytest.fixture(scope="module")
def paper(study):
    return write_paper(study)


def test_every_table_and_plot_comes_in_both_forms(paper):
    tex, md, pdf, svg = (
        {file.stem for file in paper.glob(f"*.{kind}")} for kind in ("tex", "md", "pdf", "svg")
    )
    assert tex == md > {"all", "method"}
    assert pdf == svg != set()
    assert "seed 1" in (paper / "method.md").read_text(encoding="utf-8")


def test_tables_hold_the_results_under_words_and_users_text_stays_text(study, paper):
    tables = "".join(file.read_text(encoding="utf-8") for file in paper.glob("profit*.tex"))
    assert f"{read_results(study).tables['cases']['mean'][0]:,.2f}" in tables
    assert r"\toprule" in tables and r"50\% \& \$5\_a \#1" in tables
    assert r"\input{x}" not in tables and "market.crowdshippers" not in tables
    assert "<b>" not in (paper / "all.md").read_text(encoding="utf-8").replace(r"\<", "")


@needs_tex
def test_the_document_compiles(paper, tmp_path):
    assert_typesets(shutil.copytree(paper, tmp_path / "paper"))


@needs_tex
def test_tables_of_any_names_fit_the_page(tmp_path):
    rng = random.Random(1)
    alphabets = ["北京上海", "Санкт-Петербург ", "WM", "ąę łó", "abc def/_%&", "ALL CAPS", "il"]
    tables = {}
    for number in range(30):
        names = ["".join(rng.choices(rng.choice(alphabets), k=rng.randint(1, 45))) for _ in range(30)]
        texts, numbers = rng.randint(1, 2), rng.randint(1, 3)
        header = [*["Case"] * texts, *(name[:6] for name in names[:numbers])]
        rows = [[*rng.sample(names, texts), *["-1,234.56 to +1.0e-05"] * numbers] for _ in names]
        tables[f"t{number}"] = TitledTable(f"From {names[0]}", header, rows, range(texts, len(header)))
    for name, table in tables.items():
        (tmp_path / f"{name}.tex").write_text(latex.table(table, name), encoding="utf-8")
    (tmp_path / "method.tex").write_text(latex.escape("folder/" * 30 + "W" * 60), encoding="utf-8")
    (tmp_path / "all.tex").write_text(latex.document([], tables, {}, None), encoding="utf-8")
    assert_typesets(tmp_path)


def test_a_column_is_sized_by_the_code_points_that_pdflatex_prints():
    def columns(name):
        table = latex.table(TitledTable("Profit", ["Case", "Mean"], [[name, "1.00"]], [1]), "profit")
        return re.search(r"begin\{tabular\}\{(.)", table)[1]

    assert columns("Saint Petersburg") == "l"
    assert columns("Санкт-Петербург") == "p"


def test_latex_alone_numbers_the_figures():
    chart = Chart("box-plots-1", "Figure 1. Box plots of profit", "Quartiles.", {})
    assert r"\caption{Box plots of profit. Quartiles.}" in latex.document([], [], {"boxes": chart}, None)


def test_a_plot_stands_alone_as_svg(paper):
    words = " ".join(" ".join(ElementTree.parse(paper / "box-plots.svg").getroot().itertext()).split())
    assert "Profit by case" in words and "Profit (money units)" in words


@pytest.fixture(scope="module")
def chinese_study(tmp_path_factory):
    cases = [{"name": "北京"}, {"name": "上海", "market": {"requests": 7}}]
    settings = {"mode": "offline", "replications": 2, "case": cases, "market.requests": 6}
    return run_scenario(
        load_scenario(None, settings), out=tmp_path_factory.mktemp("paper") / "study", workers=1
    )


def font_of_squares(file, letters):
    from fontTools.fontBuilder import FontBuilder
    from fontTools.pens.ttGlyphPen import TTGlyphPen

    pen = TTGlyphPen(None)
    pen.moveTo((0, 0))
    for corner in ((0, 500), (500, 500), (500, 0)):
        pen.lineTo(corner)
    pen.closePath()
    glyphs = dict.fromkeys([".notdef", *(f"uni{ord(letter):04X}" for letter in letters)], pen.glyph())
    font = FontBuilder(1000)
    font.setupGlyphOrder(list(glyphs))
    font.setupCharacterMap({ord(letter): f"uni{ord(letter):04X}" for letter in letters})
    font.setupGlyf(glyphs)
    font.setupHorizontalMetrics(dict.fromkeys(glyphs, (600, 0)))
    font.setupHorizontalHeader(ascent=800, descent=-200)
    font.setupNameTable({"familyName": "Squares", "styleName": "Regular", "psName": "Squares"})
    font.setupOS2()
    font.setupPost()
    font.save(file)
    return str(file)


@pytest.mark.filterwarnings("error")
def test_plots_use_an_installed_font_that_has_the_letters(chinese_study, tmp_path, monkeypatch, notes):
    file = font_of_squares(tmp_path / "squares.ttf", "北京上海" + string.ascii_letters)
    monkeypatch.setattr("matplotlib.font_manager.findSystemFonts", lambda: [file])
    paper = write_paper(chinese_study, tmp_path)
    assert b"Squares" in (paper / "profit-response.pdf").read_bytes()
    assert r"\setmainfont{Squares}" in (paper / "all.tex").read_text(encoding="utf-8")
    (note,) = notes
    assert "'北京', '上海'" in note and "XeLaTeX" in note and "No installed font" not in note


@pytest.mark.filterwarnings("error")
def test_without_such_a_font_one_note_names_the_labels_and_the_remedy(
    chinese_study, tmp_path, monkeypatch, notes
):
    monkeypatch.setattr("matplotlib.font_manager.findSystemFonts", list)
    paper = write_paper(chinese_study, tmp_path)
    (note,) = notes
    assert "No installed font has the letters of '北京', '上海'" in note and "Install one" in note
    assert b"LastResort" not in (paper / "profit-response.pdf").read_bytes()
    assert "北京" in (paper / "profit-response.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize("width", [30, 48, 80])
def test_no_console_splits_or_clips_a_number(study, width):
    def numbers(width):
        console = Console(width=width)
        with console.capture() as captured:
            print_results(read_results(study), console)
        return set(re.findall(r"\d[\d,.]*\d|\d", captured.get()))

    assert numbers(width) == numbers(300)


def test_results_and_scenarios_show_briefly(study):
    results = read_results(study)
    assert len(repr(results)) < 300
    assert repr(load_scenario(None, {"seed": 4})) == "Scenario(seed=4)"
    assert "<table" in results._repr_html_() and "| <b>" not in results._repr_html_()


def test_compare_pairs_the_days_of_two_studies(tmp_path):
    for price in (10, 20):
        settings = {"mode": "offline", "replications": 3, "market": {"requests": 6, "price": price}}
        run_scenario(load_scenario(None, settings), out=tmp_path / str(price), workers=1)
    done = command("compare", tmp_path / "10", tmp_path / "20")
    profits = [read_results(tmp_path / name).tables["runs"]["profit"] for name in ("10", "20")]
    assert "market.price" in done.out and "paired" in done.out.lower()
    assert f"{(profits[1] - profits[0]).mean():+,.2f}" in done.out


@needs_tex
def test_a_missed_order_and_then_the_title_head_a_paper_in_its_currency(tmp_path):
    market = {"requests": 2, "crowdshippers": 0, "required": True, "missed_penalty": 4}
    settings = {"mode": "offline", "title": "50% & €", "currency": "$", "market": market}
    paper = write_paper(run_scenario(load_scenario(None, settings)), tmp_path)
    alert = r"2 required orders were not delivered. The costs include \$8.00 for them."
    assert (paper / "all.md").read_text("utf-8").startswith(f"**{alert}**\n\n# 50% \\& €\n")
    assert rf"\textbf{{{alert}}}" + "\n\n" + r"\section*{50\% \& €}" in (paper / "all.tex").read_text("utf-8")
    assert_typesets(paper)
