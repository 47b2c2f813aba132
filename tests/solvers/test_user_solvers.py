import sys
from itertools import count

import pytest

from crowdship.errors import InputError
from crowdship.model.plan import Plan, Stop
from crowdship.solvers.run import search, solve
from crowdship.solvers.settings import SolverSettings
from tests.helpers import at, crowdshipper, on_line, request

PROBLEM = on_line(
    [
        request("r", 1, 2),
        request("late", at(5, closes=1), 6),
        request("held", 0, 1, carrier="k", on_board=True),
    ],
    [crowdshipper("k", 0, 3)],
)
START = Plan({"k": [Stop("delivery", "held")]})
HEADER = """\
from crowdship.model.plan import Plan, Stop
from crowdship.solvers.interface import Solution
def carry(name): return Plan({"k": [Stop("delivery", "held"), Stop("pickup", name), Stop("delivery", name)]})
"""
_numbers = count()


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Saves a module in the current folder, and searches with its function."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))

    def run(source, function="plan"):
        module = f"own_solver_{next(_numbers)}"
        (tmp_path / f"{module}.py").write_text(HEADER + source)
        return search(PROBLEM, START, 1, SolverSettings(name=f"{module}:{function}"))

    return run


def returning(expression):
    return f"def plan(problem, start, budget, seed): return {expression}"


def test_a_plan_is_priced_by_us_whatever_profit_is_claimed(run):
    assert run(returning("carry('r')")).profit == 20
    solution = run(returning("Solution(carry('r'), 999.0, iterations=7)"))
    assert (solution.profit, solution.iterations, solution.trace[-1].profit) == (20, 7, 20)


def test_a_trace_and_counts_may_be_plain_tuples(run):
    solution = run(returning("Solution(start, 0, trace=[(0.5, 3, 9)], operators={'swap': (4, 1)})"))
    assert (solution.trace[0].iterations, solution.operators["swap"].successes) == (3, 1)


def test_what_a_solver_prints_stays_off_standard_output(run, capsys):
    run("print('loading')\n" + returning("print('thinking') or start"))
    assert capsys.readouterr() == ("", "loading\nthinking\n")


def test_a_solver_cannot_change_the_problem_or_the_start(run):
    with pytest.raises(InputError, match="drops request held"):
        run(returning("problem.requests.clear() or start.routes.clear() or start"))
    assert len(PROBLEM.requests) == 3 and START.served == {"held"}


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (returning("carry('late')"), "cannot be used: crowdshipper k: is 299.000 s late"),
        (returning("carry('nobody')"), "request 'nobody' is not in the problem"),
        (returning("Plan({'k': ['r']})"), "'r' is not a pickup or delivery Stop"),
        (returning("Plan()"), "drops request held, which is on board"),
        (returning("None"), "must return a Plan or a Solution, not NoneType"),
        (returning("Solution(start, 0, trace=[1.5])"), r"trace must hold \(seconds, iterations, profit\)"),
        (returning("1 / 0"), r"failed: ZeroDivisionError: division by zero \(.*own_solver_\d+.py, line 4\)"),
        (returning("__import__('sys').exit(3)"), "failed: SystemExit"),
        ("def plan(problem): ...", "must take four arguments"),
        ("def plans(*_): ...", "has no function 'plan'; did you mean 'plans'"),
        ("import no_such_library", r"could not be imported: ModuleNotFoundError.*no_such_library.*line 4"),
        ("def plan(:", r"could not be imported: SyntaxError.*line 4"),
    ],
)
def test_faults_are_explained(run, source, message):
    with pytest.raises(InputError, match=message):
        run(source)


def test_a_missing_module_is_named():
    with pytest.raises(InputError, match=r"there is no module absent\.py .*leave out '\.py'"):
        solve(PROBLEM, "absent.py:plan")


def test_bad_settings_are_input_errors_listed_at_once():
    with pytest.raises(InputError) as error:
        solve(PROBLEM, "exakt", iterations=-1, secnds=1)
    assert "did you mean 'exact'" in error.value.faults[0]
    assert "solver.iterations = -1" in error.value.faults[1]
    assert "did you mean 'seconds'" in error.value.faults[2]
