"""The `[solver]` table of a scenario."""

from typing import Annotated, Literal

from pydantic import Field

from crowdship.settings import Amount, Duration, Settings, Share
from crowdship.user_code import name_or_code

# Each module has `search`, of the type `crowdship.solvers.interface.Search`, and is imported when first used.
# One that refuses some problems also has `check(problem)`, which raises the InputError without a search.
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
# The most requests that `exact` takes. Its tables of legs among all stops then take up to 500 MB.
MOST_FOR_EXACT = 2000


class SolverSettings(Settings):
    """Which solver runs, and for how long. A solver ignores the parameters of the others."""

    name: Annotated[str, name_or_code("solver", *BUILT_IN)] = Field(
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
    threads: int = Field(
        1,
        ge=1,
        le=256,
        description="Searches that `ruin-recreate` runs side by side. In a day with no budget set, "
        "they share the work.",
    )

    # The thesis's algorithms. The defaults are those of its section 5.2.
    rounds: int | None = Field(
        None,
        ge=0,
        le=10**15,
        description="A budget for the thesis's searches, in passes of their outer loop: a shake and a whole "
        "descent for `gvns`, and one iteration for the others. The first budget to run out ends a search.",
    )
    as_published: bool = Field(
        True,
        description="False lets the thesis's searches retry unserved requests, and list no insertion that "
        "loses money.",
    )
    sa_returns: Literal["best", "last"] = Field(
        "best",
        description="Whether `sa` returns the best plan that it met, or the last that it accepted, as the "
        "thesis prints it.",
    )
    init_greediness: float = Field(
        2.0, ge=1, le=1e6, description="The thesis's p while `init` builds the first plan."
    )
    greediness: float = Field(
        2.0,
        ge=1,
        le=1e6,
        description="The thesis's p in its searches: 1 picks at random, more favours the best.",
    )
    passes: int = Field(
        1, ge=1, le=1000, description="The thesis's t: how often an insertion goes through its requests."
    )
    removal_share: Share = Field(
        0.4, description="The thesis's ξ: a removal takes from 4 to this share of all requests (5 at least)."
    )
    first_removals: int = Field(
        5, ge=1, le=10**6, description="The thesis's initial q: the requests that `ls` removes first."
    )
    temperature: Amount = Field(10.0, description="The first temperature of `sa` and `alns`, in money.")
    cooling: Share = Field(
        0.99, description="The thesis's c: what each iteration multiplies the temperature by."
    )
    segment: int = Field(100, ge=1, description="Iterations between updates of ALNS's weights.")
    reaction: Share = Field(0.1, description="The thesis's r: how far an update moves ALNS's weights.")
    score_best: Amount = Field(33.0, description="ALNS's score for a new best plan.")
    score_better: Amount = Field(
        9.0, description="ALNS's score for an unseen plan that beats the current one."
    )
    score_worse: Amount = Field(13.0, description="ALNS's score for an unseen plan accepted without a gain.")
    shaw_distance: Amount = Field(0.33, description="The weight of distance in Shaw removal.")
    shaw_time: Amount = Field(0.33, description="The weight of time in Shaw removal.")
    shaw_load: Amount = Field(0.33, description="The weight of load in Shaw removal.")
    regret: int = Field(
        2,
        ge=2,
        le=10**6,
        description="Regret insertion compares the best crowdshipper with the one of this rank.",
    )
    h_max: int = Field(
        10, ge=1, description="Operators in a row without a gain that end a descent of `gvns`."
    )
