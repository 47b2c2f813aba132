"""Columns that look like times, weights or counts are read or asked about, and no others are."""

import pytest
from pytest import approx

from crowdship import InputError
from tests.market.helpers import ENDS, HERE, market, table

PLACES = "id,lat,lon\n1,59.91,10.75\n2,59.92,10.77\n3,59.93,10.79\n"


def refusal(folder, **keys):
    with pytest.raises(InputError) as caught:
        market(folder, **keys)
    return str(caught.value)


def loads(folder, header, *cells, **keys):
    return [r.load for r in market(folder, request_file=table(header, *cells), **keys).problem.requests]


def hours(folder, header, *cells, **keys):
    flows = f"from,to,count,{header}\n" + "".join(f"1,2,1,{cell}\n" for cell in cells)
    people = market(folder, crowdshipper_flows=flows, places=PLACES, **keys).problem.crowdshippers
    return sorted(person.origin.opens // 3600 for person in people)


@pytest.mark.parametrize(
    "heading", ["kg", "KG", "Gewicht (kg)", "parcel_weight", "Ağırlık", "mass_kg", "Peso"]
)
def test_a_weight_is_the_load(tmp_path, heading):
    assert loads(tmp_path, heading, "5", "0.5") == [5, 0.5]


def test_a_weight_may_have_its_unit_beside_it(tmp_path):
    assert loads(tmp_path, "weight", "5 kg", "2.5KG", "3") == [5, 2.5, 3]
    assert loads(tmp_path, "weight", "500 g", '"2,5 kg"', "10 lbs") == approx([0.5, 2.5, 4.5359237])
    assert "line 3: weight is '700': it has no unit" in refusal(
        tmp_path, request_file=table("weight", "500 g", "700")
    )


@pytest.mark.parametrize(
    ("heading", "cell"),
    [("weight_g", "500"), ("Weight (lb)", "3"), ("billedWeight", "2.5"), ("Paket", "2 kg"), ("wt", "0-5")],
)
def test_no_load_is_drawn_beside_a_column_that_may_be_one(tmp_path, heading, cell):
    assert refusal(tmp_path, request_file=table(heading, cell)).endswith(f'\nload = "{heading}"')
    assert loads(tmp_path, heading, cell, request_columns={"load": ""}, load=7) == [7]


def test_what_is_weighed_but_not_carried_stops_nothing(tmp_path):
    assert loads(tmp_path, "co2_kg,price_per_kg,survey_weight,flat", "1,2,3,5G", load=7) == [7]
    made = market(tmp_path, crowdshipper_file=table("weight,station_capacity", "1.3,20"), capacity=9)
    assert made.problem.crowdshippers[0].capacity == 9
    assert refusal(tmp_path, crowdshipper_file=table("boot_kg", "40")).endswith('capacity = "boot_kg"')


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("accept_time", "03-18 08:05:00"),
        ("x", "Mon 18th at 8:05"),
        ("x", "18 Mar 08:05"),
        ("acceptedAt", "1715587200"),
        ("hour", "8"),
        ("x", "1715587200000"),
        ("departure_sec", "28800"),
        ("Zeitfenster", "8-10"),
        ("Abholung", "8-10"),
        ("x", "0800-1000"),
        ("time_of_day", "morning"),
    ],
)
def test_no_time_is_drawn_beside_a_column_that_may_be_one(tmp_path, heading, cell):
    assert f"though '{heading}' may be one" in refusal(tmp_path, request_file=table(heading, cell))


def test_the_hour_of_a_trip_counts_hours(tmp_path):
    made = market(tmp_path, request_file=table("hour", "8"), request_columns={"release": "hour"})
    assert made.problem.requests[0].release == 8 * 3600


def test_bands_of_other_measures_are_no_times(tmp_path):
    flows = (
        "from,to,distance,income,age,home_km,price,group,trips\n1,2,2-10,10-15,16-24,1-5,2.50-5.00,1-3,4\n"
    )
    made = market(tmp_path, crowdshipper_flows=flows, places=PLACES)
    assert len(made.problem.crowdshippers) == 4
    assert "If the bands under 'group' are hours" in " ".join(made.notes)


def test_the_hours_of_flows_may_be_clock_times_without_a_colon(tmp_path):
    for cells in (("7", "16"), ("07", "16"), ("0700", "1600"), ("700", "1600"), ("07.00", "16.00")):
        assert hours(tmp_path, "hour", *cells) == [7, 16]
    for unit, cells in {"hhmm": ("700", "1600"), "min": ("420", "960"), "s": ("25200", "57600")}.items():
        assert hours(tmp_path, "time", *cells, time_unit=unit) == [7, 16]
    assert hours(tmp_path, "hour", "7", "16", time_unit="min") == [7, 16]
    for cells in (("420", "600"), ("25200", "57600")):
        with pytest.raises(InputError, match=r"too large for an hour; set market\.time_unit"):
            hours(tmp_path, "hour", *cells, skip_bad_rows=True)
    assert hours(tmp_path, "hour", "7", "8", "9", "99", skip_bad_rows=True) == [7, 8, 9]


@pytest.mark.parametrize(
    ("header", "rows", "proposal"),
    [
        ("year,month_number,avg_num_riders", ["2023,03,5.5", "2023,03,4.25"], '"avg_num_riders"'),
        ("Jahr,periode,version,Wege", ["2022,2023,4,5", "2023,2024,4,6"], '"Wege"'),
        ("year,Count of id", ["2022,1", "2023,2"], '"Count of id"'),
        ("distance_km,mode_id", ["2.5,1", "3.5,2"], '"?"'),
        ("Bahn,Auto", ["2,1", "3,4"], "\"?\"  # one of 'Bahn', 'Auto'"),
    ],
)
def test_a_count_is_proposed_only_where_one_column_fits(tmp_path, header, rows, proposal):
    flows = f"from,to,{header}\n" + "".join(f"1,2,{row}\n" for row in rows)
    assert refusal(tmp_path, crowdshipper_flows=flows, places=PLACES).endswith(f"\ncount = {proposal}")


def test_headings_are_never_assigned_by_their_order(tmp_path):
    assert "pickup_lat = \"?\"  # one of 'lat_a', 'lat_b'" in refusal(
        tmp_path, request_file=f"lat_a,lon_a,lat_b,lon_b\n{HERE}\n"
    )
    assert "origin_place = \"?\"  # one of 'a', 'b'" in refusal(
        tmp_path, crowdshipper_file="a,b,time\n1,2,08:00\n", places=PLACES
    )
    assert "release = \"?\"  # one of 'foo', 'bar'" in refusal(
        tmp_path, request_file=table("foo,bar", "08:00,09:00")
    )
    assert 'release is still "?"' in refusal(
        tmp_path, request_file=f"{ENDS}\n{HERE}\n", request_columns={"release": "?"}
    )


def test_what_is_drawn_for_rows_without_ids_does_not_depend_on_titles_or_blank_lines(tmp_path):
    plain = table("time", "08:00", "09:00")
    titled = "Orders\n\n" + plain.replace("08:00\n", "08:00\n\n")
    assert market(tmp_path, request_file=titled).problem == market(tmp_path, request_file=plain).problem
