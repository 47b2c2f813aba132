"""Time and people: scenarios, the simulated day, studies and reports.

The names in `__all__` are public and kept from release to release. The submodules are private.
"""

from typing import TYPE_CHECKING

from crowdship.exports import on_first_use

__all__ = [
    "Day",
    "Decision",
    "Observation",
    "Results",
    "Scenario",
    "load_policy",
    "load_scenario",
    "print_report",
    "read_results",
    "run_scenario",
    "write_html",
    "write_paper",
    "write_xlsx",
]

if TYPE_CHECKING:
    from simulation.api import *  # noqa: F403
else:
    __getattr__ = on_first_use(__name__, __all__)
