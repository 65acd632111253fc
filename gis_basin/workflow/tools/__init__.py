"""The tools. Each module here declares some, and is found by itself."""

import importlib
import pkgutil

from ..declare import DECLARED, GROUPS

for _module in pkgutil.iter_modules(__path__):
    importlib.import_module(f"{__name__}.{_module.name}")

TOOLS = {tool.name: tool for tool in sorted(DECLARED, key=lambda tool: GROUPS.index(tool.group))}
"""By name, in the order of the work."""
