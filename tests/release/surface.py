"""What programs and scenarios may rely on, a line each. `python -m tests.release.surface` lists it."""

import inspect
from dataclasses import is_dataclass

import typer.main

import crowdship
import simulation
from crowdship.solvers.draft import Draft
from crowdship.solvers.settings import BUILT_IN
from simulation import gym
from simulation.cli.commands import app
from simulation.policies.observation import Answer, Changes, History
from simulation.policies.rules import Rules
from simulation.scenario.dispatch import POLICIES
from simulation.scenario.faults import table_of, walk

# The other attributes of these classes are private, like all that the manual does not name.
MEMBERS = {
    "Budget": ["elapsed", "iterations", "seconds", "spent"],
    "Crowdshipper": ["pay"],
    "Day": ["observe", "profit", "results", "step"],
    "GreatCircle": ["leg"],
    "InputError": ["faults"],
    "Matrix": ["leg"],
    "Observation": ["crowdshipper_ids", "crowdshippers", "draft", "request_ids", "requests", "solve"],
    "Plan": ["served"],
    "Planar": ["leg"],
    "Problem": ["crowdshipper_by_id", "request_by_id"],
    "Results": ["settings", "write"],
}
SAMPLES = {"Budget": crowdship.Budget, "InputError": lambda: crowdship.InputError("fault")}


def surface():
    built_in = [*(f"solver {name}" for name in BUILT_IN), *(f"policy {name}" for name in POLICIES)]
    return [*python_names(), *observed(), *flags(), *scenario_keys(), *built_in, *environment()]


def environment():
    yield from parameters("Crowdship-v0", gym.CrowdshipEnv)
    for table, columns in (("requests", gym.REQUEST_COLUMNS), ("crowdshippers", gym.CROWDSHIPPER_COLUMNS)):
        yield from (f"Crowdship-v0 {table}[{place}] is {name}" for place, name in enumerate(columns))


def observed():
    """What a policy is handed, and never builds."""
    for kind in (simulation.Observation, Changes, Answer, Rules):
        yield from (f"{kind.__name__} has {name}" for name in kind.__annotations__ if name[0] != "_")
    for kind in (History, Draft):
        yield from (f"{kind.__name__} has {name}" for name in vars(kind) if name[0] != "_")


def python_names():
    for package in (crowdship, simulation):
        for name in package.__all__:
            thing, title = getattr(package, name), f"{package.__name__}.{name}"
            yield title
            if name not in ("Budget", "Observation", "Scenario") and not name.endswith("Error"):
                yield from parameters(title, thing)
            for member in MEMBERS.get(name, ()):
                found = getattr(SAMPLES[name]() if name in SAMPLES else thing, member)
                yield f"{title}.{member}"
                if callable(found) and not is_dataclass(found):
                    yield from parameters(f"{title}.{member}", found)


def parameters(title, function):
    given = [each for each in inspect.signature(function).parameters.values() if each.name != "self"]
    for position, each in enumerate(given, 1):
        place = position if each.kind is each.POSITIONAL_OR_KEYWORD else each.kind.description
        yield f"{title} ({place}) {each.name}" + (
            "" if each.default is each.empty else f" = {each.default!r}"
        )


def flags():
    top = typer.main.get_command(app)
    for name, command in {"": top, **top.commands}.items():
        for parameter in command.params:
            for flag in parameter.opts:
                words = ["crowdship-sim", name, flag if flag.startswith("-") else parameter.metavar]
                yield " ".join(filter(None, words)) + " (needed)" * parameter.required


def scenario_keys():
    for key, field in walk():
        if not table_of(field.annotation):
            yield f"key {key}" + (
                "" if field.is_required() else f" = {field.get_default(call_default_factory=True)!r}"
            )


if __name__ == "__main__":
    print(*surface(), sep="\n")
