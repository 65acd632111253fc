"""The secular functions of Rayleigh and Love waves, each with a count of the slower modes.

Written by hand: disba steps along the velocity until a sign changes, so it passes over two roots
within one step. Here the algorithm of Wittrick and Williams tells how many modes lie under any
trial velocity: as many as the ground's dynamic stiffness matrix has negative pivots, provided
that no layer is thicker than half a vertical S wavelength. Thicker ones are crossed in parts.

A `ground` is an array over (layer, property) of thickness, 1/Vp², 1/Vs² and density. Depth is
scaled by the wavenumber k, and stress by k c². The motion-stress vector is (horizontal motion,
vertical motion, shear stress, normal stress), and m12 to m34 are the minors of the two solutions
that decay in the half-space.
"""

import math

from numba import njit

from ..layers.arrays import HELPER, KERNEL, Array

_HUGE = 1e100


@njit(inline="always", **KERNEL)
def _crossing(square: float, span: float) -> tuple[float, float, float]:
    """cosh(r span) and sinh(r span) / r for r² = `square`, and the factor that bounds both."""
    root = math.sqrt(abs(square))
    if root * span < 1e-7:
        return 1.0, span, 1.0
    if square < 0:
        return math.cos(root * span), math.sin(root * span) / root, 1.0
    decay = math.exp(-root * span)
    return 0.5 + 0.5 * decay * decay, (0.5 - 0.5 * decay * decay) / root, decay


@njit(inline="always", **KERNEL)
def _parts(square: float, span: float) -> int:
    return 1 if square >= 0 else int(math.sqrt(-square) * span / 3) + 1


@njit(**HELPER)
def rayleigh(
    ground: Array, omega: float, velocity: float, most: int
) -> tuple[int, float, float, float]:
    """The count of slower modes, the secular function F, and F times the surface's compliance.

    The compliance is the vertical one, then the horizontal. Counting stops once it passes `most`,
    and the other results are then NaN.
    """
    c2, k = velocity * velocity, omega / velocity
    density = ground[-1, 3]
    ra, rb = math.sqrt(1 - c2 * ground[-1, 1]), math.sqrt(max(1 - c2 * ground[-1, 2], 0.0))
    g = 2 * density / (c2 * ground[-1, 2])
    t = g - density
    m12, m13, m34 = 1 - ra * rb, g * ra * rb - t, g * g * ra * rb - t * t
    m14, m23 = -density * rb, density * ra
    count = 0
    for layer in range(len(ground) - 2, -1, -1):
        if ground[layer, 0] <= 0:
            continue
        a2, b2, density = 1 - c2 * ground[layer, 1], 1 - c2 * ground[layer, 2], ground[layer, 3]
        g = 2 * density / (c2 * ground[layer, 2])
        t, unit = g - density, 1 / (density * density)
        parts = _parts(b2, k * ground[layer, 0])
        ca, sa, decay_a = _crossing(a2, k * ground[layer, 0] / parts)
        cb, sb, decay_b = _crossing(b2, k * ground[layer, 0] / parts)
        decay = decay_a * decay_b
        # The part's horizontal stiffness, with its far side clamped, is n23 / n12.
        n12 = 2 * (decay - ca * cb) + (1 + a2 * b2) * sa * sb
        n23 = density * (ca * sb - a2 * sa * cb)
        for _ in range(parts):
            soft = (n23 * m12 + m23 * n12) * m12 < 0
            was_negative = m12 < 0
            # As minors of the P and S potentials and their slopes, the two waves cross apart.
            own = (g * t * m12 + (g + t) * m13 - m34) * unit * decay
            x00, x01 = (g * g * m12 + 2 * g * m13 - m34) * unit, density * m14 * unit
            x10, x11 = -density * m23 * unit, (m34 - t * t * m12 - 2 * t * m13) * unit
            y00, y01 = ca * x00 - sa * x10, ca * x01 - sa * x11
            y10, y11 = ca * x10 - a2 * sa * x00, ca * x11 - a2 * sa * x01
            x00, x01 = cb * y00 - sb * y01, cb * y01 - b2 * sb * y00
            x10, x11 = cb * y10 - sb * y11, cb * y11 - b2 * sb * y10
            m12, m13 = x00 - x11 - 2 * own, (g + t) * own - t * x00 + g * x11
            m14, m23 = density * x01, -density * x10
            m34 = 2 * g * t * own + g * g * x11 - t * t * x00
            count += 1 if (m12 < 0) != was_negative else 2 if soft else 0
            if count > most:
                return count, math.nan, math.nan, math.nan
        size = abs(m12) + abs(m34)
        if not 1 / _HUGE < size < _HUGE:
            m12, m13, m14, m23, m34 = m12 / size, m13 / size, m14 / size, m23 / size, m34 / size
    count += 1 if (m34 < 0) != (m12 < 0) else 2 if m23 * m12 < 0 else 0
    return count, m34, m23, -m14


