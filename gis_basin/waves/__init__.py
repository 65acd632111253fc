"""The 3D finite-difference solver, and the experiments that are run with it."""
