import sys
from contextlib import contextmanager

import pytest

from simulation.results.results import Results
from simulation.scenario import load_scenario
from simulation.study import run_study
from simulation.study.workers.process import Outcome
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


class _InThisProcess:
    """Workers that start no process. `jobs` has every job so far, and `answer` does one."""

    def __init__(self):
        self.jobs, self._started = [], []
        self.answer = lambda job: job.run()

    def formula(self, summary_of):
        """In place of a run, a summary made from its scenario and replication."""
        self.answer = lambda job: Results(summary_of(job.scenario, job.replication))

    def room(self):
        return 3 - len(self._started)

    def start(self, run, job):
        self.jobs.append(job)
        self._started.append((run, job))

    def wait(self):
        run, job = self._started.pop()
        return [(run, Outcome(self.answer(job)))]

    def close(self):
        self._started.clear()


@pytest.fixture
def workers(monkeypatch):
    pool = _InThisProcess()
    monkeypatch.setattr("simulation.study.run.LocalWorkers", lambda count: pool)
    return pool


@pytest.fixture(scope="session")
def undisturbed(tmp_path_factory):
    """The bench's runs, from one worker that nothing happened to."""
    with _bench_in(tmp_path_factory.mktemp("undisturbed")) as bench:
        results = run_study(load_scenario(bench.file), bench.out, workers=1)
    assert results.summary["runs"] == 6
    assert results.tables["runs"]["profit"].nunique() > 3
    return runs_in(bench.out)
