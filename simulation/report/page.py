"""One self-contained page from a results folder."""

import re
from functools import partial
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup
from plotly.offline import get_plotlyjs

from crowdship.errors import InputError
from crowdship.files import as_bytes, write_file
from simulation.report.anonymous import without_quotations
from simulation.report.day import metrics
from simulation.report.day.carriers import carrier_noun, split_table
from simulation.report.day.charts import run_charts
from simulation.report.day.metrics import least_served_zones
from simulation.report.day.replay import Tracks, replay_data, routes_geojson
from simulation.report.method import method
from simulation.report.plots import Chart
from simulation.results.folder import PAGE, ROUTES, add_files, is_our_page
from simulation.results.results import Results, currency_of, without_local_paths

ASSETS = Path(__file__).with_name("assets")
LONGEST_FILE_NAME = 80


def write_page(results: Results, folder: Path | None, file: Path, anonymous: bool) -> Path:
    """Into the results' own `folder` if that is given, and otherwise the page alone into `file`."""
    results = without_local_paths(results, folder or file.absolute().parent)
    if anonymous:
        results = without_quotations(results)
    texts = _study_files(results) if results.summary.get("study") else _run_files(results, anonymous)
    if folder:
        add_files(folder, texts)
        return folder / PAGE
    if file.is_dir() or (file.is_file() and file.stat().st_size and not is_our_page(file)):
        raise InputError(f"{file}: is not a report of crowdship-sim, so it is left alone; name another file")
    write_file(file, as_bytes(texts[PAGE]))
    return file


def _run_files(results: Results, anonymous: bool) -> dict[str, str]:
    """An anonymous page has no map, no timeline and no zones."""
    summary, tracks = results.summary, Tracks(results)
    zones = None if anonymous else least_served_zones(results)
    page = _render(
        "run.html",
        results,
        heading=metrics.heading(results),
        carrier=carrier_noun(summary),
        split=split_table(results),
        nothing=metrics.nothing_happened(summary),
        headlines=metrics.headlines(results),
        sections=metrics.sections(results),
        charts=list(run_charts(results, with_timeline=not anonymous)),
        replay=None if anonymous else replay_data(results, tracks),
        credit=tracks.credit,
        left_out=[table for table in (metrics.reasons_table(summary), zones) if table],
        notes=summary["notes"],
    )
    return {PAGE: page} if anonymous else {PAGE: page, ROUTES: routes_geojson(results, tracks)}


def _study_files(results: Results) -> dict[str, str]:
    from simulation.report.study.charts import chart_groups
    from simulation.report.study.tables import leading_and_other_tables, opening_tables
    from simulation.report.study.text import answers, study_heading, study_notes

    groups = chart_groups(results)
    leading, tables = leading_and_other_tables(results)
    page = _render(
        "study.html",
        results,
        heading=study_heading(results),
        answers=answers(results),
        leading=[*opening_tables(results), *leading],
        groups=groups,
        charts=any(groups.values()),
        tables=tables,
        notes=study_notes(results),
    )
    return {PAGE: page}


def _file_name(results: Results, chart: Chart) -> str:
    """Of a saved chart. A study's chart that is not named after its metric takes the words of its title."""
    if not results.summary.get("study") or chart.name.partition("-")[0] in results.summary["figures"]:
        return chart.name
    words = re.findall(r"\w+", f"{chart.name} {chart.title}".lower())
    return "-".join(dict.fromkeys(words))[:LONGEST_FILE_NAME].rstrip("-")


def _render(template: str, results: Results, **values: Any) -> str:
    environment = Environment(
        loader=FileSystemLoader(ASSETS),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment.get_template(template).render(
        summary=results.summary,
        scenario=results.files.get("scenario.toml", ""),
        method=method(results),
        currency=currency_of(results),
        file_name=partial(_file_name, results),
        asset=lambda name: Markup((ASSETS / name).read_text(encoding="utf-8")),
        plotly=lambda: Markup(get_plotlyjs()),
        **values,
    )
