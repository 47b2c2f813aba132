"""What the commands do."""

import json
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from crowdship.cache import recall, remember
from crowdship.errors import InputError
from crowdship.files import as_bytes, write_file
from crowdship.hashing import file_fingerprint, fingerprint
from simulation.cli.guard import interruptibly
from simulation.results.folder import PAGE, ROUTES, WORKBOOK
from simulation.results.preflight import check_output
from simulation.scenario import Scenario, load_scenario
from simulation.scenario.load import parse_value
from simulation.scenario.paths import files_in, input_paths

if TYPE_CHECKING:
    from simulation.results.results import Results

CUT_SHORT = "Ctrl-C ended the search for a bound, so another run may give other figures."


class Output(NamedTuple):
    """Where results go, and in which forms."""

    folder: Path
    as_json: bool = False
    html: bool = False
    paper: bool = False
    xlsx: bool = False
    anonymous: bool = False

    def extras(self, scenario: Scenario) -> list[str]:
        has_routes = self.html and not scenario.is_study and not self.anonymous
        wanted = {PAGE: self.html, ROUTES: has_routes, WORKBOOK: self.xlsx}
        return [name for name, is_wanted in wanted.items() if is_wanted]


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
    output: Output,
    workers: int | None = None,
    cluster: str | None = None,
    dry_run: bool = False,
) -> None:
    if output.anonymous and not (output.html or output.xlsx):
        raise InputError("--anonymous changes only the page and the workbook, so add --html or --xlsx")
    scenario, out = load_scenario(file, changes), output.folder
    check_output(scenario, out, extras=output.extras(scenario))
    if dry_run:
        from simulation.cli.studies import print_size

        print_size(scenario, out, workers, cluster, output.as_json)
        return
    # Whatever a user's own solver or rule prints must not mix with the report.
    with redirect_stdout(sys.stderr):
        if scenario.is_study or cluster:
            from simulation.cli.studies import run_with_progress

            results = run_with_progress(scenario, out, workers, cluster)
        else:
            results = _run_once(scenario)
            results.write(out)
    try:
        if output.as_json:
            print(json.dumps(results.summary, indent=2), flush=True)
        else:
            from simulation.report import print_report

            print_report(results)
    finally:
        print(f"Results are in {out}", file=sys.stderr)
    write_reports(results, output)
    if results.summary.get("failed"):
        sys.exit(1)
    if CUT_SHORT in results.summary.get("notes", ()):
        sys.exit(130)


def _run_once(scenario: Scenario) -> "Results":
    """While a bound is sought, the first Ctrl-C ends only that search."""
    from simulation.results.hindsight import BOUNDING
    from simulation.runs.run import run_once

    under_way, pressed = "", False

    def wind_up() -> bool:
        nonlocal pressed
        if pressed or under_way != BOUNDING:
            return False
        pressed = True
        print("Keeping the plan and the bound so far. Ctrl-C again stops at once.", file=sys.stderr)
        return True

    def progress(stage: str, share: float) -> None:
        nonlocal under_way
        under_way = stage
        if pressed and stage == BOUNDING:
            raise KeyboardInterrupt
        if show:
            show(stage, share)

    with progress_bar() as show:
        results = interruptibly(lambda: run_once(scenario, 1, progress), wind_up)
    if pressed:
        results.summary["notes"].append(CUT_SHORT)
    return results


def write_reports(results: "Results | Path", output: Output) -> None:
    from simulation.report import write_html, write_paper, write_xlsx

    if output.html:
        print(f"Wrote {write_html(results, anonymous=output.anonymous)}", file=sys.stderr)
    if output.xlsx:
        print(f"Wrote {write_xlsx(results, anonymous=output.anonymous)}", file=sys.stderr)
    if output.paper:
        print(f"Wrote {write_paper(results)}", file=sys.stderr)


def compare(folders: Sequence[Path], as_json: bool) -> None:
    if len(folders) < 2:
        raise InputError("compare needs two results folders or more")
    from simulation.report.console import print_comparison
    from simulation.study.analysis.comparison import compare_folders

    comparison = compare_folders(folders)
    if as_json:
        print(json.dumps(comparison._asdict(), indent=2, default=str))
    else:
        print_comparison(comparison)


def generate(changes: Mapping[str, Any], out: Path, force: bool) -> None:
    scenario = load_scenario(None, changes)
    from simulation.market import build_market

    files = build_market(scenario).files
    if "instance.csv" not in files:
        raise InputError("generate draws a market, so it takes no setting that names a file of one")
    if out.is_file() and any(out.samefile(file) for path in input_paths(scenario) for file in files_in(path)):
        raise InputError(f"{out}: is an input of this command; name another file with --out")
    content, present = as_bytes(files["instance.csv"]), file_fingerprint(out)
    is_free = present in (None, fingerprint(b""), fingerprint(content))
    if not (force or is_free or recall(f"generated {present}")):
        raise InputError(
            f"{out}: exists, and is not as this command wrote it; name another with --out, or add --force"
        )
    write_file(out, content)
    remember(f"generated {fingerprint(content)}", str(out.absolute()))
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
