"""The tables that a scenario names, each read once however many replications use it."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any, TypeVar
from zoneinfo import ZoneInfo

from crowdship.errors import InputError
from crowdship.files import version_of
from crowdship.formats.instance import benchmark_reader
from crowdship.formats.places.gis_files import with_side_files
from crowdship.formats.places.ids import PlaceFile
from crowdship.formats.places.reader import read_places
from crowdship.formats.tables.header import HeaderError
from crowdship.formats.tables.options import ReadOptions
from crowdship.formats.tables.text import check_file
from crowdship.formats.thesis import THESIS
from crowdship.formats.trips.columns import CROWDSHIPPERS, REQUESTS, TripOptions
from crowdship.formats.trips.days import dates_in, describe_dates
from crowdship.formats.trips.flows import read_flows
from crowdship.formats.trips.reader import TripFile, read_trips
from simulation.scenario.market import EACH, SIDES, MarketSettings
from simulation.scenario.schema import Scenario

Read = TypeVar("Read")
_LAYOUTS = {"request": REQUESTS, "crowdshipper": CROWDSHIPPERS}
# Bytes. A script can rewrite a smaller file faster than the file's time ticks.
_SMALL = 100_000
_latest: dict[str, tuple[object, Any]] = {}


def read_place_file(scenario: Scenario) -> PlaceFile | None:
    """What `market.places` holds."""
    market = scenario.market
    if not market.places:
        return None
    headings = {str(name): heading for name, heading in market.place_columns.items()}
    options = ReadOptions(headings, "market.place_columns", encoding=market.encoding)
    return _read_cached("places", read_places, Path(market.places), options, market.places_crs)


def read_sources(scenario: Scenario, places: PlaceFile | None) -> dict[str, TripFile]:
    """The table of each side that has one. A thesis table serves both; a published benchmark is no table."""
    market = scenario.market
    # A matrix has travel only among its own places, so they stand for any zones.
    if scenario.travel.places and not (places and places.shapes is None):
        places = _read_cached("matrix", read_places, Path(scenario.travel.places), ReadOptions(), None)
    options = TripOptions(
        encoding=market.encoding,
        date_order=market.date_order,
        time_unit=market.time_unit,
        day=date.fromisoformat(market.date) if market.date and market.date != EACH else None,
        zone=ZoneInfo(market.time_zone) if market.time_zone else None,
        day_starts=market.day_starts,
        skip_bad_rows=market.skip_bad_rows,
        places=places,
    )
    if market.file:
        return _read_instance(Path(market.file), options)
    files = _read_sides(market, options)
    if len(files) == 2 and (zone := files["request"].zone) != (other := files["crowdshipper"].zone):
        if zone and other:
            named = other if isinstance(other, ZoneInfo) and not isinstance(zone, ZoneInfo) else zone
            return _read_sides(market, replace(options, zone=named))
        if any(file.zone is None and (file.dated or file.by_clock) for file in files.values()):
            raise InputError(
                f"{files['request'].path} and {files['crowdshipper'].path}: the times of one have UTC "
                "offsets and those of the other do not; set market.time_zone to the local zone"
            )
    return files


def shared_dates(files: Mapping[str, TripFile]) -> list[date]:
    """The dates on which every table with dates has rows."""
    dated = [file for file in files.values() if file.dated]
    if not dated:
        raise InputError('market.date = "each" needs a table with dates')
    if not (dates := sorted(set.intersection(*(set(dates_in(file)) for file in dated)))):
        raise InputError(f"{', and '.join(map(describe_dates, dated))}; no date is in both")
    return dates


def _read_instance(path: Path, options: TripOptions) -> dict[str, TripFile]:
    try:
        if benchmark_reader(path):
            return {}
        return dict.fromkeys(
            SIDES, _read_cached("both", read_trips, path, THESIS, replace(options, places=None))
        )
    except HeaderError as error:
        if not error.of_another_kind:
            raise
        advice = (
            "A table of only orders or only trips goes in a scenario's market.request_file or "
            "market.crowdshipper_file; of a Grubhub day, give the folder."
        )
        raise InputError(*error.faults, advice) from None


def _read_sides(market: MarketSettings, options: TripOptions) -> dict[str, TripFile]:
    files, faults = {}, list[str]()
    for side in SIDES:
        flows = getattr(market, f"{side}_flows")
        if name := flows or getattr(market, f"{side}_file"):
            headings, sheet = getattr(market, f"{side}_columns"), getattr(market, f"{side}_sheet")
            own = replace(options, headings=headings, headings_key=f"market.{side}_columns", sheet=sheet)
            try:
                read = read_flows if flows else read_trips
                files[side] = _read_cached(side, read, Path(name), _LAYOUTS[side], own, side == "request")
            except InputError as error:
                faults += error.faults
    if faults:
        raise InputError(*faults)
    return files


def _read_cached(role: str, read: Callable[..., Read], path: Path, *arguments: Any) -> Read:
    """`read(path, *arguments)`, or what it gave last time for this role, if the file has not changed."""
    check_file(path)
    version = (read, [_version(file) for file in with_side_files(path)], arguments)
    if role not in _latest or _latest[role][0] != version:
        _latest.pop(role, None)
        _latest[role] = version, read(path, *arguments)
    return _latest[role][1]


def _version(file: Path) -> object:
    version = version_of(file)
    content = file.read_bytes() if version.size < _SMALL else None
    return file, version, content
