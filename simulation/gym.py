"""A day as a Gymnasium environment: `gymnasium.make("simulation.gym:Crowdship-v0", scenario="city.toml")`.

The agent says what each open request is worth now, and the scenario's solver does the routing.
"""

import warnings
from numbers import Integral
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from crowdship.errors import InputError, missing_extra, suggestion
from crowdship.model.columns import NumberedRoutes, Rows
from crowdship.model.traffic import HOUR
from crowdship.travel.straight import EARTH_RADIUS_KM
from simulation.day.day import Day
from simulation.market import build_market
from simulation.policies.observation import Observation
from simulation.policies.opportunity_cost import OpportunityCosts
from simulation.policies.rolling_horizon import ValueDispatcher
from simulation.scenario import Scenario, load_scenario
from simulation.scenario.market import EACH
from simulation.scenario.sources import read_place_file, read_sources, shared_dates

try:
    import gymnasium
except ImportError:
    raise missing_extra("gym", "The Gymnasium environment") from None

_ENDS = [f"{end}_{name}" for end in ("start", "end") for name in ("east", "north", "opens", "closes")]
REQUEST_COLUMNS = (*_ENDS, "load", "value", "opportunity_cost", "planned")
CROWDSHIPPER_COLUMNS = (*_ENDS, "capacity", "rate", "hourly_rate", "stops")
# What is unlimited shows as these: in hours from now, and in any other column.
FARTHEST, LARGEST = 48.0, 1e6
# Days for training are replications from here on, so they are never those of a study.
FIRST_TRAINING_DAY = 1_000_000
# An action may pass its bounds by this much, as it does when a wrapper rescales it in single precision.
ROUNDING = 1e-4

Arrays = dict[str, NDArray[Any]]


