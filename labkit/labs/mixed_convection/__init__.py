"""Lab 4: mixed convection."""

from . import checks as check
from . import figures as draw
from . import rig, studies, tables

__all__ = ["check", "draw", "rig", "studies", "tables"]
