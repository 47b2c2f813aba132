"""Small days that together use every feature. The event log of each is kept beside this file.

`python -m tests.day.golden [NAME...]` writes the logs again, after a change that is meant to alter them.
"""

from pathlib import Path

from simulation import Decision, load_scenario, run_scenario
from tests.day.stage import with_notice
from tests.helpers import ROOT
from tests.problem.features import with_terms

FOLDER = Path(__file__).parent

TOWN = {
    "market.requests": 16,
    "market.crowdshippers": 12,
    "market.latitude": [38.40, 38.45],
    "market.longitude": [27.10, 27.17],
    "market.period": ["08:00", "10:00"],
    "market.deliver_within": "90min",
    "market.request_notice": "10min",
    "market.crowdshipper_notice": "15min",
    "market.departure_window": "15min",
    "market.spare_time": "40min",
    "travel.service": "2min",
}
# Most days use a plain solver of the tests, so that tuning the real one leaves their logs alone.
COMMON = {"hindsight.enabled": False, "solver.name": "tests.day.greedy:insert"}
RESTLESS = {"solver.name": "tests.day.greedy:shuffle"}
SEARCH = {"solver.name": "ruin-recreate", "solver.iterations": 3000}
PAID_TIME = {"market.hourly_rate": [4, 9], "market.max_extra_time": "35min", "market.max_parcels": 3}
TRAFFIC = {"travel.speed_by_hour": [1.0] * 8 + [0.5, 0.8, 1.2] + [1.0] * 13}
POSTED_PAY = {"pay.rule": "posted", "pay.per_km": 0.7, "pay.minimum": 1.5}
OFFERS = {"offers.answer_time": "1min", "offers.lead_time": "5min"}
DISRUPTION = {
    "disruption.cancel_share": 0.4,
    "disruption.no_show_share": 0.25,
    "disruption.travel_noise": 0.5,
    "disruption.late_penalty": 2,
}
VILLAGE = {
    "market.requests": 10,
    "market.crowdshippers": 6,
    "market.period": ["08:00", "08:20"],
    "market.deliver_within": "30min",
    "market.request_notice": 0,
    "market.departure_window": "2min",
    "market.spare_time": "10min",
    "dispatch.epoch": "30s",
    "dispatch.commit": "early",
    "travel.roads": str(ROOT / "tests" / "data" / "village.osm"),
}


def tipping(seen):
    """Adds a bonus to every offer, and sends everybody who is new to their route off at once."""
    plan = seen.solve().plan
    new = [name for name, route in plan.routes.items() if route != seen.plan.routes.get(name)]
    return Decision(
        plan,
        bonus=dict.fromkeys(plan.routes, 0.75),
        set_off=dict.fromkeys(new, seen.now),
        wake_at=seen.now + 600,
    )


DRAWN = {
    "plain": TOWN,
    "early": TOWN | {"dispatch.commit": "early"},
    "fixed-legs": TOWN | RESTLESS | {"dispatch.en_route": False},
    "on-arrival": TOWN | {"dispatch.epoch": 0, "dispatch.decision_time": 90, "dispatch.max_wait": 300},
    "paid-time": TOWN | PAID_TIME | TRAFFIC,
    "buffer": TOWN | PAID_TIME | TRAFFIC | RESTLESS | {"disruption.buffer": 0.3},
    "refusals": TOWN | POSTED_PAY | OFFERS | {"offers.retries": 1},
    "soft-answers": TOWN | POSTED_PAY | RESTLESS | {"offers.softness": 0.5, "offers.answer_time": "6min"},
    "rivals": TOWN | POSTED_PAY | OFFERS | {"offers.ask": 3, "offers.softness": 1},
    "known-rates": TOWN | POSTED_PAY | PAID_TIME | {"pay.per_hour": 7, "offers.expectations_known": True},
    "bonuses": TOWN | POSTED_PAY | OFFERS | {"dispatch.policy": tipping},
    "adaptive-pay": TOWN | OFFERS | {"pay.rule": "adaptive"},
    "promises": TOWN | {"promises.answer_within": "10min", "promises.penalty": 4, "prices.share": 0.9},
    "backup": TOWN
    | {"promises.answer_within": "5min", "promises.accept": "all", "backup.courier_fee": 1.5}
    | {"backup.vans": 1, "backup.van_shifts": [["09:00", "10:00"]], "backup.van_fixed_cost": 3},
    "disruption": TOWN | DISRUPTION | POSTED_PAY | OFFERS,
    "posted-prices": TOWN | {"prices.rule": "posted", "prices.base": 5, "prices.per_km": 0.5},
    "past-days": TOWN | {"dispatch.drawn_days": 2},
    "nearest": TOWN | TRAFFIC | {"dispatch.policy": "nearest"},
    "insertion": TOWN | PAID_TIME | {"dispatch.policy": "insertion"},
    "matching": TOWN | DISRUPTION | {"dispatch.policy": "matching"},
    "consensus": TOWN | {"dispatch.policy": "consensus", "dispatch.options": {"futures": 2, "hours": 0.5}},
    "search": TOWN | SEARCH | PAID_TIME | TRAFFIC | POSTED_PAY | OFFERS | {"pay.per_hour": 7},
    "roads": VILLAGE | {"disruption.cancel_share": 0.3},
}
# Markets built in code, with rewards, forbidden pairs and expectations. The seed picks the kind of travel.
BUILT = {
    "matrix": (8, RESTLESS | {"disruption.cancel_share": 0.4, "dispatch.commit": "early"}),
    "whole-minutes": (5, RESTLESS | OFFERS),
}
NAMES = [*DRAWN, *BUILT]


def scenario_and_problem(name):
    """The problem is None where the scenario draws its own."""
    if name in DRAWN:
        return load_scenario(None, COMMON | DRAWN[name]), None
    seed, settings = BUILT[name]
    return load_scenario(None, COMMON | settings), with_notice(with_terms(seed, 14, 8), 1800)


def event_log(name):
    scenario, problem = scenario_and_problem(name)
    return run_scenario(scenario, problem=problem).tables["events"]
