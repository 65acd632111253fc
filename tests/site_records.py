"""Synthetic accelerograms."""

import numpy as np


def record(seed, magnitude=6.5, duration=8.0, step=0.01):
    """A synthetic accelerogram: windowed noise with the spectrum of a Brune source."""
    frequency, time = np.fft.rfftfreq(4096, step), step * np.arange(4096)
    part = np.clip((time - 4) / (2 * duration), 0, None)
    noise = np.random.default_rng(seed).normal(size=4096) * part**1.25 * np.exp(-6.27 * part)
    corner = 10 ** (2.5 - 0.5 * magnitude)
    shape = frequency**2 / (1 + (frequency / corner) ** 2) * np.exp(-np.pi * 0.04 * frequency)
    motion = np.fft.irfft(np.fft.rfft(noise) * shape)
    return motion / motion.std() / 7
