"""The command `gis-basin`."""

from .commands import main

__all__ = ["main"]
