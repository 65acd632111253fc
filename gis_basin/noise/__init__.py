"""Ambient noise: spectra, H/V and the SESAME criteria."""
