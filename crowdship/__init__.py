"""The static crowdshipping problem and its solvers. No clock, no scenario, no printing.

The names in `__all__` are public and kept from release to release. The submodules are private.
"""

from typing import TYPE_CHECKING

from crowdship.exports import on_first_use
from crowdship.version import VERSION

__version__ = VERSION
__all__ = [
    "Budget",
    "Crowdshipper",
    "Expectation",
    "GreatCircle",
    "Handling",
    "InfeasibleError",
    "InputError",
    "Matrix",
    "Place",
    "Plan",
    "Planar",
    "Problem",
    "Request",
    "Solution",
    "Stop",
    "Visit",
    "check_plan",
    "plan_profit",
    "read_instance",
    "route_profit",
    "solve",
    "write_instance",
]

if TYPE_CHECKING:
    from crowdship.api import *  # noqa: F403
else:
    __getattr__ = on_first_use(__name__, __all__)
