"""A study's side of a Dask worker: a copy of its inputs, and a process for each of the worker's threads."""

import pickle
import platform
import shutil
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from distributed import WorkerPlugin, get_worker
from filelock import FileLock, Timeout

from crowdship.cache import cache_folder
from simulation.results.results import Results
from simulation.scenario import Scenario
from simulation.scenario.paths import rewrite
from simulation.study.checks import load_solvers, solvers_of
from simulation.study.design.digests import product_digest
from simulation.study.workers.process import Job, Outcome, Worker, cores


class SealedJob(NamedTuple):
    """Dask's own processes cannot import the user's code, so only the run's process opens the job."""

    job: bytes
    solvers: list[str]
    own_cores: int
    """How many cores a time-boxed run must have to itself; otherwise 0."""
    code_folder: str


def seal(job: Job) -> SealedJob:
    scenario = job.scenario
    own_cores = 0 if scenario.solver.seconds is None else scenario.solver.threads
    solvers = [str(name) for name in solvers_of(scenario)]
    return SealedJob(pickle.dumps(job), solvers, own_cores, scenario.code_folder or "")


class StudyPlugin(WorkerPlugin):
    """Dask sets one up on every worker, also on those that join later."""

    def __init__(self, files: dict[str, bytes], names: dict[str, str], product: str) -> None:
        self._files, self._names, self._product = files, names, product

    def setup(self, worker: Any) -> None:
        self._folder = Path(tempfile.mkdtemp(prefix="study-", dir=worker.local_directory))
        self._workers: dict[int, Worker] = {}
        self._compiled: set[str] = set()
        for name, content in self._files.items():
            (self._folder / name).parent.mkdir(parents=True, exist_ok=True)
            (self._folder / name).write_bytes(content)
        self._files = {}

    def teardown(self, worker: Any) -> None:
        for process in list(self._workers.values()):
            process.close()
        shutil.rmtree(self._folder, ignore_errors=True)

    def do(self, job: SealedJob) -> Outcome:
        if self._product != product_digest():
            return Outcome(error=f"worker {get_worker().address} has another version of crowdship-sim")
        places = {path: str(self._folder / name) for path, name in self._names.items()}
        worker = self._workers.setdefault(threading.get_ident(), Worker())
        with _own_cores(job.own_cores) if job.own_cores else nullcontext():
            if not self._compiled.issuperset(job.solvers):
                # Numba's cache has no lock of its own.
                with FileLock(_lock_folder() / "compile.lock"):
                    worker.do(partial(_compile, job, places))
                self._compiled.update(job.solvers)
            return worker.do(partial(_run, job, places))


def do_on_worker(name: str, job: SealedJob) -> Outcome:
    return get_worker().plugins[name].do(job)


def product_on_worker() -> str:
    return product_digest()


def _run(sealed: SealedJob, places: dict[str, str]) -> Results:
    return _opened(sealed, places).run()


def _compile(sealed: SealedJob, places: dict[str, str]) -> Results:
    load_solvers(_opened(sealed, places).scenario)
    return Results({})


def _opened(sealed: SealedJob, places: dict[str, str]) -> Job:
    """The job, with its files and its code at their places on this worker."""
    code = places[sealed.code_folder]
    if code not in sys.path:
        sys.path.insert(0, code)
    job: Job = pickle.loads(sealed.job)
    tree = rewrite(job.scenario.model_dump(exclude_unset=True), lambda text: text and places.get(text, text))
    tree["code_folder"] = code if Path(code).is_dir() else None
    return job._replace(scenario=Scenario.model_validate(tree))


def _lock_folder() -> Path:
    """A folder of this machine's own, even where the cache is on a disk that several share."""
    return cache_folder(f"locks-{platform.node()}") or Path(tempfile.gettempdir())


@contextmanager
def _own_cores(count: int) -> Iterator[None]:
    """Wait until the time-boxed runs of all the Dask workers on this machine leave so many cores free."""
    folder, total = _lock_folder(), cores()
    free = {core: FileLock(folder / f"core-{core}.lock", blocking=False) for core in range(total)}
    with ExitStack() as held:
        with FileLock(folder / "queue.lock"):
            while total - len(free) < min(count, total):
                for core in list(free):
                    with suppress(Timeout):
                        held.enter_context(free[core])
                        del free[core]
                        break
                else:
                    time.sleep(0.05)
        yield
