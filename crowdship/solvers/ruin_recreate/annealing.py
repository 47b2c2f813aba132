"""Spending a budget on searches that run side by side."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from math import exp, inf, log
from operator import methodcaller
from time import perf_counter

from crowdship.solvers.interface import Budget, TracePoint
from crowdship.solvers.ruin_recreate.searcher import NOTHING, Numbers, Searcher

# Compiled code ignores Ctrl-C and the clock, so it runs for this many seconds at a time, and for no more
# than this share of a limit in seconds.
LONGEST_BATCH, LONGEST_SHARE = 0.02, 0.01
# The moves before the speed is known: few if the clock may end the search.
FIRST_BATCH, FIRST_BATCH_IF_TIMED = 300, 20
# So many requests are inserted between two looks at the clock.
INSERTED_AT_ONCE = 200


class Annealing:
    """Runs stretches of a budget. On a budget in iterations, nothing depends on the length of a batch."""

    def __init__(
        self, searchers: Sequence[Searcher], news: Sequence[Numbers], budget: Budget, threads: Executor | None
    ) -> None:
        self.searchers, self.budget = searchers, budget
        self.done = 0
        """The moves that each searcher has made."""
        self.trace: list[TracePoint] = []
        self._threads = threads
        self._batch = FIRST_BATCH if budget.seconds is None else FIRST_BATCH_IF_TIMED
        for searcher, own in zip(searchers, news, strict=True):
            searcher.attend_to(own)

    @property
    def leader(self) -> Searcher:
        return max(self.searchers, key=Searcher.standing) if self._threads else self.searchers[0]

    @property
    def spent(self) -> float:
        return self.budget.spent(self.done)

    def seconds_left(self) -> float:
        return inf if self.budget.seconds is None else self.budget.seconds - self.budget.elapsed

    def construct(self, required: Numbers, optional: Numbers) -> None:
        """Insert the required requests however long that takes, and then the others while there is time."""
        for requests in (required, optional):
            for first in range(0, len(requests), INSERTED_AT_ONCE):
                if requests is required or self.seconds_left() > 0:
                    self._each(methodcaller("construct", requests[first : first + INSERTED_AT_ONCE]))
        for searcher in self.searchers:
            searcher.rescale()
        self._note()

    def restart(self) -> None:
        """Have each searcher carry on from its own best plan."""
        for searcher in self.searchers:
            searcher.restart(searcher.best)
            searcher.rescale()

    def cool(self, until: float, hot: float, cold: float) -> None:
        """Anneal from `hot` to `cold`, in units of the usual pay, until the share `until` of the budget."""
        budget, since, first = self.budget, self.spent, self.done
        assert budget.iterations is not None
        last, fall = round(until * budget.iterations), log(hot / cold)
        pause = min(LONGEST_BATCH, LONGEST_SHARE * (budget.seconds or inf))
        while self.done < last and (spent := self.spent) < until:
            began, made, moves = perf_counter(), self.done - first, min(self._batch, last - self.done)
            if spent > self.done / budget.iterations:
                # The clock will end this search before the count does.
                heat, cooling = hot * exp(-fall * (spent - since) / (until - since)), 0.0
            else:
                heat, cooling = hot, fall / (last - first)
            self._each(methodcaller("anneal", made, made + moves, heat, cooling))
            self.done += moves
            if moves == self._batch:
                self._batch = max(1, int(moves * pause / max(perf_counter() - began, pause / 8)))
            self._note()

    def merge(self) -> Searcher:
        """The leader, once its best plan has taken in the better parts of every other plan."""
        self._each(methodcaller("construct", NOTHING))
        leader = self.leader
        for other in self.searchers:
            if other is not leader:
                leader.absorb(other.best)
        self._note()
        return leader

    def _each(self, work: Callable[[Searcher], None]) -> None:
        list(self._threads.map(work, self.searchers) if self._threads else map(work, self.searchers))

    def _note(self) -> None:
        profit = self.leader.profit
        if not self.trace or profit != self.trace[-1].profit:
            self.trace.append(TracePoint(self.budget.elapsed, self.done, profit))
