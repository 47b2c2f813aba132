"""The command line: it parses, calls and prints. Heavy imports wait until a command needs them."""

from simulation.cli.commands import main

__all__ = ["main"]
