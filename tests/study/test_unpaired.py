"""Folders that met different days are compared by Welch's test."""

import json
from dataclasses import replace
from math import sqrt

import pytest
from pytest import approx

from simulation import load_scenario, run_scenario
from tests.helpers import command


@pytest.fixture(scope="module")
def study():
    market = {"requests": 1, "crowdshippers": 1}
    settings = {"mode": "offline", "market": market, "solver.name": "init", "replications": 6}
    return run_scenario(load_scenario(None, settings), workers=1)


@pytest.fixture
def change(study, tmp_path):
    """What `compare` says of two folders with these profits, which have no day in common."""

    def write(name, profits, first_day):
        days = range(first_day, first_day + len(profits))
        runs = study.tables["runs"].head(len(profits)).assign(profit=profits, replication=days)
        replace(study, tables={**study.tables, "runs": runs}).write(tmp_path / name)
        return tmp_path / name

    def compare(before, after):
        done = command("compare", write("before", before, 1), write("after", after, 11), "--json")
        return next(row for row in json.loads(done.out)["changes"] if row["metric"] == "profit")

    return compare


def test_each_sample_keeps_its_own_variance(change):
    # Only 4, 7 and 10 vary, so the standard error is 3 / sqrt 3, with 2 degrees of freedom. Then t² = 12,
    # p = 1 - t / sqrt(t² + 2), and the 97.5% point is 4.30265. Student's test would give p = 0.001.
    found = change([1, 1, 1, 1, 1, 1], [4, 7, 10])
    assert found["difference"] == approx(6)
    assert found["p"] == approx(1 - sqrt(12 / 14))
    assert (found["low"], found["high"]) == approx((6 - 4.30265 * sqrt(3), 6 + 4.30265 * sqrt(3)), abs=1e-4)


def test_two_days_on_each_side_are_enough(change):
    # Each mean has a variance of 1, so t² = 16 / 2, with 2 degrees of freedom.
    assert change([0, 2], [4, 6])["p"] == approx(1 - sqrt(8 / 10))


@pytest.mark.parametrize(("after", "note"), [([5], "one replication"), ([5, 5], "no variance")])
def test_a_change_that_cannot_be_tested_says_why(change, after, note):
    found = change([2, 2, 2], after)
    assert (found["difference"], found["p"], found["note"]) == (3, None, note)


def test_the_smaller_sample_decides_whether_there_is_a_test(change):
    assert change([2], [4, 5, 9])["note"] == "one replication"
