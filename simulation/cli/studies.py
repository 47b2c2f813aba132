"""Running a study from the command line: its size first, then its progress."""

import json
import logging
import sys
from collections.abc import Callable, Sequence
from contextlib import redirect_stdout
from pathlib import Path
from time import monotonic

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn, TimeRemainingColumn

from crowdship.errors import SCREENFUL, counted
from simulation.cli.guard import interruptibly, printable
from simulation.market import build_market
from simulation.report.console import plain_console
from simulation.report.inputs import print_inputs
from simulation.results.results import Results
from simulation.scenario import Scenario
from simulation.scenario.market import TABLE_KEYS
from simulation.study.checks import compile_solvers
from simulation.study.questions import Question
from simulation.study.run import carry_out, prepare
from simulation.study.study import Run
from simulation.study.workers.process import worker_count

# Where there is no terminal to draw a bar on.
SECONDS_BETWEEN_LINES = 30
MOST_FAILURES_SHOWN = 5


def print_size(
    scenario: Scenario, out: Path, workers: int | None, cluster: str | None, as_json: bool
) -> None:
    with redirect_stdout(sys.stderr):
        question = interruptibly(lambda: prepare(scenario, out))
    study = question.study
    size = {
        "cases": len(study.cases),
        "runs": study.runs,
        **({"most_runs": question.most_runs} if scenario.study.question else {}),
        "stored": study.finished,
        "processor_seconds": study.seconds_left(),
    }
    told = [] if as_json else _print_inputs(study.cases[0].scenario)
    print(json.dumps(size, indent=2) if as_json else _describe(question, workers, cluster))
    for warning in [note for note in question.warnings if note not in told][:SCREENFUL]:
        _say(f"note: {warning}")


def _print_inputs(scenario: Scenario) -> Sequence[str]:
    """How its own tables were read, if it has any. Returns the notes that this shows."""
    if not any(getattr(scenario.market, key.removeprefix("market.")) for key in TABLE_KEYS):
        return []
    market = interruptibly(lambda: build_market(scenario))
    print_inputs(market, plain_console())
    return market.notes


def run_with_progress(scenario: Scenario, out: Path, workers: int | None, cluster: str | None) -> Results:
    question = interruptibly(lambda: prepare(scenario, out))
    study = question.study
    _say(_describe(question, workers, cluster))
    if cluster:
        # It logs tracebacks while it looks for a lost scheduler, which the study reports in one line.
        logging.getLogger("distributed.client").disabled = True
    else:
        interruptibly(lambda: compile_solvers(study))
    columns = (BarColumn(), MofNCompleteColumn(), "runs", TimeElapsedColumn(), TimeRemainingColumn(), "left")
    bar = Progress(
        *columns,
        console=Console(stderr=True),
        transient=True,
        disable=not sys.stderr.isatty(),
        refresh_per_second=2,
        speed_estimate_period=3600,
    )
    try:
        with bar:
            return carry_out(question, workers, cluster, _reporter(question, bar))
    except KeyboardInterrupt:
        _say(f"{_done(question)} are stored; the same command does the rest.")
        raise


def _done(question: Question) -> str:
    study = question.study
    return (
        f"{study.finished:,} of {'at most ' * bool(study.scenario.study.question)}{question.most_runs:,} runs"
    )


def _describe(question: Question, workers: int | None, cluster: str | None) -> str:
    """The study's size and, where it is known, its duration."""
    study = question.study
    left, count, seconds = study.runs - study.finished, worker_count(study, workers), study.seconds_left()
    text = f"{counted(len(study.cases), 'case')}, {counted(study.runs, 'run')}"
    if study.finished:
        text += f", {f'{study.finished:,}' if left else 'all'} of them stored already"
    if study.scenario.study.question:
        where = "" if cluster else f", on {counted(count, 'worker')}"
        return f"At first {text}; at most {counted(question.most_runs, 'run')} in all{where}."
    if not left:
        return f"{text}."
    if seconds is None:
        text += "." if cluster else f", on {counted(count, 'worker')}."
    else:
        text += f". To do: {_duration(seconds, 'processor-')}"
        text += "." if cluster else f", about {_duration(seconds / count)} on {counted(count, 'worker')}."
    if workers and not cluster and count < min(workers, left):
        text += f" Time-boxed runs get a core each, so there is no room for {workers} workers."
    return text


def _reporter(question: Question, bar: Progress) -> Callable[[Run, str], None]:
    study = question.study
    task = bar.add_task("", total=question.most_runs, completed=study.finished)
    failed, last_line = 0, monotonic()

    def on_run(run: Run, error: str) -> None:
        nonlocal failed, last_line
        failed += bool(error)
        bar.update(task, completed=study.finished + failed)
        if error and failed <= MOST_FAILURES_SHOWN:
            _say(f"failed: {run}: {error}")
        if bar.disable and monotonic() - last_line > SECONDS_BETWEEN_LINES:
            last_line = monotonic()
            _say(_done(question) + (f", {failed:,} failed" if failed else ""))

    return on_run


def _say(text: str) -> None:
    print(printable(text), file=sys.stderr, flush=True)


def _duration(seconds: float, kind: str = "") -> str:
    if seconds < 120:
        return f"{seconds:.2g} {kind}seconds" if seconds < 10 else f"{seconds:.0f} {kind}seconds"
    return f"{seconds / 60:.0f} {kind}minutes" if seconds < 7200 else f"{seconds / 3600:,.1f} {kind}hours"
