"""Who turns up, and when."""

from simulation.market.build import Market, build_market

__all__ = ["Market", "build_market"]
