"""Days in which the test makes each decision, so that no solver has a say in the figures."""

from crowdship import Stop, route_profit
from simulation import Day, Decision, load_scenario

# Everybody is known from the start, unless they have a release of their own.
BY_HAND = {"hindsight.enabled": False, "market.request_notice": "24h", "market.crowdshipper_notice": "24h"}

CANCELLING = {"disruption.cancel_share": 0.01}
FICKLE = "fickle-2270114"
"""A draw belongs to an id. Under `CANCELLING` only this one cancels: halfway through the time that it has,
to within 0.001%."""
NOISY = {"disruption.travel_noise": 0.5}
SLOW = "slow-363188"
"""Under `NOISY`, this crowdshipper's first leg takes twice its usual time, to within 0.001%."""
QUICK = "quick-32206"
"""This one's takes half of it."""


def begin(problem, settings=None):
    """A day at its first decision."""
    return Day(load_scenario(None, BY_HAND | (settings or {})), problem=problem)


def pickup(request):
    return Stop("pickup", request)


def delivery(request):
    return Stop("delivery", request)


def carry(*requests):
    """A route that serves these requests one after another."""
    return [stop for request in requests for stop in (pickup(request), delivery(request))]


def run_until(day, time, **decision):
    """Make this decision now, change nothing more, and return the observation at `time`."""
    seen = day.step(Decision(**decision, wake_at=time))
    while seen.now < time:
        seen = day.step(Decision(wake_at=time))
    assert seen.now == time
    return seen


def decision_times(day, **decision):
    """Make this decision now and change nothing more. Returns the times of the later decisions."""
    times = []
    seen = day.step(Decision(**decision))
    while seen is not None:
        times.append(seen.now)
        seen = day.step()
    return times


def finish(day, **decision):
    """Make this decision now, change nothing more, and return the results."""
    decision_times(day, **decision)
    return day.results()


def logged(results, event, column="time"):
    """One column of the events of one kind."""
    events = results.tables["events"]
    return events.loc[events["event"] == event, column].tolist()


def account(results, crowdshipper="A"):
    """Their row of crowdshippers.csv."""
    return results.tables["crowdshippers"].set_index("crowdshipper").loc[crowdshipper]


def shown(seen, crowdshipper="A"):
    """The crowdshipper as the snapshot has them."""
    return seen.problem.crowdshipper_by_id[crowdshipper]


def gain(seen, route, crowdshipper="A"):
    """What the snapshot says that this route would earn."""
    return route_profit(seen.problem, shown(seen, crowdshipper), route)
