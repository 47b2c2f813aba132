"""The files that hold a problem: one module for each format, on one layer that reads tables."""

from crowdship.formats.instance import read_instance
from crowdship.formats.thesis import write_instance

__all__ = ["read_instance", "write_instance"]
