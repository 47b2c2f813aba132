"""The commands and their flags."""

import gc
from pathlib import Path
from typing import Annotated, Any

import typer

from crowdship.version import VERSION
from simulation.cli.guard import guarded

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

Set = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="KEY=VALUE", help="Change a setting, as in --set dispatch.epoch=2min. Repeatable."
    ),
]
Out = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="The results folder. By default, outputs/<the file's stem>/."),
]
Json = Annotated[
    bool, typer.Option("--json", help="Print the summary as JSON, and nothing else, on standard output.")
]
Html = Annotated[bool, typer.Option("--html", help="Also write report.html into the results folder.")]
Paper = Annotated[
    bool,
    typer.Option(
        "--paper", help="Also write tables as LaTeX and Markdown and plots as PDF and SVG, in paper/."
    ),
]
Xlsx = Annotated[bool, typer.Option("--xlsx", help="Also write the workbook results.xlsx into the folder.")]
Anonymous = Annotated[
    bool, typer.Option("--anonymous", help="Leave every id and place out of the page and the workbook.")
]
Seed = Annotated[int | None, typer.Option(metavar="N", help="The source of all chance; 1 by default.")]


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"crowdship-sim {VERSION}")
        raise typer.Exit


@app.callback()
def _overview(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Emulate a crowdshipping platform, where people already on a trip carry parcels for pay.

    \b
    To begin:
      crowdship-sim init
      crowdship-sim run scenarios/city.toml
    """


@app.command()
def run(
    scenario: Annotated[
        Path, typer.Argument(metavar="SCENARIO", help="A TOML file. Every key in it is optional.")
    ],
    settings: Set = None,
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=A,B",
            help="Run a case for each value, or for each step of a range such as 50:200:50. Repeatable.",
        ),
    ] = None,
    seed: Seed = None,
    workers: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, help="A study's runs at a time; by default, one a core."),
    ] = None,
    cluster: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run a study on the Dask scheduler at this address.")
    ] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Check every case, show how its tables are read, and stop.")
    ] = False,
    out: Out = None,
    as_json: Json = False,
    html: Html = False,
    paper: Paper = False,
    xlsx: Xlsx = False,
    anonymous: Anonymous = False,
) -> None:
    """Run a scenario: a day, an offline solve or a study.

    \b
    Examples:
      crowdship-sim run scenarios/city.toml --html
      crowdship-sim run scenarios/city.toml --set market.request_notice=15min
      crowdship-sim run scenarios/city.toml --set replications=10 \\
          --vary market.crowdshippers=200:800:200
    """
    from simulation.cli import actions

    changes = actions.parse_settings(settings or [], vary or [])
    changes |= {} if seed is None else {"seed": seed}
    output = actions.Output(out or Path("outputs", scenario.stem), as_json, html, paper, xlsx, anonymous)
    actions.run_scenario(scenario, changes, output, workers, cluster, dry_run)


@app.command()
def solve(
    instance: Annotated[
        Path,
        typer.Argument(
            metavar="INSTANCE",
            help="A thesis CSV, a Grubhub folder, or a Li & Lim, Sartori, Rnd8 or VRPOD file.",
        ),
    ],
    solver: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="ruin-recreate (the default), init, ls, sa, alns, alns-no-temp, gvns, exact, pyvrp, "
            "ortools, or your own package.module:function.",
        ),
    ] = None,
    seconds: Annotated[float | None, typer.Option(metavar="S", help="Stop after this long.")] = None,
    iterations: Annotated[
        int | None,
        typer.Option(metavar="N", help="Stop after this many iterations, which repeats exactly."),
    ] = None,
    seed: Seed = None,
    settings: Set = None,
    out: Out = None,
    as_json: Json = False,
    html: Html = False,
    xlsx: Xlsx = False,
    anonymous: Anonymous = False,
) -> None:
    """Solve one instance with everything known in advance.

    \b
    Example:
      crowdship-sim solve day.csv --solver alns --seconds 10
    """
    from simulation.cli import actions

    flags: dict[str, Any] = {
        "solver.name": solver,
        "solver.seconds": seconds,
        "solver.iterations": iterations,
        "seed": seed,
    }
    changes = {"mode": "offline", "market.file": str(instance)} | actions.parse_settings(settings or [], [])
    changes |= {key: value for key, value in flags.items() if value is not None}
    folder = out or Path("outputs", instance.absolute().stem)
    output = actions.Output(folder, as_json, html, xlsx=xlsx, anonymous=anonymous)
    actions.run_scenario(None, changes, output)


@app.command()
def generate(
    requests: Annotated[int, typer.Option(metavar="N", help="How many requests.")],
    crowdshippers: Annotated[int, typer.Option(metavar="M", help="How many crowdshippers.")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The CSV file to write.")],
    seed: Annotated[
        int, typer.Option(metavar="N", help="A scenario with this seed draws the same market.")
    ] = 1,
    settings: Set = None,
    force: Annotated[
        bool, typer.Option("--force", help="Replace FILE even if this command did not write it.")
    ] = False,
) -> None:
    """Draw an instance by the thesis's recipe.

    \b
    Example:
      crowdship-sim generate --requests 100 --crowdshippers 100 --out day.csv
    """
    from simulation.cli import actions

    sizes = {"market.requests": requests, "market.crowdshippers": crowdshippers, "seed": seed}
    actions.generate(actions.parse_settings(settings or [], []) | sizes, out, force)


@app.command()
def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A results folder.")],
    paper: Paper = False,
    xlsx: Xlsx = False,
    anonymous: Anonymous = False,
) -> None:
    """Write DIR/report.html: one page with charts and a replay."""
    from simulation.cli import actions

    actions.write_reports(
        folder, actions.Output(folder, html=True, paper=paper, xlsx=xlsx, anonymous=anonymous)
    )


@app.command()
def compare(
    folders: Annotated[
        list[Path], typer.Argument(metavar="DIR DIR...", help="Results folders. The first is the baseline.")
    ],
    as_json: Annotated[bool, typer.Option("--json", help="Print the comparison as JSON.")] = False,
) -> None:
    """Show which settings differ between results, and what changed.

    \b
    Example:
      crowdship-sim compare outputs/city/previous/1 outputs/city
    """
    from simulation.cli import actions

    actions.compare(folders, as_json)


@app.command()
def init(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to put them.")] = Path("scenarios"),
) -> None:
    """Copy the example scenarios. Files that exist are kept."""
    from simulation.cli import examples

    examples.copy_examples(folder)


def main() -> None:
    # A large day keeps many objects alive, which the collector would otherwise walk at every epoch.
    gc.set_threshold(100_000)
    guarded(lambda: app(prog_name="crowdship-sim"))
