__version__ = "0.1.0"

FORMAT = 1
"""The version of every stored format: project files, layers, models and run records."""
