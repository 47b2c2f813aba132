"""Travel on the roads of an OpenStreetMap extract."""

from crowdship.travel.roads.travel import CREDIT, Roads

__all__ = ["CREDIT", "Roads"]
