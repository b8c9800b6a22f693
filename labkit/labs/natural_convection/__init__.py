"""Lab 3: natural convection."""

from . import checks as check
from . import figures as draw
from . import rig, studies, tables

__all__ = ["check", "draw", "rig", "studies", "tables"]
