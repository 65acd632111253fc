"""Tool declarations, the project file, and its cached runner."""
