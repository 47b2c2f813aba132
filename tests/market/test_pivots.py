"""A pivot table gives the flows that it was made from, however it was exported."""

import random
from collections import Counter
from itertools import product

import pandas as pd
import pytest

from crowdship import InputError
from tests.helpers import seeds
from tests.market.helpers import market, scenario

LATITUDES = (59.91, 59.92, 59.93)
PLACES = "id,name,lat,lon\nA,Harbour,59.91,10.75\nB,Park,59.92,10.77\nC,Zoo,59.93,10.79\n"
NUMBERED = "id,lat,lon\n7,59.91,10.75\n8,59.92,10.77\n17,59.93,10.79\n"
FLOWS = {"AB": 5, "AC": 2, "BC": 1, "CA": 3}


def day(folder, flows, places=PLACES, **keys):
    return market(folder, crowdshipper_flows=flows, places=places, requests=0, **keys)


def counts(made, by_hour=False):
    def key(person):
        pair = "".join("ABC"[LATITUDES.index(end.place.x)] for end in (person.origin, person.destination))
        return f"{pair}{person.origin.opens // 3600:.0f}" if by_hour else pair

    return Counter(map(key, made.problem.crowdshippers))


def random_flows(rng, ids):
    rows = [
        {"origin": a, "destination": b, "hour": hour, "trips": rng.randint(1, 4), "km": rng.randint(5, 9)}
        for a, b, hour in product(ids, ids, (7, 8, 17))
        if rng.random() < 0.6
    ]
    return pd.DataFrame(rows)


LAYOUTS = [
    ("origin", "destination"),
    ("destination", "origin"),
    (["origin", "hour"], "destination"),
    (["hour", "destination"], "origin"),
    ("origin", ["hour", "destination"]),
    ("destination", ["origin", "hour"]),
    (["origin", "destination"], "hour"),
    (["origin", "destination", "hour"], None),
]


@pytest.mark.parametrize(("index", "columns"), LAYOUTS)
@pytest.mark.parametrize("seed", seeds(4))
def test_whatever_pandas_exports_gives_the_flows_that_went_in(tmp_path, index, columns, seed):
    rng = random.Random(f"{seed}{index}")
    ids, places = rng.choice([("ABC", PLACES), ((7, 8, 17), NUMBERED)])
    flows = random_flows(rng, ids)
    pivot = flows.pivot_table(
        values=rng.choice(["trips", ["trips"], ["km", "trips"]]),
        index=index,
        columns=columns,
        aggfunc="sum",
        margins=rng.random() < 0.5,
        fill_value=rng.choice([0, None]),
    )
    if seed % 2:
        pivot.to_excel(
            file := tmp_path / "pivot.xlsx", startrow=rng.choice([0, 2]), startcol=rng.choice([0, 1])
        )
    else:
        title = rng.choice(["", "Total trips to work\n\n"])
        (file := tmp_path / "pivot.csv").write_text(title + pivot.to_csv(sep=rng.choice(",;\t")))
    by_hour = "hour" in f"{index}{columns}"
    expected = Counter()
    for row in flows.itertuples():
        pair = "".join("ABC"[ids.index(place)] for place in (row.origin, row.destination))
        expected[f"{pair}{row.hour}" if by_hour else pair] += row.trips
    assert counts(day(tmp_path, str(file), places), by_hour) == expected


