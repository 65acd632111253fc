"""The dock for looking at H/V curves, profiles, sections and voxets."""
