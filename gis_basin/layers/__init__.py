"""What every package shares: errors, CRS rules, grids, profiles and the shape of layers."""
