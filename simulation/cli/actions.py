"""What the commands do."""

import json
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import Any

from crowdship.errors import InputError
from simulation.cli.guard import interruptibly
from simulation.folder import check_folder
from simulation.scenario import load_scenario
from simulation.scenario.load import parse_value


def parse_settings(settings: Sequence[str], varied: Sequence[str]) -> dict[str, Any]:
    """`--set` and `--vary` flags as dotted keys and values."""
    changes = {}
    for flag, texts in (("--set", settings), ("--vary", varied)):
        for text in texts:
            key, equals, value = (part.strip() for part in text.partition("="))
            if not (key and equals and value):
                raise InputError(
                    f"{flag} {text}: write it as {'KEY=VALUE' if flag == '--set' else 'KEY=A,B'}"
                )
            if flag == "--set":
                changes[key] = parse_value(value)
            else:
                whole = parse_value(f"[{value}]")
                changes[f"vary.{key}"] = (
                    whole if isinstance(whole, list) else list(map(parse_value, value.split(",")))
                )
    return changes


def run_scenario(
    file: Path | None,
    changes: Mapping[str, Any],
    out: Path,
    as_json: bool,
    html: bool,
    workers: int | None = None,
    cluster: str | None = None,
    dry_run: bool = False,
) -> None:
    scenario = load_scenario(file, changes)
    check_folder(out)
    if dry_run:
        from simulation.cli.studies import print_size

        print_size(scenario, out, workers, cluster, as_json)
        return
    # Whatever a user's own solver or rule prints must not mix with the report.
    with redirect_stdout(sys.stderr):
        if scenario.is_study or cluster:
            from simulation.cli.studies import run_with_progress

            results = run_with_progress(scenario, out, workers, cluster)
        else:
            from simulation.run import run_once

            with progress_bar() as progress:
                results = interruptibly(lambda: run_once(scenario, 1, progress))
            results.write(out)
    if as_json:
        print(json.dumps(results.summary, indent=2))
    else:
        from simulation.report import print_report

        print_report(results)
    print(f"Results are in {out}", file=sys.stderr)
    if html:
        write_report(out)
    if results.summary.get("failed"):
        sys.exit(1)


def write_report(folder: Path) -> None:
    from simulation.report import write_html

    print(f"Wrote {write_html(folder)}", file=sys.stderr)


def generate(changes: Mapping[str, Any], out: Path) -> None:
    scenario = load_scenario(None, changes)
    from simulation.market import build_market

    files = build_market(scenario).files
    if "instance.csv" not in files:
        raise InputError("generate draws a market, so it takes no setting that names a file of one")
    try:
        out.parent.mkdir(parents=True, exist_ok=True)
        out.write_text(files["instance.csv"], encoding="utf-8", newline="")
    except OSError as error:
        raise InputError(f"{out}: cannot be written: {error.strerror}") from None
    print(f"Wrote {out}", file=sys.stderr)


@contextmanager
def progress_bar() -> Iterator[Callable[[str, float], None] | None]:
    """On a terminal, a function that shows a stage and the share of it that is done."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import Progress, TimeElapsedColumn

    columns = (*Progress.get_default_columns()[:3], TimeElapsedColumn())
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("preparing", total=1.0)
        yield lambda stage, share: bar.update(task, description=stage, completed=min(share, 0.999))
