"""Running a study: do the runs that are not stored yet, store each at once, then write the results."""

from collections import deque
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from os import PathLike
from pathlib import Path

from filelock import FileLock, Timeout

from crowdship.errors import InputError
from simulation.results.folder import claim_folder
from simulation.results.hindsight import HindsightResult
from simulation.results.preflight import check_output
from simulation.results.results import SCENARIO, Results, read_results, write_results
from simulation.scenario import Scenario, to_toml
from simulation.study.checks import check_inputs, check_metrics, compile_solvers
from simulation.study.questions import Question, question_of
from simulation.study.study import Record, Run, Study
from simulation.study.workers import Workers
from simulation.study.workers.cluster import ClusterWorkers
from simulation.study.workers.process import Job, LocalWorkers, Outcome, worker_count

OnRun = Callable[[Run, str], None]
"""Hears of each run that ends, with its error if it failed."""


def run_study(
    scenario: Scenario, folder: str | PathLike[str], *, workers: int | None = None, cluster: str | None = None
) -> Results:
    """Run a study, or finish one that was interrupted, and write its results into `folder`.

    `cluster` is a Dask scheduler's address. Runs that fail are counted in the summary's `failed`; if all
    of them fail, InputError gives the causes.
    """
    question = prepare(scenario, Path(folder))
    if not cluster:
        compile_solvers(question.study)
    return carry_out(question, workers, cluster)


def prepare(scenario: Scenario, folder: Path) -> Question:
    """The study with its first cases, checked as far as is possible without a run. Writes nothing."""
    study = Study(scenario, folder)
    check_metrics(study)
    question = question_of(study)
    check_output(scenario, folder, [series.scenario for series in study.series])
    question.warnings = check_inputs(study)
    return question


def carry_out(
    question: Question, workers: int | None, cluster: str | None, on_run: OnRun = lambda run, error: None
) -> Results:
    study = question.study
    with _holding(study.folder):
        study.find_stored_runs()
        with closing(
            ClusterWorkers(study, cluster) if cluster else LocalWorkers(worker_count(study, workers))
        ) as pool:
            runner = _Runner(study, pool, on_run)
            answers = question.answer(runner.finish)
        from simulation.study.summary import summarise  # SciPy's statistics take a second to import.

        if study.scenario.study.keep_runs:
            _share_hindsight_with_kept_runs(study)
        results = summarise(study, sorted(runner.failures.values()), answers)
        results.write(study.folder)
    return results


class _Runner:
    """Hands out runs. The first run of a day searches for its hindsight, and the others wait for that."""

    def __init__(self, study: Study, workers: Workers, on_run: OnRun) -> None:
        self._study, self._workers, self._on_run = study, workers, on_run
        self.failures: dict[tuple[str, int, str], tuple[str, str]] = {}
        self._ready: deque[Run] = deque()
        self._waiting: dict[tuple[str | None, int], list[Run]] = {}

    def finish(self) -> None:
        """Do each of the study's pending runs, once."""
        study, busy = self._study, 0
        pending = (run for run in study.pending() if _name(run) not in self.failures)
        while True:
            for _ in range(self._workers.room()):
                if not (run := self._next(pending)):
                    break
                found = next(filter(None, study.hindsights(run)), None)
                keep = study.scenario.study.keep_runs
                modules = study.inputs.modules(run.series.scenario)
                self._workers.start(run, Job(run.series.scenario, run.replication, found, keep, modules))
                busy += 1
            if not busy:
                break
            for run, outcome in self._workers.wait():
                busy -= 1
                if error := _keep(study, run, outcome):
                    self.failures[_name(run)] = str(run), error
                self._ready += self._waiting.pop((run.series.day, run.replication), [])
                self._on_run(run, error)
        if not study.finished:
            causes = {error: run for run, error in sorted(self.failures.values(), reverse=True)}
            lines = sorted(f"{run}: {error}" for error, run in causes.items())
            raise InputError("every run of the study failed:", *lines)

    def _next(self, pending: Iterator[Run]) -> Run | None:
        while run := self._ready.popleft() if self._ready else next(pending, None):
            day = run.series.day, run.replication
            if run.series.day is None or any(True for _ in self._study.hindsights(run)):
                return run
            if day not in self._waiting:
                self._waiting[day] = []
                return run
            self._waiting[day].append(run)
        return None


def _name(run: Run) -> tuple[str, int, str]:
    return run.series.case.name, run.replication, run.series.digest


def _keep(study: Study, run: Run, outcome: Outcome) -> str:
    """Store a run, or say why it does not count."""
    if outcome.results is None:
        return outcome.error
    if file := study.inputs.changed(run.series.scenario):
        raise InputError(f"{file}: changed while the study was running; start the study again")
    if study.scenario.study.keep_runs:
        # A cluster's worker knew the input files by other paths.
        files = {**outcome.results.files, SCENARIO: to_toml(run.series.scenario)}
        write_results(replace(outcome.results, files=files), study.folder / run.folder, keep_previous=False)
    record = Record(run.replication, outcome.seconds, outcome.results.summary)
    try:
        study.store.add(run.series.digest, record)
    except OSError as error:
        raise InputError(
            f"{study.folder}: a run could not be stored: {error.strerror}. "
            f"The {study.finished:,} finished runs are safe, and the same command does the rest"
        ) from None
    run.series.note(record)
    return ""


def _share_hindsight_with_kept_runs(study: Study) -> None:
    for run, summary in study.summaries(study.series):
        if HindsightResult.of(summary) != run.series.stored[run.replication].hindsight:
            kept = read_results(study.folder / run.folder)
            if kept.summary["hindsight_profit"] != summary["hindsight_profit"]:
                write_results(replace(kept, summary=summary), study.folder / run.folder, keep_previous=False)


@contextmanager
def _holding(folder: Path) -> Iterator[None]:
    """Keep other studies out. The system lets go of the lock however this process ends."""
    claim_folder(folder)
    lock = FileLock(folder / ".study.lock", blocking=False)
    try:
        lock.acquire()
    except Timeout:
        raise InputError(f"{folder}: another study is running here; wait, or name another --out") from None
    except OSError as error:
        raise InputError(f"{folder}: cannot be written: {error.strerror}") from None
    try:
        yield
    finally:
        lock.release()
