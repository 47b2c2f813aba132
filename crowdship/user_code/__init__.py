"""Users' own solvers, policies and rules: naming them, finding their files, and calling them."""

from crowdship.user_code.functions import Code, name_or_code
from crowdship.user_code.guard import call_guarded, describe, find_function, why_not_callable

__all__ = ["Code", "call_guarded", "describe", "find_function", "name_or_code", "why_not_callable"]
