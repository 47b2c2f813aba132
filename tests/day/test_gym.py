"""The Gymnasium environment."""

import json
import pickle
from copy import deepcopy

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from gymnasium.wrappers import RescaleAction
from pytest import approx

from crowdship import InputError
from simulation import load_scenario
from simulation.gym import REQUEST_COLUMNS
from tests.helpers import ROOT

NAME = "simulation.gym:Crowdship-v0"


def city(requests=30, **settings):
    sizes = {"market.requests": requests, "market.crowdshippers": 40, "hindsight.enabled": False}
    return load_scenario(ROOT / "scenarios" / "city.toml", sizes | settings)


def play(env, agent, **reset):
    seen, rewards, over = env.reset(**reset)[0], [], False
    while not over:
        assert seen in env.observation_space
        seen, reward, over, _, _ = env.step(agent(seen))
        rewards.append(reward)
    return rewards


def test_it_passes_gymnasium_s_own_check():
    check_env(gymnasium.make(NAME, scenario=city()).unwrapped)


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"dispatch.epoch": 0, "pay": {"rule": "adaptive"}},
        {"promises": {"answer_within": "20min", "penalty": 3}, "backup": {"vans": 1, "courier_fee": 9}},
        {"disruption": {"cancel_share": 0.2, "no_show_share": 0.2, "travel_noise": 0.3, "late_penalty": 1}},
        {"market.requests": 0},
    ],
)
def test_rewards_add_up_to_the_days_profit_and_repeat_from_a_seed(settings):
    env, runs = gymnasium.make(NAME, scenario=city(**settings), max_requests=3), []
    for _ in range(2):
        env.action_space.seed(1)
        runs.append(play(env, lambda seen: env.action_space.sample(), seed=5))
    assert runs[0] == runs[1]
    assert sum(runs[0]) == approx(env.unwrapped.day.results().summary["profit"])


def test_values_decide_what_is_carried():
    env = gymnasium.make(NAME, scenario=city())
    nothing, true = (play(env, lambda _, a=a: np.full(100, a), options={"replication": 1}) for a in (-1, 0))
    assert sum(nothing) == 0 < sum(true)
    assert env.unwrapped.day.results().summary["replication"] == 1


def test_masks_say_which_rows_count_and_the_most_urgent_come_first():
    env = gymnasium.make(NAME, scenario=city(**{"market.request_notice": "24h"}), max_requests=20)
    seen, info = env.reset(seed=1)
    assert (seen["request_mask"].sum(), info["hidden_requests"]) == (20, 10)
    assert (np.diff(seen["requests"][:, REQUEST_COLUMNS.index("start_closes")]) >= 0).all()
    assert not seen["crowdshippers"][seen["crowdshipper_mask"] == 0].any()
    with pytest.raises(InputError, match="20 numbers from -1 to 1"):
        env.step(np.full(20, np.nan))


@pytest.mark.parametrize("mode", ["sync", "async"])
def test_a_vector_environment_plays_different_days_and_starts_again(mode):
    envs = gymnasium.make_vec(NAME, 2, mode, scenario=city(5))
    seen, days = envs.reset(seed=1)[0], 0
    assert (seen["requests"][0] != seen["requests"][1]).any()
    while days < 4:
        days += envs.step(np.zeros((2, 100), np.float32))[2].sum()
    envs.close()


def test_it_follows_gymnasium_s_conventions():
    file = str(ROOT / "scenarios" / "city.toml")
    assert "simulation.gym:CrowdshipEnv" in gymnasium.make(NAME, scenario=file).spec.to_json()
    env = gymnasium.make(NAME, scenario=city(5), render_mode=None, max_requests=np.int64(4))
    env = RescaleAction(env, np.float32(0.1), np.float32(0.9))
    env.reset(options={"replication": np.int64(3)})
    while not env.step(env.action_space.high)[2]:
        pass
    assert json.dumps(env.unwrapped.day.results().summary["replication"]) == "3"
    with pytest.raises(InputError, match="no option 'replications'; did you mean 'replication'"):
        env.reset(options={"replications": 3})


@pytest.mark.parametrize("copy", [deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_goes_on_as_the_original_does(copy):
    env = gymnasium.make(NAME, scenario=city(10))
    env.reset(seed=1)
    for _ in range(5):
        env.step(np.full(100, -0.5))

    def rest(env):
        rewards, over = [], False
        while not over:
            _, reward, over, _, _ = env.step(np.zeros(100))
            rewards.append(reward)
        return rewards, env.reset()[0]["hour"]

    assert rest(copy(env)) == rest(env)


def orders_of(dates, folder, **settings):
    rows = [f"38.41,27.11,38.42,27.12,2024-05-{day} 08:00" for day in dates]
    (folder / "orders.csv").write_text(
        "\n".join(["pickup_lat,pickup_lon,delivery_lat,delivery_lon,created_at", *rows])
    )
    market = {"market.request_file": folder / "orders.csv", "market.crowdshippers": 2}
    return gymnasium.make(
        NAME, scenario=load_scenario(None, market | settings | {"hindsight.enabled": False})
    )


@pytest.mark.parametrize(("dates", "settings"), [([13], {}), ([13, 14], {"market.date": "each"})])
def test_training_on_the_days_for_testing_is_not_silent(dates, settings, tmp_path):
    env = orders_of(dates, tmp_path, **settings)
    with pytest.warns(UserWarning, match="the very rows of orders.csv"):
        env.reset(seed=1)


@pytest.mark.filterwarnings("error:Training")
def test_training_keeps_to_the_dates_after_the_scenarios_own(tmp_path):
    env, dates = orders_of([13, 14, 15, 16], tmp_path, replications=2, **{"market.date": "each"}), set()
    for seed in range(6):
        play(env, lambda seen: np.zeros(100), seed=seed)
        dates.add(env.unwrapped.day.results().summary["date"])
    assert dates == {"2024-05-15", "2024-05-16"}
