"""From TOML to one validated, immutable value."""

from simulation.scenario.load import load_scenario, to_toml, with_settings
from simulation.scenario.schema import Scenario

__all__ = ["Scenario", "load_scenario", "to_toml", "with_settings"]
