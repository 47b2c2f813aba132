import sys
from contextlib import contextmanager

import pytest

from simulation.scenario import load_scenario
from simulation.study import run_study
from tests.study.bench import Bench, runs_in


@contextmanager
def _bench_in(folder):
    path = sys.path.copy()
    yield Bench(folder)
    sys.path[:] = path
    for module in ("scripted", "helper"):
        sys.modules.pop(module, None)


@pytest.fixture
def bench(tmp_path):
    with _bench_in(tmp_path) as bench:
        yield bench


@pytest.fixture(scope="session")
def undisturbed(tmp_path_factory):
    """The bench's runs, from one worker that nothing happened to."""
    with _bench_in(tmp_path_factory.mktemp("undisturbed")) as bench:
        results = run_study(load_scenario(bench.file), bench.out, workers=1)
    assert results.summary["runs"] == 6
    assert results.tables["runs"]["profit"].nunique() > 3
    return runs_in(bench.out)
