"""Files as people save them give the clean file's result, or a message that names the cause."""

import csv
import gzip
import io
import re
import zipfile
from datetime import time, timedelta

import openpyxl
import pytest

from crowdship.errors import InputError
from crowdship.formats import read_instance
from crowdship.formats.tables import grid, workbook
from crowdship.formats.tables.text import LARGEST_FILE, guess_code_page, read_text

CLEAN = """\
id,type,x1,y1,x2,y2,ea1,ld1,ea2,ld2,lc,EW
007,C,38.388,27.110,38.023,27.403,6590,41800,46482,47705,285,0.59
Çiğli-şoför,C,38.243,27.201,38.219,27.350,48431,56023,69637,72441,1462,0.72
007,R,38.018,27.349,38.177,27.005,14512,35567,49626,67729,63,8.51
"""
ROWS = list(csv.reader(io.StringIO(CLEAN)))
LINES = CLEAN.splitlines()


@pytest.fixture
def read(tmp_path):
    def read(content, name="day.csv"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read_instance(tmp_path / name)

    return read


def joined(rows, separator=","):
    return "".join(separator.join(row) + "\n" for row in rows)


def grouped(mark):
    return [[re.sub(r"^(\d+)(\d{3})$", rf"\1{mark}\2", cell) for cell in row] for row in ROWS]


SEMICOLONS = joined(ROWS, ";")
SAVED = {
    "mark": CLEAN.encode("utf-8-sig"),
    "utf-16": joined(ROWS, "\t").encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-le"),
    "big-endian": CLEAN.encode("utf-16-be"),
    "turkish": CLEAN.encode("cp1254"),
    "accents apart": CLEAN.replace("Ç", "C\u0327"),
    "decimal commas": SEMICOLONS.replace(".", ","),
    "quoted decimal commas": joined([[f'"{cell.replace(".", ",")}"' for cell in row] for row in ROWS]),
    "thousands commas": joined(grouped(","), "\t"),
    "thousands points": joined(grouped("_"), ";").replace(".", ",").replace("_", "."),
    "thousands spaces": joined(grouped("\u00a0"), ";").replace(".", ","),
    "currency": CLEAN.replace("8.51", "$8.51"),
    "spaces as in the thesis": joined(ROWS, "  "),
    "padding": joined(ROWS, " , "),
    "padded quotes": joined([[f'"{cell}"' for cell in row] for row in ROWS], " , "),
    "windows": CLEAN.replace("\n", "\r\n") + "\x1a",
    "old mac": CLEAN.replace("\n", "\r"),
    "capitals": CLEAN.replace(LINES[0], LINES[0].upper().replace("ID", "İD")),
    "reversed": joined(row[::-1] for row in ROWS),
    "extra columns": joined([*row, '"a, b\nc"', ""] for row in ROWS),
    "blank rows": CLEAN.replace("\n", "\n,,,\n  \n"),
    "title": 'sep=;\n"Izmir" deliveries, by id;;\n\n' + SEMICOLONS,
    "comments": "# exported today\n" + CLEAN + "# the end\n",
    "two exports joined": "\n".join([*LINES[:2], "\ufeff" + LINES[0], *LINES[2:]]),
}


def test_the_clean_file_is_read_as_written(read):
    problem = read(CLEAN)
    assert [person.id for person in problem.crowdshippers] == ["007", "Çiğli-şoför"]
    (request,) = problem.requests
    assert (request.id, request.load, request.price, request.release) == ("007", 63, 8.51, None)
    assert request.pickup == ((38.018, 27.349, -1), 14512, 35567, 0)
    assert request.delivery == ((38.177, 27.005, -1), 49626, 67729, 0)


@pytest.mark.parametrize("how", SAVED)
def test_a_file_as_saved_gives_the_clean_result(read, how):
    assert read(SAVED[how]) == read(CLEAN)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("38.018", "38146", r"day.csv, line 4: x1 is '38146': a latitude lies between -90 and 90"),
        ("38.018,27.349", "-122.3,47.6", "line 4: x1 .* swapped"),
        ("38.177,27.005", "27.005,38.177", "line 4: x2 .* look swapped"),
        ("38.177,27.005", "0,0", "line 4: x2 .* ocean"),
        (",63,", ",-63,", "line 4: lc is '-63': must not be negative"),
        (",63,", ",inf,", "line 4: lc is 'inf': a load must be at most"),
        (",63,", ",6_3,", "line 4: lc is '6_3': not a number"),
        ("8.51", "NaN", "line 4: EW is 'NaN': not a number"),
        ("8.51", "", "line 4: EW is empty: a number is needed"),
        ("8.51", "8,51", "line 4: the row has more cells than the header"),
        ("35567", "35", "line 4: ld1 is '35': the window closes before it opens"),
        ("14512", "-5", "line 4: ea1 is '-5': must not be negative"),
        ("14512", "noon", "line 4: ea1 is 'noon': not a time"),
        ("007,R", "007,C", "line 4: id is '007': an earlier row has the same id"),
        ("007,R", ",R", "line 4: id is empty"),
        ("007,R", "\x1b[31m,R", r"line 4: id is '\\x1b\[31m': .* control character"),
        ("007,R", "007,X", "line 4: type is 'X': must be R"),
        ("007,C", '"007,C', "line 2: a quote .* not closed"),
        ("ld1", "ld_one", r"line 1: there is no column ld1 \(is 'ld_one' meant\?\)"),
        (",EW", ",EW,relase", "'relase' is not known; did you mean 'release'"),
        (",EW", ",EW,ew", "'EW' and 'ew' could each be EW"),
        (LINES[0], "", "no row near the top is a header"),
        (CLEAN, " \n", "the file is empty"),
    ],
)
def test_a_fault_is_named_with_its_place(read, old, new, message):
    with pytest.raises(InputError, match=message):
        read(CLEAN.replace(old, new))


