"""Variograms, kriging and cross-validation."""
