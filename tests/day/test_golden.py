"""Days whose every event is pinned, so that no change to the engine alters one unnoticed."""

from typing import get_args

import pandas as pd
import pytest

from simulation.events import Kind
from tests.day.golden import FOLDER, NAMES, event_log


def kept_log(name):
    log = pd.read_csv(FOLDER / f"{name}.csv", dtype={"crowdshipper": str, "request": str})
    return log.fillna({"crowdshipper": "", "request": ""})


@pytest.mark.parametrize("name", NAMES)
def test_a_day_gives_its_kept_events(name):
    pd.testing.assert_frame_equal(event_log(name), kept_log(name), check_dtype=False, rtol=0, atol=2e-6)


def test_the_days_have_every_kind_of_event():
    assert {kind for name in NAMES for kind in kept_log(name)["event"]} == set(get_args(Kind))