@njit(**HELPER)
def love(
    ground: Array, omega: float, velocity: float, most: int
) -> tuple[int, float, float, float]:
    """As `rayleigh`. The vertical compliance is 0."""
    c2, k = velocity * velocity, omega / velocity
    motion = 1.0
    force = ground[-1, 3] / (c2 * ground[-1, 2]) * math.sqrt(max(1 - c2 * ground[-1, 2], 0.0))
    count = 0
    for layer in range(len(ground) - 2, -1, -1):
        b2, rigidity = 1 - c2 * ground[layer, 2], ground[layer, 3] / (c2 * ground[layer, 2])
        parts = _parts(b2, k * ground[layer, 0])
        cb, sb, _ = _crossing(b2, k * ground[layer, 0] / parts)
        for _ in range(parts):
            above = cb * motion + sb * force / rigidity
            count += (above < 0) != (motion < 0)
            motion, force = above, cb * force + rigidity * b2 * sb * motion
            if count > most:
                return count, math.nan, math.nan, math.nan
        size = abs(motion) + abs(force)
        if not 1 / _HUGE < size < _HUGE:
            motion, force = motion / size, force / size
    return count + ((force < 0) != (motion < 0)), force, 0.0, motion


@njit(**HELPER)
def _traction(ground: Array, omega: float, velocity: float, shear: bool) -> tuple[float, float]:
    """The surface stresses of the P or S wave that decays in the half-space, at unit size."""
    c2, k = velocity * velocity, omega / velocity
    p, s = (0.0, 1.0) if shear else (1.0, 0.0)
    dp = -p * math.sqrt(1 - c2 * ground[-1, 1])
    ds = -s * math.sqrt(max(1 - c2 * ground[-1, 2], 0.0))
    r1 = r2 = r3 = r4 = 0.0
    for layer in range(len(ground) - 1, -1, -1):
        density = ground[layer, 3]
        g = 2 * density / (c2 * ground[layer, 2])
        t = g - density
        if layer < len(ground) - 1:
            a2, b2 = 1 - c2 * ground[layer, 1], 1 - c2 * ground[layer, 2]
            span = k * ground[layer, 0]
            ca, sa, _ = _crossing(a2, span)
            cb, sb, _ = _crossing(b2, span)
            lag = math.exp((math.sqrt(max(b2, 0.0)) - math.sqrt(max(a2, 0.0))) * span)
            p, dp, s, ds = g * r1 + r4, t * r2 + r3, g * r2 + r3, t * r1 + r4
            p, dp = ca * p - sa * dp, ca * dp - a2 * sa * p
            s, ds = lag * (cb * s - sb * ds), lag * (cb * ds - b2 * sb * s)
        r1, r2, r3, r4 = p - ds, s - dp, g * dp - t * s, g * ds - t * p
        size = abs(r1) + abs(r2) + (abs(r3) + abs(r4)) / g
        r1, r2, r3, r4 = r1 / size, r2 / size, r3 / size, r4 / size
    return r3, r4


@njit(**HELPER)
def ellipticity(ground: Array, omega: float, velocity: float) -> float:
    """Horizontal over vertical motion of the Rayleigh mode at `velocity`; retrograde is positive.

    By reciprocity, the stresses of any decaying solution do no work on the mode's motion. Unlike
    a ratio of minors, this stays accurate for a mode that is trapped under a stiff crust.
    """
    shear, normal = _traction(ground, omega, velocity, False)
    other_shear, other_normal = _traction(ground, omega, velocity, True)
    if abs(other_shear) + abs(other_normal) > abs(shear) + abs(normal):
        return other_normal / other_shear
    return normal / shear
