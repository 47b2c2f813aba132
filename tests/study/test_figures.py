"""A study's statistics at their edges, from runs whose profits the test chooses."""

from math import sqrt

import pytest
from pytest import approx

from simulation import load_scenario, run_scenario


@pytest.fixture
def study(workers):
    """The tables of a study of two solvers, with these profits day by day."""

    def run(first, second):
        def summary(scenario, replication):
            profits = first if scenario.solver.name == "ls" else second
            return {"profit": profits[replication - 1], "start_profit": 0}

        workers.formula(summary)
        settings = {"mode": "offline", "replications": len(first), "vary.solver.name": ["ls", "sa"]}
        return run_scenario(load_scenario(None, settings)).tables

    return run


@pytest.mark.parametrize(
    ("profits", "whiskers"),
    [
        # The box is from 10 to 14, so a whisker may reach 4 and 20.
        ([4, 10, 12, 14, 20], [4, 20]),
        ([3.9, 10, 12, 14, 20.1], [10, 14]),
        # Here the quartiles lie between days, and no whisker ends inside the box.
        ([0, 100, 100, 100], [75, 100]),
        ([0, 0, 0, 100], [0, 25]),
    ],
)
def test_whiskers_reach_the_farthest_day_within_one_and_a_half_boxes(study, profits, whiskers):
    assert study(profits, profits)["figure1"].loc[0, ["low", "high"]].tolist() == whiskers


def test_an_f_below_one_is_reported_as_it_is(study):
    # Between the groups 4 x 0.25 = 1, and within them 4 / 2 = 2. F is t² with 2 degrees of freedom.
    table = study([0, 2], [1, 3])["table4"]
    row = table.query("against == 'each other'").iloc[0]
    assert (row["f"], row["p"]) == approx((0.5, 1 - sqrt(0.5 / 2.5)))


def test_rounding_is_judged_by_the_size_of_the_figures(study):
    tables = study([1e9, 1e9 + 0.25], [1e9 + 0.5, 1e9])
    row = tables["differences"].query("figure == 'profit'").iloc[0]
    assert (row["ties"], row["note"]) == (2, "always equal")
    row = study([1e9, 1e9 + 0.25], [0, 0])["differences"].query("figure == 'profit'").iloc[0]
    assert row["note"] == "always this difference"
