"""The continuous 3D model: horizons, units with their laws, and ways to sample it."""
