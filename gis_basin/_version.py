__version__ = "0.3.0"

FORMAT = 1
"""The version of stored layers and run records."""

PROJECT_FORMAT = 2
"""That of project files. `workflow.migration` brings earlier ones up to it."""

MODEL_FORMAT = 3
"""That of stored Models. Format 1 has no spread of velocity, and opens with none. Format 2 has
neither the draws of its horizons, nor the stations that it was fitted to."""
