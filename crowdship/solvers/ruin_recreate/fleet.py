"""Choosing which vans to use, where a fixed cost is too large for single moves to win or lose.

A *van* is anybody with such a cost. The search keeps to a roster of them, and tries other rosters in turn. A
trial empties some routes, or opens one as if it were paid for, and anneals. The best plan takes the result
only if it earns more at the true costs.
"""

from collections import Counter
from math import inf
from typing import NamedTuple

import numpy as np

from crowdship.kernels.ruin_recreate.begin import Penalty
from crowdship.model.columns import Numbers
from crowdship.solvers.ruin_recreate.searcher import NOTHING, STRICT, Annealing, Searcher, kinds_of

# Trials are judged after so many moves at a time, at this temperature in units of the usual pay.
STRETCH, HEAT = 100, 0.5
# A trial ends after so many moves without progress, for each parcel that it concerns and for so many at
# least. Each failure doubles that for the next trial of the same change, until that is given up.
PATIENCE, FEWEST_PARCELS, MOST_FAILURES = 40, 5, 7
# Winning back this share of the largest fixed cost is progress.
PROGRESS = 0.02
# Leaving a parcel out costs at least so many times its share of the outlay that a trial would save.
LEAST_PENALTY = 2.0


class Change(NamedTuple):
    """To a roster. Vans go by their kind, and -1 is none."""

    drops: int = -1
    adds: int = -1


class _Trials:
    """Those of one searcher."""

    def __init__(self, searcher: Searcher, kinds: Numbers) -> None:
        self._searcher = searcher
        self._kinds = kinds
        self._failures = Counter[Change]()
        self._change: Change | None = None
        self._outlay = 0.0
        """Of the best plan, when the trial began."""
        self._patience = self._stalled = 0
        self._fewest_missing = self._least_loss = inf

    def go_on(self) -> bool:
        """Judge the trial under way, and begin another if it is over. Returns whether there is one."""
        if self._change is not None and self._outlay_of_best() == self._outlay:
            if self._has_hope():
                return True
            self._failures[self._change] += 1
        self._begin()
        return self._change is not None

    def _outlay_of_best(self) -> float:
        searcher = self._searcher
        return float(searcher.outlays[searcher.best.totals["parcels"] > 0].sum())

    def _has_hope(self) -> bool:
        status = self._searcher.status
        loss = inf if status["missing"] else status["best_profit"] - status["profit"]
        is_closer = loss < self._least_loss - PROGRESS * self._searcher.outlays.max()
        if status["fewest_missing"] < self._fewest_missing or is_closer:
            self._fewest_missing = status["fewest_missing"]
            self._least_loss = loss
            self._stalled = 0
        self._stalled += STRETCH
        return self._stalled <= self._patience

    def _begin(self) -> None:
        searcher = self._searcher
        searcher.restart(searcher.best)
        searcher.rescale()
        searcher.keep_roster()
        options = self._options()
        open_changes = [change for change in options if self._failures[change] < MOST_FAILURES]
        self._change = min(open_changes, key=self._failures.__getitem__, default=None)
        if self._change is None:
            return
        dropped, added = options[self._change]
        parcels = searcher.best.totals["parcels"]
        concerned = parcels[dropped].sum() if len(dropped) else parcels.max()
        self._patience = PATIENCE * max(concerned, FEWEST_PARCELS) * 2 ** self._failures[self._change]
        self._outlay = self._outlay_of_best()
        self._fewest_missing = self._least_loss = inf
        if len(dropped):
            saved = searcher.outlays[dropped].sum() / concerned / searcher.status["scale"]
            least = max(STRICT.least, LEAST_PENALTY * saved)
            searcher.rescale(Penalty(least, STRICT.growth * least / STRICT.least, 0.0))
        searcher.change_roster(dropped, added)

    def _options(self) -> dict[Change, tuple[Numbers, Numbers]]:
        """The changes that might pay, the likeliest first, each with the vans that it drops and adds."""
        searcher, kinds = self._searcher, self._kinds
        outlays, totals = searcher.outlays, searcher.best.totals
        is_used = totals["parcels"] > 0
        droppable = np.flatnonzero((outlays > 0) & is_used & (searcher.search.tied.totals["parcels"] == 0))
        droppable = droppable[np.argsort(totals["parcels"][droppable] / outlays[droppable], kind="stable")]
        spare = np.flatnonzero((outlays > 0) & ~is_used)
        options: dict[Change, tuple[Numbers, Numbers]] = {}
        if searcher.status["missing"] and not len(spare):
            return options  # The fleet is too small already.
        for kind in dict.fromkeys(kinds[droppable].tolist()):
            alike = droppable[kinds[droppable] == kind]
            turn = self._failures[Change(drops=kind)] % len(alike)
            options[Change(drops=kind)] = alike[turn : turn + 1], NOTHING
        at_stake = self._at_stake()
        for place in np.unique(kinds[spare], return_index=True)[1].tolist():
            added = spare[place : place + 1]
            kind, outlay = kinds[added].item(), outlays[added].item()
            if outlay < at_stake:
                options[Change(adds=kind)] = NOTHING, added
            for other in dict.fromkeys(kinds[droppable[outlays[droppable] != outlay]].tolist()):
                # Just enough of another kind to pay for it.
                alike = droppable[kinds[droppable] == other]
                needed = int(outlay // outlays[alike[0]]) + 1
                if needed <= len(alike):
                    options[Change(drops=other, adds=kind)] = alike[:needed], added
        return options

    def _at_stake(self) -> float:
        """The most that one more van could win: the pay of everybody else, and the prices of what is left."""
        searcher = self._searcher
        totals = searcher.best.totals
        left = searcher.model.requests["price"].sum() - totals["revenue"].sum()
        return float(left + totals["pay"][searcher.outlays == 0].sum())


def size_fleet(run: Annealing, until: float) -> None:
    """Try rosters until the share `until` of the budget, and leave each searcher on the best plan's."""
    kinds = kinds_of(run.leader.model)
    trials = [_Trials(searcher, kinds) for searcher in run.searchers]
    news = [searcher.news for searcher in run.searchers]
    with run.budget.paused():  # The first trial may have to be compiled.
        under_way = [each.go_on() for each in trials]
    while any(under_way) and run.spent < until:
        run.stay(STRETCH, HEAT)
        under_way = [run.spent < until and each.go_on() for each in trials]
    leader = run.merge()
    for searcher, own_news in zip(run.searchers, news, strict=True):
        searcher.absorb(leader.best)
        searcher.news = own_news
    run.restart()
