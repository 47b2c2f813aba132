"""Whatever a scenario holds, it runs or is refused with one of our own errors."""

import random
from contextlib import suppress

import pytest

from crowdship.errors import InputError
from simulation.runs.run import run_once
from simulation.scenario import load_scenario
from simulation.scenario.faults import walk
from simulation.study.design.cases import expand
from tests.helpers import ROOT, seeds

SEEDS = seeds(6)
KEYS = [key for key, _ in walk()]
VALUES = [
    *(0, 1, -1, 2, 0.5, 1e-300, 1e300, 10**30, float("inf"), float("nan"), True, False),
    *(
        "",
        " ",
        "x",
        "1h",
        "-1h",
        "1e400s",
        "25:00",
        "a:b",
        "\0",
        "*",
        "/",
        "posted",
        "all",
        "each",
        "offline",
    ),
    *(
        [],
        [0],
        [0, 0],
        [1, 0],
        [0, 1e300],
        [[]],
        [[0, 0]],
        ["1h", "2h"],
        [{}],
        [0] * 24,
        {},
        {"x": 1},
        {"x": {}},
    ),
]
SCRAPS = [
    b"[",
    b"]",
    b'"',
    b"'",
    b"=",
    b".",
    b"\n",
    b"\0",
    b"\xff",
    b"#",
    b"-",
    b"9" * 30,
    b"[[",
    b"{",
    b"nan",
]
SMALL = {"market.requests": 4, "market.crowdshippers": 4, "solver.iterations": 20, "hindsight.iterations": 20}


@pytest.mark.parametrize("seed", SEEDS)
def test_any_value_of_any_key(seed):
    rng, ran = random.Random(seed), 0
    while ran < 4:
        settings = {rng.choice(KEYS): rng.choice(VALUES) for _ in range(rng.choice([1, 1, 2]))}
        with suppress(InputError):
            scenario = load_scenario(None, SMALL | settings)
            if scenario.is_study:
                assert expand(scenario)
            else:
                summary = run_once(scenario).summary
                assert summary["profit"] == summary["profit"], settings
            ran += 1


@pytest.mark.parametrize("seed", SEEDS)
def test_any_damage_to_a_shipped_scenario(seed, tmp_path):
    rng, file, refused = random.Random(seed), tmp_path / "damaged.toml", 0
    for _ in range(40):
        text = rng.choice(sorted((ROOT / "scenarios").glob("*.toml"))).read_bytes()
        for _ in range(rng.randint(1, 3)):
            at, other = rng.randrange(len(text)), rng.randrange(len(text))
            scrap = rng.choice([b"", rng.choice(SCRAPS), text[other : other + rng.randrange(40)]])
            text = text[:at] + scrap + text[at + rng.randrange(4) :]
        file.write_bytes(text)
        try:
            assert expand(load_scenario(file))
        except InputError as error:
            assert file.name in str(error)
            refused += 1
    assert refused
