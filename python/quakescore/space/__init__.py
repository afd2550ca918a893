"""Where events are binned: grids, further axes and the named regions."""

from quakescore.space.axis import Axis
from quakescore.space.grid import Grid
from quakescore.space.quadtree import QuadtreeGrid
from quakescore.space.regular import RegularGrid

__all__ = ["Axis", "Grid", "QuadtreeGrid", "RegularGrid"]
