"""Finding a policy by its name, and building it for one day."""

import sys
from collections.abc import Callable
from contextlib import redirect_stdout
from functools import partial
from inspect import isclass, signature
from typing import Any

from crowdship.errors import InputError, suggestion
from crowdship.user_code import Code, describe, find_function
from crowdship.user_modules import look_again
from simulation.day.observation import Observation
from simulation.scenario.dispatch import POLICIES

Policy = Callable[[Observation], Any]


def load_policy(name: str | Callable[..., Any], **options: Any) -> Policy:
    """A policy that is ready for one day: call it with each observation.

    Args:
        name: A built-in policy such as `"rolling-horizon"`, `"module:name"`, or a function or class.
        **options: Keyword arguments for the class, or for each call of the function.
    """
    name = Code(name) if callable(name) else name
    if not (name in POLICIES or name.count(":") == 1):
        raise InputError(f"dispatch.policy: unknown policy {name!r}{suggestion(name, POLICIES)}")
    if name not in POLICIES and not isinstance(name, Code):
        look_again()
    code = find_function("dispatch.policy:", POLICIES.get(name, name))
    _check_options(name, code, options)
    # A fault in a built-in policy is ours, and keeps its traceback.
    run = (lambda call: call()) if name in POLICIES else partial(_guarded, name)
    policy = run(partial(code, **options)) if isclass(code) else partial(code, **options)
    if not callable(policy):
        raise InputError(f"dispatch.policy: {name} is a class with no __call__(self, seen) method")
    return lambda seen: run(partial(policy, seen))


def _check_options(name: str, code: Callable[..., Any], options: dict[str, Any]) -> None:
    try:
        expected = signature(code)
    except ValueError:  # Compiled code may not say what it takes.
        return
    try:
        expected.bind(*([] if isclass(code) else [None]), **options)
    except TypeError as error:
        hint = "".join(
            suggestion(key, expected.parameters) for key in options if key not in expected.parameters
        )
        call = (
            "be built with dispatch.options" if isclass(code) else "take an observation and dispatch.options"
        )
        raise InputError(f"dispatch.policy: {name} cannot {call}: {error}{hint}") from None


def _guarded(name: str, call: Callable[[], Any]) -> Any:
    """What a user's code prints must not mix with a summary on standard output."""
    try:
        with redirect_stdout(sys.stderr):
            return call()
    except (Exception, SystemExit) as error:
        raise InputError(f"dispatch.policy: {name} failed: {describe(error)}") from error