def test_all_faults_come_at_once_up_to_a_screenful(read):
    with pytest.raises(InputError) as caught:
        read(CLEAN.replace("0.59", "x").replace("38.243", "99").replace(",63,", ",-1,"))
    assert re.findall(r"line (\d)", str(caught.value)) == ["2", "3", "4"]
    with pytest.raises(InputError, match="500 of 500 rows are bad") as caught:
        read("\n".join([LINES[0], *[LINES[1].replace("0.59", "x")] * 500]))
    assert len(str(caught.value).splitlines()) == 20


def test_a_mark_that_could_be_either_is_refused(read):
    mixed = SEMICOLONS.replace("0.59", "0,59").replace("1462", "1,462")
    with pytest.raises(InputError, match=r"line 3: lc is '1,462'.*decimals or thousands"):
        read(mixed)


def test_a_stray_byte_matters_only_in_an_id(read):
    remarks = joined([*row, "çğş"] for row in ROWS).encode()
    assert read(remarks[:-3] + b"\xfe\n") == read(CLEAN)
    with pytest.raises(InputError, match=r"line 3: id .* another encoding"):
        read(remarks.replace("ö".encode(), b"\xf6"))


@pytest.mark.parametrize(
    ("text", "page"),
    [
        ("Karşıyaka İzmir", "cp1254"),
        ("Grünerløkka Tøyen", "cp1252"),
        ("São Nuñez", "cp1252"),
        ("Łódź Poznań", "cp1250"),
        ("Dvořák Plzeň", "cp1250"),
        ("Москва улица Тверская заказ", "cp1251"),
        ("Αθήνα Θεσσαλονίκη παραγγελία", "cp1253"),
    ],
)
def test_code_pages_are_told_apart(text, page):
    assert guess_code_page(text.encode(page)) == page


def test_notepad_text_is_decoded(tmp_path):
    for encoding in ("utf-8-sig", "utf-16", "cp1254"):
        (tmp_path / "a.toml").write_bytes('file = "sipariş.csv"\r\n'.encode(encoding))
        assert read_text(tmp_path / "a.toml") == 'file = "sipariş.csv"\n'


def book(*sheets):
    made, data = openpyxl.Workbook(), io.BytesIO()
    made.remove(made.active)
    for rows in sheets:
        sheet = made.create_sheet()
        for row in rows:
            sheet.append(row)
        for cell, *_ in sheet.iter_rows():
            cell.number_format = "000"
    made.save(data)
    return data.getvalue()


def typed():
    return [ROWS[0], *([7 if row[0] == "007" else row[0], row[1], *map(float, row[2:])] for row in ROWS[1:])]


def test_a_workbook_is_found_by_content_on_whichever_sheet(read):
    rows = typed()
    rows[1][6:8] = time(1, 49, 50), timedelta(seconds=41800)
    for row in rows[2:]:
        row[6:8] = (timedelta(seconds=seconds) for seconds in row[6:8])
    assert read(book([["Read me"]], [["Izmir"], [], *rows])) == read(CLEAN)


