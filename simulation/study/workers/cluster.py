"""Runs on a Dask cluster. The input files and the user's code are sent along, so no disk is shared."""

import logging
import platform
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from pathlib import Path
from time import monotonic
from typing import Any

from crowdship.errors import InputError, missing_extra
from crowdship.hashing import hash_of
from crowdship.user_code.modules import code_folders, own_code
from simulation.scenario.own_code import named_modules
from simulation.scenario.paths import files_in, input_paths
from simulation.study.design.digests import product_digest
from simulation.study.study import Run, Study
from simulation.study.workers.process import Job, Outcome

CONNECT_SECONDS = 10
REMINDER_SECONDS = 60
# Runs handed to the scheduler at a time, beside two for each of the cluster's threads.
SPARE_RUNS = 8
_LOG = logging.getLogger("crowdship.study")


class ClusterWorkers:
    """The scheduler hands a lost worker's runs to another."""

    def __init__(self, study: Study, address: str) -> None:
        self._study, self._address, self._client = study, address, _connect(address)
        from simulation.study.workers.dask_plugin import StudyPlugin, product_on_worker

        # The same name for the same folder, so that a study replaces the plugin that a killed one left.
        place = f"{platform.node()} {study.folder.resolve()}"
        self._name = "crowdship-sim-" + hash_of(place)[:16]
        self._busy: dict[Any, Run] = {}
        self._said_at: float | None = None
        try:
            with self._connected():
                _check_versions(self._client, address, product_on_worker)
                self._client.register_plugin(
                    StudyPlugin(*_shipment(study), product_digest()), name=self._name
                )
        except BaseException:
            self.close()
            raise

    def room(self) -> int:
        with self._connected():
            threads = sum(self._client.nthreads().values())
        if self._busy:
            self._say_if_stalled(threads)
        return 2 * threads + SPARE_RUNS - len(self._busy)

    def start(self, run: Run, job: Job) -> None:
        from simulation.study.workers.dask_plugin import do_on_worker, seal

        with self._connected():
            self._busy[self._client.submit(do_on_worker, self._name, seal(job), pure=False)] = run

    def wait(self) -> list[tuple[Run, Outcome]]:
        from distributed import KilledWorker, wait

        ended = []
        with self._connected():
            with suppress(TimeoutError), self._client.as_current():
                wait(list(self._busy), timeout=1, return_when="FIRST_COMPLETED")
            for future in [future for future in self._busy if future.done()]:
                try:
                    outcome = future.result()
                except KilledWorker:
                    outcome = Outcome(error="every worker that tried it was lost")
                ended.append((self._busy.pop(future), outcome))
        return ended

    def close(self) -> None:
        with suppress(Exception):  # The scheduler may be gone.
            if self._client.status == "running":
                self._client.cancel(list(self._busy))
                self._client.unregister_worker_plugin(self._name)
        self._client.close()

    def _say_if_stalled(self, threads: int) -> None:
        if threads and self._said_at is not None:
            self._said_at = None
            _LOG.warning("A worker has joined, and the study goes on.")
        elif not threads and (self._said_at is None or monotonic() - self._said_at > REMINDER_SECONDS):
            self._said_at = monotonic()
            _LOG.warning(
                "The cluster has no workers, so the study waits. Start one with: dask worker %s",
                self._address,
            )

    @contextmanager
    def _connected(self) -> Iterator[None]:
        try:
            if self._client.status != "running":
                raise ConnectionError
            yield
        except (CancelledError, OSError) as error:
            raise InputError(
                f"--cluster {self._address}: the scheduler was lost ({type(error).__name__}). "
                f"The {self._study.finished:,} finished runs are safe, and the same command does the rest"
            ) from None


def _connect(address: str) -> Any:
    try:
        from distributed import Client
        from distributed.comm import get_address_host_port
    except ImportError:
        raise missing_extra("cluster", "Running on a cluster") from None
    try:
        get_address_host_port(address)  # A client that fails on the address itself cannot be closed.
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, NotImplementedError) as error:
        raise InputError(
            f"--cluster {address}: no Dask scheduler answers there ({error}). "
            "`dask scheduler` prints its address, such as tcp://10.0.0.5:8786"
        ) from None


def _check_versions(client: Any, address: str, product_on_worker: Callable[[], str]) -> None:
    try:
        client.run_on_scheduler(product_on_worker)
        products = client.run(product_on_worker)
    except ImportError as error:
        raise InputError(
            f"--cluster {address}: install crowdship-sim for the scheduler and every worker ({error})"
        ) from None
    if others := [worker for worker, product in products.items() if product != product_digest()]:
        raise InputError(*(f"--cluster: worker {w} has another version of crowdship-sim" for w in others))


def _shipment(study: Study) -> tuple[dict[str, bytes], dict[str, str]]:
    """The content of each file by its name on a worker, and that name for each path in the scenario."""
    files: dict[str, bytes] = {}
    names: dict[str, str] = {}
    for series in study.series:
        for path in input_paths(series.scenario):
            if path not in names:
                folder = f"inputs/{len(names)}"
                names[path] = f"{folder}/{Path(path).name}"
                for file in files_in(path):
                    files[f"{folder}/{file.relative_to(Path(path).parent).as_posix()}"] = file.read_bytes()
    for modules, code_folder in {
        (named_modules(c.scenario.model_dump()), c.scenario.code_folder) for c in study.cases
    }:
        folder = names.setdefault(code_folder or "", f"code/{len(names)}")
        uninstalled = [
            path
            for path in sys.path
            if not path.startswith((sys.prefix, sys.base_prefix)) and not path.endswith("-packages")
        ]
        for name, file in own_code(modules, [*code_folders(code_folder), *uninstalled]).items():
            files[f"{folder}/{name}"] = file.read_bytes()
    return files, names
