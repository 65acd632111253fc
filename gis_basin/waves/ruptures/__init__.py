"""Finite ruptures: as sources of the solver, and drawn from a magnitude and a fault."""
