"""The ground under one site: depth from f0, laws of depth, and the 1D response."""
