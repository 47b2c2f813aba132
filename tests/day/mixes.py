"""Random days that mix every feature of the market, the dispatcher and the marketplace."""

import random

from simulation import Decision, load_scenario
from tests.day.stage import PLAIN, with_notice
from tests.day.test_properties import random_dispatch, random_marketplace
from tests.helpers import random_problem
from tests.problem.features import with_terms


def tipping(seen):
    """Adds a bonus to some offers, by the day's own generator, and asks to be woken."""
    plan = seen.solve().plan
    tipped = [name for name in plan.routes if name not in seen.rules.vans and seen.rng.random() < 0.5]
    return Decision(plan, bonus=dict.fromkeys(tipped, 0.75), wake_at=seen.now + 7200)


def random_mix(seed):
    """A scenario, and a market for it."""
    rng = random.Random(f"mix {seed}")
    market = with_terms(seed, 10, 6) if rng.random() < 0.6 else random_problem(seed, 10, 6)
    problem = with_notice(market, rng.choice([0, 1800, 20000]))
    settings = PLAIN | random_dispatch(rng, problem) | random_marketplace(rng)
    if "pay.rule" not in settings and rng.random() < 0.3:
        settings["pay.rule"] = "adaptive"
    settings["dispatch.policy"] = rng.choice(["rolling-horizon", "rolling-horizon", "insertion", tipping])
    return load_scenario(None, settings), problem
