"""Who turns up, on what terms, and how they will behave."""

from simulation.market.build import Market, build_market

__all__ = ["Market", "build_market"]