EXPORTS = {
    "pandas, first line deleted": "destination,A,B,C\norigin,,,\nA,0,5,2\nB,0,0,1\nC,3,0,0\n",
    "pandas, two functions": ",sum,sum,sum\n,trips,trips,trips\nto,A,B,C\nfrom,,,\nA,,5,2\nB,,,1\nC,3,,\n",
    "pandas, reset index": ",origin,A,B,C\n0,A,0,5,2\n1,B,0,0,1\n2,C,3,0,0\n",
    "pandas, printed": "origin A B C\ndestination\nA NaN NaN 3.0\nB 5.0 NaN NaN\nC 2.0 1.0 NaN\n",
    "Excel, compact": "mode,(All),,,,\n,,,,,\nSum of trips,Column Labels,,,,\n"
    "Row Labels,A,B,C,(blank),Grand Total\nA,,5,2,,7\nB,,,1,,1\nC,3,,,,3\n(blank),,,,,\n"
    "Grand Total,3,5,3,,11\n",
    "Excel, German": "Summe von Fahrten;Quelle;;;\nZiel;A;B;C;Gesamtergebnis\nA;;;3;3\nB;5;;;5\nC;2;1;;3\n"
    "Gesamtergebnis;7;1;3;11\n",
    "Excel, two values": ",Column Labels,,,,,\n,A,,B,,C,\nRow Labels,Sum of km,Sum of trips,Sum of km,"
    "Sum of trips,Sum of km,Sum of trips\nA,,,9,5,8,2\nB,,,,,7,1\nC,6,3,,,,\n",
    "Excel, long": "origin,destination,Sum of trips\nA,B,5\n,C,2\nA Total,,7\nB,C,1\nB Total,,1\nC,A,3\n"
    "C Total,,3\nGrand Total,,11\n",
    "Excel, subtotals": "Sum of trips,,destination,,\norigin,mode,A,B,C\nA,bus,,4,\n,car,,1,2\n"
    "A Total,,,5,2\nB,car,,,1\nC,bus,3,,\n",
    "LibreOffice": "Sum - trips,origin,,,\ndestination,A,B,C,Total Result\nA,,,3,3\nB,5,,,5\nC,2,1,,3\n"
    "Total Result,7,1,3,11\n",
    "only the top is labelled": ",Place of residence,,\n,A,B,C\nA,0,0,3\nB,5,0,0\nC,2,1,0\n",
    "exits and entries": "Exit stations,Entry stations->,,WEEKDAY,\n,A,B,C,Exits\nA,0,0,3,3\nB,5,0,0,5\n"
    "C,2,1,0,3\nEntries,7,1,3,11\n",
    "totals with no label": ",A,B,C,\nA,0,5,2,7\nB,0,0,1,1\nC,3,0,0,3\n,3,5,3,11\n",
    "totals first": "from,Total,A,B,C\nTotal,11,3,5,3\nA,7,0,5,2\nB,1,0,0,1\nC,3,3,0,0\nSource: a survey\n",
    "names and codes": ",,Harbour,Park,Zoo\n,,A,B,C\nHarbour,A,0,5,2\nPark,B,0,0,1\nZoo,C,3,0,0\n",
    "words that name no end": "Work trips,Source: census,,\nTown,A,B,C\nA,0,5,2\nB,0,0,1\nC,3,0,0\n",
    "a label beside the side": ",,A,B,C\nDestination,A,0,0,3\n,B,5,0,0\n,C,2,1,0\n",
    "a long corner": "trip_dest_zone,A,B,C\nA,0,0,3\nB,5,0,0\nC,2,1,0\n",
    "filters": "Date:,01/02/2024\nhour,(All)\nTrips to work,A,B,C\nA,0,5,2\nB,0,0,1\nC,3,0,0\n",
    "pandas, long": ",,sum\n,,trips\norigin,destination,\nA,B,5\nA,C,2\nB,C,1\nC,A,3\nAll,,11\n",
    "a name like a total": "code,name,A,B,C\nA,Total Wine,0,5,2\nB,Park,0,0,1\nC,Zoo,3,0,0\n",
    "arrows": "From \u2192 To \u2193,A,B,C\nA,0,0,3\nB,5,0,0\nC,2,1,0\n",
}


@pytest.mark.parametrize("export", EXPORTS)
def test_exports_of_spreadsheets_and_of_statistics_offices(tmp_path, export):
    assert counts(day(tmp_path, EXPORTS[export])) == FLOWS


