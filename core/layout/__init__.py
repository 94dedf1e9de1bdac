"""Where each bus is drawn, with y pointing up. Works on an invalid feeder too."""

from core.layout.forest import Forest, Points, Position, forest_of
from core.layout.geographic import geographic_positions
from core.layout.schematic import schematic_positions

__all__ = [
    "Forest", "Points", "Position", "forest_of", "geographic_positions", "schematic_positions",
]  # fmt: skip
