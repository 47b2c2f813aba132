"""Kernels compile once, whoever else is compiling, and neither the cache nor a changed Numba stops a run."""

import io
import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace
from typing import NamedTuple

import numba
import numpy as np
import pytest
from numba.core.errors import TypingError

from crowdship.kernels.compiler import cache, helpers, progress
from crowdship.kernels.jit import by_reference, helper, inlined, kernel

pytestmark = pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")

PARTS = "from crowdship.kernels.jit import helper\n@helper\ndef scale(x):\n    return {} * x\n"
WHOLE = """
from crowdship.kernels.jit import kernel
from parts import scale
@kernel
def total(x):
    return scale(x) + 1
print(total(3))
"""


@by_reference
class Shelf(NamedTuple):
    loads: np.ndarray
    factor: float


@pytest.fixture
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "_package_folder", lambda package: tmp_path)
    return tmp_path


@pytest.fixture(autouse=True)
def nothing_announced(monkeypatch):
    monkeypatch.delenv(progress.ANNOUNCED, raising=False)


def double(x):
    return 2 * x


def test_two_processes_compile_once_between_them_and_an_edited_helper_is_noticed(tmp_path):
    (tmp_path / "parts.py").write_text(PARTS.format(2))
    (tmp_path / "whole.py").write_text(WHOLE)
    own = {"CROWDSHIP_CACHE": str(tmp_path / "cache"), "PYTHONPATH": str(Path(__file__).parents[2])}

    def start():
        command = [sys.executable, "-B", tmp_path / "whole.py"]
        return subprocess.Popen(command, env=os.environ | own, stdout=-1, stderr=-1, text=True)

    both = [process.communicate() for process in [start(), start()]]
    assert [out for out, _ in both] == ["7\n", "7\n"]
    assert sorted("Compiling" in err for _, err in both) == [False, True]
    (tmp_path / "parts.py").write_text(PARTS.format(5))
    assert start().communicate()[0] == "16\n"


@pytest.mark.parametrize("damaged", ["*.nbi", "*.nbc"])
def test_a_damaged_file_is_replaced(own_cache, damaged):
    kernel(double)(1)
    (file,) = own_cache.rglob(damaged)
    file.write_bytes(file.read_bytes()[:20])
    assert kernel(double)(2) == 4
    again = kernel(double)
    assert again(3) == 6
    assert sum(again.stats.cache_hits.values()) == 1


def test_a_cache_that_cannot_be_written_costs_only_the_compiling(own_cache, monkeypatch):
    def full(self):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(cache.Locator, "ensure_cache_path", full)
    assert kernel(double)(2) == 4


def test_a_numba_without_the_hook_compiles_without_a_cache(own_cache, monkeypatch):
    monkeypatch.delattr(numba.config, "CACHE_LOCATOR_CLASSES")
    assert kernel(double)(2) == 4
    assert not list(own_cache.iterdir())


@pytest.mark.parametrize("short_cut", [True, False])
def test_helpers_work_with_or_without_the_short_cut(own_cache, monkeypatch, short_cut):
    monkeypatch.delattr(helpers, "_in_full" if short_cut else "_for_linking")

    @inlined
    def weigh(shelf, i, extra):
        return shelf.loads[i] * shelf.factor + extra

    @helper
    def fill(shelf):
        shelf.loads[0] = weigh(shelf, 1, 0.5) + weigh(shelf, i=np.int32(2), extra=0.0)

    compiled, plain = Shelf(np.arange(3.0), 10.0), Shelf(np.arange(3.0), 10.0)
    references = sys.getrefcount(compiled.loads)
    kernel(lambda shelf: fill(shelf))(compiled)
    left = sys.getrefcount(compiled.loads)
    fill(plain)
    assert compiled.loads[0] == plain.loads[0] == 30.5
    assert left == references


@pytest.mark.parametrize(
    ("stderr", "counts"),
    [
        (SimpleNamespace(isatty=lambda: True), ["Compiling: 1 of at most 3 functions"]),
        (io.StringIO(), []),
        (None, []),
    ],
    ids=["terminal", "file", "no stream"],
)
def test_a_long_compilation_is_announced_and_counted_only_at_a_terminal(monkeypatch, caplog, stderr, counts):
    monkeypatch.setattr(sys, "stderr", stderr)
    monkeypatch.setattr(progress, "SECONDS_BETWEEN_LINES", 0.0)
    monkeypatch.setattr(progress._LOG, "handlers", [])
    counter = progress._Progress()
    for function in (min, max, abs):
        counter.expect(function)
    counter.reach(min)
    counter.reach(max)
    assert "only the first time" in caplog.messages[0]
    assert caplog.messages[1:] == counts


def test_a_worker_does_not_repeat_its_parents_announcement():
    announce = "from crowdship.kernels.compiler.progress import progress; progress.reach(min)"
    start_worker = f"import subprocess, sys; subprocess.run([sys.executable, '-c', {announce!r}], check=True)"
    parent = f"{announce}; {start_worker}"
    done = subprocess.run([sys.executable, "-c", parent], capture_output=True, text=True, check=True)
    assert done.stderr.count("Compiling") == 1


def test_a_helper_may_not_return_an_array_that_its_caller_would_free():
    @helper
    def paired(values):
        return values, 1

    with pytest.raises(TypingError, match="cannot return an array"):
        numba.njit(lambda values: paired(values)[1])(np.zeros(3))


def test_the_cache_of_the_kernels_follows_the_plain_modules_that_they_borrow_from():
    borrowed = {module.name for source in cache._BASE.glob("*.py") for module in cache._imported_by(source)}
    assert {"pay.py", "check.py", "straight.py"} <= borrowed
