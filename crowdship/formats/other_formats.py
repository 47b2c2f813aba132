"""Formats that people try and that are not read, so that a message can say so in one line."""

import re
from pathlib import Path

from crowdship.errors import InputError
from crowdship.formats.text import chunks, detect_encoding

_TABLES = "a table is CSV, Excel (.xlsx) or Parquet"
_INSTANCES = "the formats read are the thesis's, Li & Lim, Sartori & Buriol, Grubhub, Rnd8 and VRPOD"
_FORMATS = (
    (r"^\s*(DIMENSION|EDGE_WEIGHT_TYPE)\s*:|^\s*NODE_COORD_SECTION", "VRPLIB or TSPLIB", _INSTANCES),
    (r"^\s*CUST\s*NO\.", "Solomon's format", _INSTANCES),
    (
        r"\A\s*\d+( +\d+){3,4}\s*\n\s*\d+(\s+-?[\d.]+)+\s*$",
        "a list of numbers with no header, such as Cordeau's",
        _INSTANCES,
    ),
    (r'\A\s*\{.*"(FeatureCollection|features)"', "GeoJSON", f"{_TABLES}, and zones go in market.places"),
    (r'\A\s*(\[\s*)?\{\s*"', "JSON", f"{_TABLES}, and a list of stations goes in market.places"),
    (r"\A\s*<(\?xml[^>]*>\s*<)?osm", "an OpenStreetMap extract", "roads go in travel.roads"),
    (r"\A\s*<(!doctype|html|table)", "a web page", f"{_TABLES}; if it is a download, it may have failed"),
    (r"\A\s*<[?a-z]", "XML", _TABLES),
    (r"\Aversion https://git-lfs", "a Git LFS pointer", "fetch the file that it stands for"),
)


def refuse_foreign(path: Path) -> None:
    """Raise if a text file, in which nothing readable was found, is in a format that we know by sight."""
    start = next(chunks(path, detect_encoding(path).name), "")[:4000].lstrip("\ufeff")
    for pattern, name, advice in _FORMATS:
        if re.search(pattern, re.sub(r"\n\s+", "\n", start), re.MULTILINE | re.IGNORECASE | re.DOTALL):
            raise InputError(f"{path}: the file is {name}, which is not read here; {advice}")
