"""Surfaces and voxets in the formats of other programs."""
