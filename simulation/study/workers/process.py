"""Processes that each do one run at a time, so that a run that crashes takes nothing else with it.

`multiprocessing` would import the user's main script again, cannot start from a Dask worker, and leaves
its processes running after `kill -9` of the parent. Here jobs and outcomes are pickles on a pipe, and
a process ends when its pipe does.
"""

import os
import pickle
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import suppress
from pathlib import Path
from queue import SimpleQueue
from time import perf_counter
from typing import IO, NamedTuple

from crowdship.errors import InputError
from simulation.pipes import survive_closed_pipes
from simulation.results.hindsight import HindsightResult
from simulation.results.results import Results
from simulation.runs.run import run_once, run_without_map
from simulation.scenario import Scenario
from simulation.scenario.paths import rewrite
from simulation.study.saved_modules import SavedModule, restore
from simulation.study.study import Run, Study

ATTEMPTS = 2


# Ctrl-C reaches the whole process group, and is the parent's to handle.
_START = f"import signal; signal.signal(signal.SIGINT, signal.SIG_IGN); from {__name__} import serve; serve()"
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Job(NamedTuple):
    scenario: Scenario
    replication: int
    hindsight: HindsightResult | None = None
    """The day's hindsight, if another run has found it."""
    keep_tables: bool = False
    modules: tuple[SavedModule, ...] = ()

    def run(self) -> Results:
        restore(self.scenario, self.modules)
        run = run_once if self.keep_tables else run_without_map
        results = run(self.scenario, self.replication, hindsight=self.hindsight)
        # A callable in the summary would travel back with all its code.
        summary = rewrite(dict(results.summary), str)
        return Results(summary, results.tables, results.files) if self.keep_tables else Results(summary)


class Outcome(NamedTuple):
    """A run's results, or why there are none."""

    results: Results | None = None
    seconds: float = 0.0
    error: str = ""


class Worker:
    """The parent's end. The process starts with the first job, and again if it is lost."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._closed = False
        self._guard = threading.Lock()

    def do(self, job: Callable[[], Results]) -> Outcome:
        status = None
        for _ in range(ATTEMPTS):
            with self._guard:
                if self._closed:
                    break
                process = self._process = self._process or _start()
            assert process.stdin and process.stdout
            try:
                _send(job, process.stdin)
                return pickle.load(process.stdout)
            except (OSError, EOFError, ValueError, pickle.UnpicklingError):
                status = self._stop()
        return Outcome(error=f"its process died {ATTEMPTS} times (exit status {status}); is memory short?")

    def close(self) -> None:
        """End the process at once, from any thread."""
        with self._guard:
            self._closed = True
        self._stop()

    def _stop(self) -> int | None:
        with self._guard:
            process, self._process = self._process, None
        if process is None:
            return None
        with suppress(OSError), process:
            process.kill()
        return process.wait()


def cores() -> int:
    """The processors that this process may use, within a container's quota if it has one."""
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    with suppress(OSError, ValueError):
        quota, period = map(int, Path("/sys/fs/cgroup/cpu.max").read_text().split())
        count = min(count, max(quota // period, 1))
    return count


def serve() -> None:
    """The process's end: do each job that arrives."""
    incoming, outgoing = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # What a run prints or reads must not meet the pipes.
    os.dup2(2, 1)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    survive_closed_pipes()
    jobs: SimpleQueue[bytes] = SimpleQueue()
    threading.Thread(target=_listen, args=(incoming, jobs), daemon=True).start()
    while True:
        outcome = _attempt(jobs.get())
        sys.stdout.flush()
        try:
            pickle.dump(outcome, outgoing)
            outgoing.flush()
        except BrokenPipeError:
            os._exit(0)


def _start() -> subprocess.Popen[bytes]:
    path = os.pathsep.join(
        [*(folder or str(Path.cwd()) for folder in sys.path), str(Path(__file__).parents[3])]
    )
    environment = {**_ONE_THREAD, **os.environ, "PYTHONPATH": path}
    command = [sys.executable, "-P", "-c", _START]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment)


def _send(job: Callable[[], Results], stream: IO[bytes]) -> None:
    # Wrapped twice, so that the listening thread imports nothing and a bad job is an ordinary failure.
    pickle.dump(pickle.dumps(job), stream)
    stream.flush()


def _listen(incoming: IO[bytes], jobs: SimpleQueue[bytes]) -> None:
    try:
        while True:
            jobs.put(pickle.load(incoming))
    finally:
        os._exit(0)


def _attempt(message: bytes) -> Outcome:
    try:
        job = pickle.loads(message)
        began = perf_counter()
        results = job()
        return Outcome(results, perf_counter() - began)
    except InputError as error:
        return Outcome(error=str(error))
    except (Exception, SystemExit) as error:
        frame = traceback.extract_tb(error.__traceback__)[-1]
        return Outcome(
            error=f"{type(error).__name__}: {error} ({Path(frame.filename).name}, line {frame.lineno})"
        )


def worker_count(study: Study, wanted: int | None) -> int:
    """All cores by default. Time-boxed runs never share one, whatever was asked for."""
    fitting = max(cores() // max(case.scenario.solver.threads for case in study.cases), 1)
    count = fitting if wanted is None else min(wanted, fitting) if study.time_boxed else wanted
    return count if study.scenario.study.question else max(min(count, study.runs - study.finished), 1)


class LocalWorkers:
    """A process starts only once it has a run to do."""

    def __init__(self, count: int) -> None:
        self._all = [Worker() for _ in range(count)]
        self._idle = self._all.copy()
        self._busy: dict[Future[Outcome], tuple[Run, Worker]] = {}
        self._threads = ThreadPoolExecutor(count)

    def room(self) -> int:
        return len(self._idle)

    def start(self, run: Run, job: Job) -> None:
        worker = self._idle.pop()
        self._busy[self._threads.submit(worker.do, job.run)] = run, worker

    def wait(self) -> list[tuple[Run, Outcome]]:
        ended = []
        # Without a timeout, Windows would not let Ctrl-C through.
        for future in wait(self._busy, timeout=0.5, return_when=FIRST_COMPLETED).done:
            run, worker = self._busy.pop(future)
            self._idle.append(worker)
            ended.append((run, future.result()))
        return ended

    def close(self) -> None:
        for worker in self._all:
            worker.close()
        self._threads.shutdown()
