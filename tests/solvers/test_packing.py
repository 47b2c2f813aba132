import signal
import subprocess
import sys
import time

import numpy as np
import pytest

from crowdship.solvers.packing import pack, relax
from tests.helpers import ROOT

TRIANGLE = [[0, 1], [1, 2], [0, 2], [2]]


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_the_best_disjoint_columns_are_chosen_in_any_unit_of_money(unit):
    assert pack(TRIANGLE, [4 * unit, 5 * unit, 5 * unit, 1.001 * unit], [0, 0, 0]) == ([0, 3], True)


def test_a_required_row_is_covered_at_a_loss():
    assert pack([[0], [1]], [-3, -1], [1, 0]) == ([0], True)


def test_a_row_may_be_used_more_than_once_if_allowed():
    assert pack(TRIANGLE, [4, 5, 5, 1], [0, 0, 0], [1, 1, 2]).chosen == [1, 2]


def test_no_choice_covers_what_cannot_be_covered():
    assert pack(TRIANGLE[:3], [1, 1, 1], [1, 1, 1]) is None
    assert pack([], [], [1]) is None
    assert pack([], [], [0]) == ([], True)


HARD = """
import sys, numpy as np, scipy.optimize
from crowdship.solvers.packing import pack, relax
rng = np.random.default_rng(0)
columns = [rng.choice(200, 8, replace=False) for _ in range(3000)]
try:
    print("ready", file=sys.stderr, flush=True)
    pack(columns, rng.uniform(1, 1.1, 3000), np.zeros(200), seconds=60)
except KeyboardInterrupt:
    sys.exit(130)
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_ctrl_c_stops_a_long_solve_and_nothing_is_printed():
    with subprocess.Popen(
        [sys.executable, "-c", HARD],
        cwd=ROOT,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
    ) as child:
        child.stderr.readline()
        time.sleep(0.5)
        child.send_signal(signal.SIGINT)
        assert child.communicate(timeout=20) == (b"", b"")
    assert child.returncode == 130


def test_a_poor_start_is_improved_on():
    assert pack(TRIANGLE, [3, 3, 3, 1], [0, 0, 0], start=[1]) == ([0, 3], True)


def test_the_relaxation_takes_half_of_each_side_of_a_triangle():
    relaxed = relax(TRIANGLE[:3], np.full(3, 4.0), np.zeros(3), np.ones(3))
    assert relaxed.bound == pytest.approx(6)
    assert [*relaxed.shares, *relaxed.prices] == pytest.approx([0.5] * 3 + [2] * 3)
