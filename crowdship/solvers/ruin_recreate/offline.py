"""The phases of a search of a whole problem. Temperatures are in units of the usual pay for a parcel."""

from importlib import import_module

from crowdship.solvers.ruin_recreate.fleet import size_fleet
from crowdship.solvers.ruin_recreate.recombine import new_pool, recombine
from crowdship.solvers.ruin_recreate.searcher import STRICT, Annealing, Penalty

# A round falls from hot to cold, and then for this share of its moves on to frozen.
HOT, COLD, FROZEN, SETTLING_SHARE = 1.5, 0.25, 0.05, 0.2
# If every request is required and the fleet is free, good plans differ by whole groups of stops that only
# pay together, such as a van's visit to a district. Rounds then take turns at these multiples of the heat.
HEATS = (1, 3, 8)
# Often worth paying for a while, which lets the search cross between the plans of a tight fleet.
LENIENT = Penalty(2.0, 0.05, 0.05)
# A round's moves for each request. Several short rounds fill the pool with more varied routes than one long
# one. They grow with the problem beyond so many requests, and the long routes of a fleet need more.
ROUND, ROUND_REQUESTS, ROUND_IF_REQUIRED, MOST_ROUNDS = 40, 60, 300, 50
# The share of the budget that shows how many moves the rest will buy.
PROBE = 0.04
# Packing pays only after so many moves, and so many times the square of the requests, with which its own
# cost grows. It and a last settling get this share of the budget.
PACKING_MOVES, PACKING_EFFORT, PACKING_SHARE = 1500, 0.15, 0.18
# Dropping routes gets up to this share of the budget, in so many steps, at this temperature.
SHRINKING_SHARE, SHRINKING_STEPS, SHRINKING_HEAT = 0.4, 20, 0.3
# It ends after so many steps without progress, or more if all but a few requests have been placed.
PATIENCE, PATIENCE_WHEN_CLOSE, CLOSE = 2, 12, 2
# Choosing which vans to use gets up to this share of the budget.
SIZING_SHARE = 0.75


def search_offline(run: Annealing, fewest_first: bool) -> None:
    if fewest_first:
        _shrink_fleet(run)
    elif run.leader.status["has_vans"]:
        size_fleet(run, SIZING_SHARE)
    done, spent, requests = run.done, run.spent, len(run.leader.model.requests)
    run.cool(min(1.0, spent + PROBE), HOT, HOT)
    moves = (run.done - done) * (1 - run.spent) / max(run.spent - spent, PROBE)
    packs = moves > max(PACKING_MOVES, PACKING_EFFORT * requests**2)
    if packs:
        with run.budget.paused():
            import_module("scipy.optimize")
        for searcher in run.searchers:
            searcher.pool = new_pool(searcher.model, int(moves))
    end = 1 - PACKING_SHARE if packs else 1.0
    least = ROUND_IF_REQUIRED if run.leader.status["all_required"] else ROUND
    length = max(least, ROUND * requests / ROUND_REQUESTS)
    heats = HEATS if run.leader.status["all_required"] and not fewest_first else HEATS[:1]
    for left in range(max(1, min(MOST_ROUNDS, int(moves / (length * requests)))), 0, -1):
        _round(run, (end - run.spent) / left, HOT * heats[(left - 1) % len(heats)])
    if packs:
        _pack(run)
        run.cool(1.0, COLD, FROZEN)


def _round(run: Annealing, share: float, hot: float) -> None:
    """Anneal with lenient penalties, and settle with strict ones."""
    end = run.spent + share
    for searcher in run.searchers:
        searcher.rescale(LENIENT)
    run.cool(end - SETTLING_SHARE * share, hot, COLD)
    for searcher in run.searchers:
        searcher.rescale(STRICT)
    run.cool(end, COLD, FROZEN)


def _shrink_fleet(run: Annealing) -> None:
    """Drop a route whenever everything is served, until that stops working."""
    for searcher in run.searchers:
        searcher.status["shrinking"] = True
    step, reached, stalled = max(0.0, SHRINKING_SHARE - run.spent) / SHRINKING_STEPS, None, 0
    for _ in range(SHRINKING_STEPS):
        run.cool(run.spent + step, SHRINKING_HEAT, SHRINKING_HEAT)
        used, missing = min((s.status["best_used"], s.status["fewest_missing"]) for s in run.searchers)
        reached, stalled = (used, missing), stalled + 1 if (used, missing) == reached else 0
        if used <= 1 or stalled > (PATIENCE_WHEN_CLOSE if missing <= CLOSE else PATIENCE):
            break
    leader = run.leader
    for searcher in run.searchers:
        searcher.status["shrinking"] = False
        if searcher.standing()[:2] < leader.standing()[:2]:
            searcher.absorb(leader.best)
    run.restart()


def _pack(run: Annealing) -> None:
    """Have every searcher carry on from the best that their plans and pools make together."""
    leader = run.merge()
    recombine(run.searchers, leader, run.done, run.seconds_left)
    for searcher in run.searchers:
        searcher.absorb(leader.best)
    run.restart()
