"""The `[solver]` table of a scenario."""

import re

from pydantic import Field, field_validator

from crowdship.errors import suggestion
from crowdship.settings import Duration, Settings

# Each module has `search`, of the type `crowdship.solvers.interface.Search`, and is imported when first used.
BUILT_IN = {
    "ruin-recreate": "crowdship.solvers.ruin_recreate",
    "init": "crowdship.solvers.thesis.init",
    "ls": "crowdship.solvers.thesis.ls",
    "sa": "crowdship.solvers.thesis.sa",
    "alns": "crowdship.solvers.thesis.alns",
    "alns-no-temp": "crowdship.solvers.thesis.alns",
    "gvns": "crowdship.solvers.thesis.gvns",
    "exact": "crowdship.solvers.exact",
    "pyvrp": "crowdship.solvers.peers.pyvrp",
    "ortools": "crowdship.solvers.peers.ortools",
}


class SolverSettings(Settings):
    """Which solver runs, and for how long. A solver ignores the parameters of the others."""

    name: str = Field(
        "ruin-recreate",
        description=f"One of {', '.join(BUILT_IN)}, or your own as `package.module:function`.",
    )
    iterations: int | None = Field(
        None,
        ge=0,
        le=10**15,
        description="Iterations for each solve. With no budget given, the solver scales one to the problem.",
    )
    seconds: Duration | None = Field(
        None, description="Wall-clock limit for each solve. Results then depend on the machine."
    )
    threads: int = Field(1, ge=1, le=256, description="Searches that `ruin-recreate` runs side by side.")

    @field_validator("name")
    @classmethod
    def _known(cls, name: str) -> str:
        if name not in BUILT_IN and not re.fullmatch(r"\w+(\.\w+)*:\w+", name):
            hint = (
                suggestion(name, BUILT_IN) or f"; use one of {', '.join(BUILT_IN)} or package.module:function"
            )
            raise ValueError(f"unknown solver{hint}")
        return name
