"""The tools, in the order of the work. Importing a module registers those in it."""

# isort: off
from . import survey, depth, surfaces, model, maps

# isort: on
from ..declare import TOOLS

__all__ = ["TOOLS", "depth", "maps", "model", "surfaces", "survey"]
