"""Train an agent with Stable-Baselines3, and set it beside the baselines on days that it has not seen.

    pip install stable-baselines3
    python benchmarks/policies/learn.py [STEPS]

PPO sees the hour and the size of the market, and sets three weights from which each request's action follows.
"""

import sys
from pathlib import Path
from time import perf_counter

import gymnasium
import numpy as np
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize

from simulation import load_scenario
from simulation.gym import REQUEST_COLUMNS
from simulation.runs.run import run_once
from simulation.study.analysis.statistics import paired

CITY = Path(__file__).resolve().parents[2] / "scenarios" / "city.toml"
SETTINGS = {"hindsight.enabled": False}
DAYS = range(1, 11)
VALUE, COST, CLOSES = map(REQUEST_COLUMNS.index, ("value", "opportunity_cost", "start_closes"))


class Weights(gymnasium.Wrapper):
    """A request's action is a constant, plus weights on its opportunity cost and on the time that it has."""

    def __init__(self) -> None:
        super().__init__(
            gymnasium.make("simulation.gym:Crowdship-v0", scenario=load_scenario(CITY, SETTINGS))
        )
        self.action_space, self.observation_space = (gymnasium.spaces.Box(-1.0, 1.0, (3,)) for _ in range(2))

    def reset(self, **arguments: object) -> tuple[np.ndarray, dict]:
        seen, info = self.env.reset(**arguments)
        return self._gist(seen), info

    def step(self, weights: np.ndarray) -> tuple:
        requests = self._requests
        cost, hours = requests[:, COST] / np.maximum(requests[:, VALUE], 1e-9), requests[:, CLOSES]
        seen, *rest = self.env.step(
            (0.2 * weights[0] + 2 * weights[1] * cost + 0.2 * weights[2] * hours).clip(-1, 1)
        )
        return self._gist(seen), *rest

    def _gist(self, seen: dict) -> np.ndarray:
        self._requests = seen["requests"]
        shares = [seen["hour"][0] / 24, seen["request_mask"].mean(), seen["crowdshipper_mask"].mean()]
        return np.array(shares, np.float32).clip(0, 1) * 2 - 1


def play(agent: PPO, day: int) -> float:
    env, profit, over = Weights(), 0.0, False
    seen = env.reset(options={"replication": day})[0]
    while not over:
        seen, reward, over, _, _ = env.step(agent.predict(seen, deterministic=True)[0])
        profit += reward
    return profit


def main(steps: int = 40_000) -> None:
    torch.set_num_threads(1)
    envs = VecNormalize(DummyVecEnv([Weights]), norm_obs=False)
    agent, began = (
        PPO("MlpPolicy", envs, n_steps=1024, seed=1, policy_kwargs={"log_std_init": -1}),
        perf_counter(),
    )
    agent.learn(steps)
    print(f"{agent.num_timesteps:,} steps, {agent.num_timesteps / (perf_counter() - began):.0f} a second\n")
    baselines = {
        "`rolling-horizon`": {},
        "The same without look-ahead, as an action of 0": {"dispatch.lookahead": False},
        "`matching`": {"dispatch.policy": "matching"},
    }
    profits = {
        name: [run_once(load_scenario(CITY, SETTINGS | keys), day).summary["profit"] for day in DAYS]
        for name, keys in baselines.items()
    }
    profits["PPO"] = [play(agent, day) for day in DAYS]
    print("| Policy | Profit | Against `rolling-horizon` |\n|---|--:|--:|")
    for name, own in profits.items():
        test = paired(np.array(own), np.array(profits["`rolling-horizon`"]))
        gap = f"{test.difference:+.1f} ({test.low:+.1f} to {test.high:+.1f})" if test.difference else ""
        print(f"| {name} | {np.mean(own):.1f} | {gap} |")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