def test_a_spreadsheet_s_hours_across_the_top(tmp_path):
    flows = "Sum of trips,hour,destination,,,\n,7,,7 Total,8,Grand Total\norigin,A,B,,B,\n"
    flows += "A,,5,5,2,7\nB,1,,1,,1\n"
    assert counts(day(tmp_path, flows), by_hour=True) == {"AB7": 5, "AB8": 2, "BA7": 1}


def test_a_filter_above_the_square_is_not_its_top(tmp_path):
    flows = "mode,7\nRow Labels,7,8,17\n7,0,5,2\n8,0,0,1\n17,3,0,0\n"
    assert counts(day(tmp_path, flows, NUMBERED)) == FLOWS


def test_a_mapping_names_the_labels_and_the_block(tmp_path):
    flows = ",x,x,y,y\nhjem,A,B,A,B\njobb,,,,\nB,9,9,5,0\nC,9,9,2,1\n"
    with pytest.raises(InputError, match=r"count = \"\?\"  # one of 'x', 'y'"):
        day(tmp_path, flows)
    columns = {"origin_place": "hjem", "destination_place": "jobb", "count": "y"}
    assert counts(day(tmp_path, flows, crowdshipper_columns=columns)) == {"AB": 5, "AC": 2, "BC": 1}


def test_the_note_says_whether_the_table_gave_its_orientation(tmp_path):
    assert "Nothing in it says so" in day(tmp_path, EXPORTS["Excel, compact"]).notes[0]
    note = day(tmp_path, EXPORTS["LibreOffice"]).notes[0]
    assert note.endswith("with destinations down its side and origins across its top.")


@pytest.mark.parametrize(
    ("flows", "cause"),
    [
        (",7,8,Elsewhere\n7,0,5,4\n8,1,0,3\n", r"'Elsewhere' \(2 times\)"),
        (",Elsewhere,7,8\n7,8,0,5\n8,7,1,0\n", r"'Elsewhere' \(2 times\)"),
        (",7,8\n7,0,5\n8,1,0\nElsewhere,2,2\n", r"'Elsewhere' \(2 times\)"),
        (",7,8\nElsewhere,7,8\n7,0,5\n8,1,0\n", r"'Elsewhere' \(2 times\)"),
        (",7,8\n7,0,5,1\n8,1,0\n", "line 2"),
        ("from,begins,7,8\n7,08:00,0,5\n8,09:00,1,0\n", 'hour = "begins"'),
        ("day,from,7,8\n2024-05-01,7,0,5\n2024-05-02,8,1,0\n", 'date = "day"'),
        ("from,7,8\norigin,,\n7,0,5\n8,1,0\n", "both labelled as the start"),
        ("from,to,Pendler\nabroad,7,8\n7,8,3\n8,7,4\n", 'count = "Pendler"'),
    ],
)
def test_no_trips_are_dropped_or_turned_round_in_silence(tmp_path, flows, cause):
    with pytest.raises(InputError, match=cause):
        day(tmp_path, flows, NUMBERED)


@pytest.mark.parametrize(
    "km",
    [
        ",km,km,km\nto,A,B,C\nfrom,,,\nA,0,2,4\nB,3,0,2\nC,5,2,0\n",
        ",km,km,km\nfrom,A,B,C\nto,,,\nA,0,3,5\nB,2,0,2\nC,4,2,0\n",
        "Distances\ndestination,a,b,c,Total\nA,0,3,5,8\nB,2,0,2,4\nC,4,2,0,6\nTotal,6,5,7,18\n",
    ],
)
def test_a_matrix_may_be_a_pivot_table_too(tmp_path, km):
    travel = scenario(tmp_path, travel__places=PLACES, travel__distances=km).travel.build()
    a, b, c = travel.sample([0, 0.5, 0.9])
    assert [travel.leg(*pair)[0] for pair in ((a, b), (b, a), (a, c), (c, a))] == [2, 3, 4, 5]
