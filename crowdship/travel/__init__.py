"""Distance and time between places."""

from crowdship.travel.base import Geometry, Place, Travel
from crowdship.travel.matrix import Matrix
from crowdship.travel.straight import GreatCircle, Planar

__all__ = ["Geometry", "GreatCircle", "Matrix", "Place", "Planar", "Travel"]
