"""The simulated day: SimPy processes that emit events."""