class CrowdshipEnv(gymnasium.Env):
    """An episode is a day, a step is a decision, and the rewards add up to the day's profit.

    Args:
        scenario: A scenario, or the path of its TOML file.
        max_requests: The rows for open requests. If more are open, those whose pickup closes last are not
            shown, and keep their true value.
        max_crowdshippers: The rows for crowdshippers. Those who must arrive soonest are shown.
        render_mode: None, since nothing is drawn. `simulation.write_html` replays a finished day.
    """

    def __init__(
        self,
        scenario: Scenario | str | PathLike[str],
        max_requests: int = 100,
        max_crowdshippers: int = 100,
        render_mode: None = None,
    ) -> None:
        self.scenario = scenario if isinstance(scenario, Scenario) else load_scenario(scenario)
        if not all(isinstance(rows, Integral) and rows > 0 for rows in (max_requests, max_crowdshippers)):
            raise InputError("max_requests and max_crowdshippers are whole numbers above 0")
        if render_mode is not None:
            raise InputError(f"render_mode must be None, not {render_mode!r}: the environment draws nothing")
        max_requests, max_crowdshippers = int(max_requests), int(max_crowdshippers)
        self._has_begun = False
        # From a day that is never played, so that a place has the same coordinates in every episode.
        requests = build_market(self.scenario, FIRST_TRAINING_DAY - 1).problem.requests
        self._middle = np.median([request.pickup.place[:2] for request in requests] or [(0, 0)], axis=0)
        spaces, self._sizes = gymnasium.spaces, (max_requests, max_crowdshippers)
        self.action_space = spaces.Box(-1.0, 1.0, (max_requests,))
        self.observation_space = spaces.Dict(
            hour=spaces.Box(-LARGEST, LARGEST, (1,)),
            requests=spaces.Box(-LARGEST, LARGEST, (max_requests, len(REQUEST_COLUMNS))),
            request_mask=spaces.MultiBinary(max_requests),
            crowdshippers=spaces.Box(-LARGEST, LARGEST, (max_crowdshippers, len(CROWDSHIPPER_COLUMNS))),
            crowdshipper_mask=spaces.MultiBinary(max_crowdshippers),
        )

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Arrays, dict[str, Any]]:
        """Begin a day for training, or with `options={"replication": n}` the scenario's day n."""
        super().reset(seed=seed)
        options = options or {}
        if unknown := [key for key in options if key != "replication"]:
            hint = suggestion(str(unknown[0]), ["replication"]) or "; the only one is 'replication'"
            raise InputError(f"reset has no option {unknown[0]!r}{hint}")
        drawn = int(self.np_random.integers(FIRST_TRAINING_DAY, 2**31))
        return self._begin(options["replication"] if "replication" in options else self._for_training(drawn))

    def _for_training(self, drawn: int) -> int:
        """A replication like the one drawn, whose day is not the scenario's own. Warns if there is none."""
        market, tested = self.scenario.market, self.scenario.replications
        tables = read_sources(self.scenario, read_place_file(self.scenario))
        dates = len(shared_dates(tables)) if market.date == EACH else 1
        by_date = market.date == EACH and dates > tested
        repeated = [t.path.name for t in tables.values() if not t.of_flows and not (by_date and t.dated)]
        if market.file and not tables:
            repeated = [Path(market.file).name]
        if repeated:
            warnings.warn(
                f"Training plays the very rows of {' and '.join(dict.fromkeys(repeated))} that the scenario "
                'is tested on. Give it tables of several dates, with market.date = "each" and fewer '
                "replications than dates: training then has the later dates to itself.",
                stacklevel=3,
            )
        if not by_date:
            return drawn
        # Replication n is on date n, and after the last date they begin again.
        rounds, spare_date = divmod(drawn, dates - tested)
        return rounds * dates + tested + spare_date + 1

    def _begin(self, replication: int) -> tuple[Arrays, dict[str, Any]]:
        self.day = Day(self.scenario, replication=replication)
        self._has_begun = True
        self._costs, self._dispatcher, self._rewarded = OpportunityCosts(), ValueDispatcher(), 0.0
        return self._observe()

    def step(self, action: Any) -> tuple[Arrays, float, bool, bool, dict[str, Any]]:
        """Each shown request is worth 1 + its action times its true value: nothing at -1, double at 1."""
        if not self._has_begun:
            raise gymnasium.error.ResetNeeded("call reset() before step()")
        action = np.asarray(action, np.float64)
        if action.shape != self.action_space.shape or not (abs(action) <= 1 + ROUNDING).all():
            raise InputError(f"an action is {self._sizes[0]} numbers from -1 to 1")
        action = action.clip(-1.0, 1.0)
        if seen := self.day.observe():
            values = seen.values.copy()
            values[self._shown] *= 1 + action[: len(self._shown)]
            self.day.step(self._dispatcher.decide(seen, values))
        arrays, info = self._observe()
        reward, self._rewarded = self.day.profit - self._rewarded, self.day.profit
        return arrays, reward, self.day.observe() is None, False, info

    def _observe(self) -> tuple[Arrays, dict[str, Any]]:
        """Decisions in which no value could matter are made without the agent."""
        seen = self.day.observe()
        while seen and not (len(seen.crowdshippers) and (seen.requests["carrier"] < 0).any()):
            seen = self.day.step(seen.solve())
        arrays = {name: np.zeros(space.shape, space.dtype) for name, space in self.observation_space.items()}
        if seen is None:
            return arrays, {"hidden_requests": 0}
        requests, people, routes = (
            seen.requests,
            seen.crowdshippers,
            NumberedRoutes.of(seen.problem, seen.plan),
        )
        free = np.flatnonzero(requests["carrier"] < 0)
        self._shown = free[np.argsort(requests["pickup"]["closes"][free], kind="stable")][: self._sizes[0]]
        soonest = np.argsort(people["destination"]["closes"], kind="stable")[: self._sizes[1]]
        more = requests["load"], seen.values, self._costs.estimate(seen)[0], routes.holders >= 0
        parcels = [*self._end(seen, requests["pickup"]), *self._end(seen, requests["delivery"]), *more]
        stops = np.bincount(routes.carriers, minlength=len(people))
        own = people["capacity"], people["rate"], people["hourly_rate"], stops
        trips = [*self._end(seen, people["origin"]), *self._end(seen, people["destination"]), *own]
        for name, columns, rows in (("request", parcels, self._shown), ("crowdshipper", trips, soonest)):
            arrays[f"{name}s"][: len(rows)] = np.column_stack(columns)[rows].clip(-LARGEST, LARGEST)
            arrays[f"{name}_mask"][: len(rows)] = 1
        arrays["hour"][0] = seen.now / HOUR
        return arrays, {"hidden_requests": len(free) - len(self._shown)}

    def _end(self, seen: Observation, visits: Rows) -> list[NDArray[np.float64]]:
        """Km east and north of the market's middle, and the window in hours from now."""
        east, north = visits["x"] - self._middle[0], visits["y"] - self._middle[1]
        if seen.problem.travel.geographic:
            across = np.radians((north + 180) % 360 - 180) * np.cos(np.radians(self._middle[0]))
            east, north = EARTH_RADIUS_KM * across, EARTH_RADIUS_KM * np.radians(east)
        hours = (((visits[name] - seen.now) / HOUR).clip(-FARTHEST, FARTHEST) for name in ("opens", "closes"))
        return [east, north, *hours]


gymnasium.register("Crowdship-v0", entry_point="simulation.gym:CrowdshipEnv")