def test_workbooks_that_cannot_be_used_say_why(read, monkeypatch):
    with pytest.raises(InputError, match="each hold such a table"):
        read(book(typed(), typed()))
    with pytest.raises(InputError, match="damaged"):
        read(book(typed())[:-200])
    with pytest.raises(InputError, match=r"save it as \.xlsx"):
        read(b"\xd0\xcf\x11\xe0" + bytes(100))
    with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
        archive.writestr("word/document.xml", CLEAN)
    with pytest.raises(InputError, match="not a workbook"):
        read(data.getvalue())
    monkeypatch.setattr(workbook, "LARGEST_UNPACKED", 1000)
    with pytest.raises(InputError, match="past the limit"):
        read(book(typed()))


def test_parquet_gives_the_clean_result(read):
    pytest.importorskip("pyarrow")
    import pandas as pd

    frame = pd.read_csv(io.StringIO(CLEAN), dtype={"id": str, "x1": "float32", "type": "category"})
    frame["ea1"], frame["path"] = pd.to_timedelta(frame["ea1"], unit="s"), [[1], [2], []]
    assert read(frame.to_parquet()) == read(CLEAN)
    with pytest.raises(InputError, match="Parquet file cannot be read"):
        read(frame.to_parquet()[:-50])


def test_files_past_the_limits_are_refused_unread(read, tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(LARGEST_FILE + 1)
    with pytest.raises(InputError, match="the limit is 500 MB"):
        read_instance(tmp_path / "huge.csv")
    with pytest.raises(InputError, match="more than 2,000,000 rows"):
        read(CLEAN + "x\n" * grid.MOST_ROWS)
    with pytest.raises(InputError, match="longer than the limit"):
        read(CLEAN + "x," * 1_100_000)


def test_a_missing_file_is_named_with_its_neighbour(read, tmp_path):
    read(CLEAN)
    with pytest.raises(InputError, match=r"no such file; did you mean 'day\.csv'"):
        read_instance(tmp_path / "dya.csv")


def zipped(*names):
    with zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name in names:
            archive.writestr(name, CLEAN)
    return data.getvalue()


def test_a_download_opens_as_it_is(read):
    clean = read(CLEAN)
    assert read(gzip.compress(CLEAN.encode("cp1254")), "day.csv.gz") == clean
    assert read(zipped("may/day.csv", "__MACOSX/may/._day.csv", "README.txt"), "day.zip") == clean
    with pytest.raises(InputError, match=r"holds 2 files \('a.csv', 'b.csv'\)"):
        read(zipped("a.csv", "b.csv"))
    with pytest.raises(InputError, match="damaged or incomplete"):
        read(gzip.compress(CLEAN.encode())[:-20])


def test_the_limits_apply_to_the_unpacked_size(read, tmp_path):
    (tmp_path / "a.gz").write_bytes(gzip.compress(bytes(3_000_000)))
    with pytest.raises(InputError, match="unpacked, the file is past the limit of 2 MB"):
        read_text(tmp_path / "a.gz", 2_000_000)
    with pytest.raises(InputError, match="more than 2,000,000 rows"):
        read(gzip.compress((CLEAN + "x\n" * grid.MOST_ROWS).encode()))


@pytest.mark.parametrize(
    "names",
    [
        ["./day.csv"],
        ["licensed_couriers.csv", "LICENSE", "LICENSE-CC-BY.txt", "README_en.txt"],
        ["readme/license_holders.txt", "readme/.DS_Store", "readme/desktop.ini"],
        ["may\\day.csv", "may\\Thumbs.db", "may\\~$day.csv"],
    ],
)
def test_an_archive_s_one_table_is_found_whatever_it_is_called(read, names):
    assert read(zipped(*names)) == read(CLEAN)


def test_no_table_of_an_archive_is_taken_for_its_licence(read):
    with pytest.raises(InputError, match="holds 2 files"):
        read(zipped("licensed_couriers.csv", "sample.csv"))


def test_rows_of_units_and_of_totals_are_no_data(read):
    units = ",,deg,deg,[°],(°),s,s,hh:mm,-,kg,€"
    totals = "Total,,114.649,81.66,,,,,,,1810,9.82"
    assert read("\n".join([LINES[0], units, *LINES[1:], totals])) == read(CLEAN)
    with pytest.raises(InputError, match="line 2: ea1 is 'min'"):
        read("\n".join([LINES[0], units.replace(",s,", ",min,", 1), *LINES[1:]]))
    with pytest.raises(InputError, match="line 5: id is 'Total': a row of totals"):
        read("\n".join([*LINES, totals.replace("1810", "603")]))
