"""Cases times replications: workers, resuming, and statistics."""

from simulation.study.run import run_study

__all__ = ["run_study"]
