"""Running a day on a problem built in a test, and judging what it reports."""

from dataclasses import replace
from itertools import pairwise

from pytest import approx

from crowdship.travel import Place
from simulation.market import Market
from simulation.runs.run import run_market
from simulation.scenario import load_scenario

PLAIN = {"solver.name": "tests.day.greedy:insert", "hindsight.enabled": False}


def day(problem, settings=None):
    """Whoever has no release is known from the start."""
    problem = replace(
        problem,
        requests=[replace(r, release=r.release or 0.0) for r in problem.requests],
        crowdshippers=[replace(c, release=c.release or 0.0) for c in problem.crowdshippers],
    )
    return run_market(load_scenario(None, PLAIN | (settings or {})), Market(problem))


def with_notice(problem, seconds):
    return replace(
        problem,
        requests=[replace(r, release=max(0.0, r.pickup.opens - seconds)) for r in problem.requests],
        crowdshippers=[replace(c, release=max(0.0, c.origin.opens - seconds)) for c in problem.crowdshippers],
    )


def story(results, *kinds):
    """The events of these kinds as (time, event, crowdshipper, request), to the second."""
    events = results.tables["events"]
    rows = events[events["event"].isin(kinds)][["time", "event", "crowdshipper", "request"]]
    return [(round(time), *rest) for time, *rest in rows.itertuples(index=False)]


def outcomes(results):
    return dict(results.tables["requests"][["request", "outcome"]].itertuples(index=False))


def assert_routes_are_real(problem, results, punctual=True):
    """The stops can be driven, in time if `punctual`, and have the detours that were paid for."""
    visits = [v for r in problem.requests for v in (r.pickup, r.delivery)]
    visits += [v for c in problem.crowdshippers for v in (c.origin, c.destination)]
    places = {visit.place[:2]: visit.place for visit in visits}
    people = results.tables["crowdshippers"].set_index("crowdshipper")
    for name, rows in results.tables["stops"].groupby("crowdshipper"):
        if name not in problem.crowdshipper_by_id:
            continue  # a van
        person, stops, aboard, km = problem.crowdshipper_by_id[name], list(rows.itertuples()), {}, 0.0
        assert (stops[0].stop, stops[-1].stop) == ("origin", "destination")
        assert max(person.origin.opens, person.release) <= stops[0].leave <= person.origin.closes
        for last, stop in pairwise(stops):
            ends = (places.get((s.x, s.y), Place(s.x, s.y)) for s in (last, stop))
            length, seconds = problem.travel.leg(*ends)
            km += length
            assert last.leave - 1e-6 <= stop.arrive <= stop.start <= stop.leave
            assert not punctual or stop.arrive == approx(last.leave + seconds * person.pace, abs=1e-3)
            if stop.request:
                request = problem.request_by_id[stop.request]
                visit = getattr(request, stop.stop)
                assert problem.allows(request, person)
                assert stop.start >= max(visit.opens, request.release) - 1e-6
                assert stop.leave >= stop.start + visit.service - 1e-6
                assert not punctual or stop.start <= visit.closes + 1e-3
                if stop.stop == "pickup":
                    aboard[request.id] = request.load
                    assert last.leave >= request.release
                    assert sum(aboard.values()) <= person.capacity
                else:
                    del aboard[request.id]
        assert not aboard
        assert not punctual or stops[-1].arrive <= person.destination.closes + 1e-3
        assert people.loc[name, "detour_km"] == approx(km - people.loc[name, "direct_km"], abs=1e-6)
        assert not punctual or people.loc[name, "detour_km"] <= person.max_detour + 1e-4
