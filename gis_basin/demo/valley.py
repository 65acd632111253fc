"""The synthetic valley's truth. It uses none of the code that the demo puts to the test.

`east` and `north` are metres from the south-west corner. The valley runs from west to east and
is open at both ends.
"""

import numpy as np

from ..layers.arrays import Array

CRS = "EPSG:32632"
CORNER = np.array([410_000.0, 5_126_000.0])
SIZE = np.array([3000.0, 1800.0])


def axis(east: Array) -> Array:
    return 900 + 130 * np.sin(east / 620 + 0.4)


def half_width(east: Array) -> Array:
    return 520 + 110 * np.cos((east - 1250) / 560)


def across(east: Array, north: Array) -> Array:
    """The position in the valley, from −1 on its south edge to 1 on its north edge."""
    return (north - axis(east)) / half_width(east)


def ground(east: Array, north: Array) -> Array:
    side = np.abs(across(east, north))
    wall = np.maximum(side - 1, 0) * half_width(east)
    gullies = 1 + 0.12 * np.sin(east / 130 + north / 310) + 0.07 * np.sin(east / 53)
    return 640 + 0.004 * east + 5 * np.minimum(side, 1) ** 2 + 0.55 * wall * gullies


def bedrock_depth(east: Array, north: Array) -> Array:
    """A trough that ice has overdeepened in the west, steeper on its north side."""
    side = np.clip(across(east, north), -1, 1)
    deepest = (
        105
        + 70 * np.exp(-(((east - 1150) / 600) ** 2))
        + 20 * np.exp(-(((east - 2550) / 300) ** 2))
    )
    return deepest * (1 - side**2) * (1 + 0.25 * side)


def alluvium_depth(east: Array, north: Array) -> Array:
    side = np.clip(across(east, north), -1, 1)
    return np.minimum((11 + 3 * np.sin(east / 420)) * (1 - side**4), bedrock_depth(east, north))


def response(east: Array, north: Array, frequency: Array, wave: str) -> Array:
    """Surface over outcrop for vertical "s" or "p" waves, by propagating motion and stress."""
    soft, deep = float(alluvium_depth(east, north)), float(bedrock_depth(east, north))
    edges = np.concatenate([[0], np.linspace(soft, deep, 25)])
    depth = (edges[1:] + edges[:-1]) / 2
    vs = np.where(depth < soft, 280, 850 - 470 * np.exp(-0.008 * depth))
    speed, rock = (vs, 2000) if wave == "s" else (1.11 * vs + 1290, 3600)
    speed = speed * (1 + 0.5j / np.where(depth < soft, 15, 25))
    density = np.where(depth < soft, 1800, 2000)
    motion, stress = np.ones(len(frequency), complex), np.zeros(len(frequency), complex)
    for thickness, velocity, impedance in zip(np.diff(edges), speed, density * speed, strict=True):
        phase = 2 * np.pi * frequency * thickness / velocity
        motion, stress = (
            motion * np.cos(phase) + stress * np.sin(phase) / impedance,
            stress * np.cos(phase) - motion * np.sin(phase) * impedance,
        )
    return 1 / (motion - 1j * stress / (2600 * rock))
