"""What `simulation` exports."""

from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory

from crowdship.errors import InputError
from crowdship.model.problem import Problem
from simulation.day.day import Day as Day
from simulation.market.build import market_from_problem
from simulation.policies.decision import Decision as Decision
from simulation.policies.load import load_policy as load_policy
from simulation.policies.observation import Observation as Observation
from simulation.report import print_report as print_report
from simulation.report import write_html as write_html
from simulation.report import write_paper as write_paper
from simulation.report import write_xlsx as write_xlsx
from simulation.results.preflight import check_output
from simulation.results.results import Results as Results
from simulation.results.results import read_results as read_results
from simulation.runs.run import run_market, run_once
from simulation.scenario import Scenario as Scenario
from simulation.scenario import load_scenario as load_scenario
from simulation.study import run_study


def run_scenario(
    scenario: Scenario | str | PathLike[str],
    *,
    out: str | PathLike[str] | None = None,
    workers: int | None = None,
    cluster: str | None = None,
    problem: Problem | None = None,
) -> Results:
    """Run a day, an offline solve or a study.

    Args:
        scenario: A scenario, or the path of its TOML file.
        out: A folder to write the results into. A study resumes from it.
        workers: How many of a study's runs go at once. By default, one for each core.
        cluster: The address of a Dask scheduler, to run a study on.
        problem: A market built in code, in place of the scenario's market and travel in a single run.
    """
    if not isinstance(scenario, Scenario):
        scenario = load_scenario(scenario)
    if out is not None:
        check_output(scenario, Path(out))
    if scenario.is_study or cluster:
        if problem is not None:
            raise InputError("a study reads or draws its market: save the problem with write_instance")
        with TemporaryDirectory() as scratch:
            return run_study(scenario, scratch if out is None else out, workers=workers, cluster=cluster)
    results = (
        run_once(scenario)
        if problem is None
        else run_market(scenario, market_from_problem(scenario, problem))
    )
    if out is not None:
        results.write(out)
    return results
