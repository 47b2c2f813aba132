"""Finding a policy by its name, and building it for one day."""

from collections.abc import Callable
from functools import partial
from inspect import isclass
from typing import Any

from crowdship.errors import InputError, suggestion
from crowdship.user_code import Code, call_guarded, find_function, why_not_callable
from crowdship.user_code.modules import look_again
from simulation.policies.observation import Observation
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

    with_options = partial(code, **options)
    policy = _call(name, with_options) if isclass(code) else with_options
    if not callable(policy):
        raise InputError(f"dispatch.policy: {name} is a class with no __call__(self, seen) method")
    # Unlike a closure, a partial is copied with the policy inside it.
    return partial(_call, name, policy)


def _call(name: str, function: Callable[..., Any], *arguments: Any) -> Any:
    if name in POLICIES:  # A fault in a built-in policy is ours, and keeps its traceback.
        return function(*arguments)
    return call_guarded(f"dispatch.policy: {name}", function, *arguments)


def _check_options(name: str, code: Callable[..., Any], options: dict[str, Any]) -> None:
    if isclass(code):
        cause = why_not_callable(code, arguments=0, keywords=options)
        call = "be built with dispatch.options"
    else:
        cause = why_not_callable(code, arguments=1, keywords=options)
        call = "take an observation and dispatch.options"
    if cause:
        raise InputError(f"dispatch.policy: {name} cannot {call}: {cause}")
