"""Numba kernels of the equivalent-linear response.

Columns of ground are arrays over (column, layer), ending in the half-space. `soil` is each layer's
row in the `Tables`, or −1 where it stays linear.
"""

import numpy as np
from numba import njit, prange

from ..layers.arrays import HELPER, KERNEL, Array
from ._layers import complex_velocity, delayed, f4, passage, product, upwards
from ._sublayers import Sublayers, strained, sublayers
from .random_vibration import peak
from .soils import Tables

STRAIN_RATIO = 0.65  # the effective strain over the peak
_GREATEST_STRAIN = 0.05  # beyond it the curves are level, so that the iteration stays finite


@njit(**HELPER)
def compatible(tables: Tables, cut: Sublayers, j: int, strain: float) -> tuple[float, float]:
    """G / Gmax and the damping ratio of a sublayer at this peak strain."""
    modulus, damping = strained(tables, cut, j, min(STRAIN_RATIO * strain, _GREATEST_STRAIN))
    return modulus, min(cut.least[j] + damping, 0.49)


@njit(**HELPER)
def _downwards(
    frequency: Array,
    time: complex,
    ratio: complex,
    real: Array,
    imaginary: Array,
    through: Array,
    middle: Array,
) -> None:
    """Carry the downgoing over the upgoing wave, `real + i imaginary`, through a layer.

    Over the power of the upgoing wave under the layer, `through` is that at its top, and `middle`
    that of the two waves' difference in its middle.
    """
    seconds, loss, p, q, i = passage(time, ratio)
    for k in range(len(frequency)):
        dr, di, size = delayed(frequency[k], seconds, loss)
        mr, mi = product(real[k], imaginary[k], dr, di)
        br, bi = product(mr, mi, dr, di)
        ur, ui = product(br, bi, q, -i)
        wr, wi = product(br, bi, p, i)
        inverse = f4(1) / ((p + ur) ** 2 + (i + ui) ** 2)
        real[k], imaginary[k] = product(q + wr, wi - i, (p + ur) * inverse, -(i + ui) * inverse)
        through[k] = size * size * inverse
        middle[k] = size * inverse * ((f4(1) - mr) ** 2 + mi * mi)


@njit(**HELPER)
def _through(frequency: Array, time: complex, ratio: complex, back: Array, parts: Array) -> None:
    """As `_downwards`, but with the phases. Each pair of rows is a complex number.

    Over the upgoing wave under the layer, `parts` are that at its top, the sum of the two waves
    there, and their difference in its middle.
    """
    seconds, loss, p, q, i = passage(time / 2, ratio)
    for k in range(len(frequency)):
        hr, hi, _ = delayed(frequency[k], seconds, loss)
        dr, di = product(hr, hi, hr, hi)
        mr, mi = product(back[0, k], back[1, k], dr, di)
        br, bi = product(mr, mi, dr, di)
        ur, ui = product(br, bi, q, -i)
        wr, wi = product(br, bi, p, i)
        inverse = f4(1) / ((p + ur) ** 2 + (i + ui) ** 2)
        nr, ni = (p + ur) * inverse, -(i + ui) * inverse
        tr, ti = product(dr, di, nr, ni)
        parts[0, k], parts[1, k] = tr, ti
        parts[2, k], parts[3, k] = product(tr, ti, f4(1) + back[0, k], back[1, k])
        hr, hi = product(hr, hi, nr, ni)
        parts[4, k], parts[5, k] = product(hr, hi, f4(1) - mr, -mi)
        back[0, k], back[1, k] = product(q + wr, wi - i, nr, ni)


@njit(**KERNEL)
def layer_spectra(
    cut: Sublayers,
    state: Array,
    frequency: Array,
    spectrum: Array,
    within: bool,
    strain: Array,
    motion: Array,
) -> None:
    """Fill the Fourier spectra of the strain amid each sublayer, and of the motion at its top.

    `state` is G / Gmax and the damping over (sublayer, 2), and `spectrum` that of the acceleration
    on an outcrop or `within` the half-space's top. `motion` may have fewer rows than there are.
    """
    count, size = len(cut.vs) - 1, len(frequency)
    velocity = np.array(
        [complex_velocity(cut.vs[j], state[j, 0], state[j, 1]) for j in range(count + 1)]
    )
    back, parts = np.zeros((2, size), f4), np.empty((count, 6, size), f4)
    back[0] = 1
    for j in range(count):
        ratio = cut.density[j] * velocity[j] / (cut.density[j + 1] * velocity[j + 1])
        _through(frequency, cut.thickness[j] / velocity[j], ratio, back, parts[j])
    real, imaginary, slow = np.empty(size, f4), np.empty(size, f4), np.zeros(size, f4)
    for k in range(size):
        both = complex(1 + back[0, k], back[1, k])
        up = spectrum[k] / (both if within else 2.0)
        real[k], imaginary[k], slow[k] = up.real, up.imag, 1 / frequency[k] if k else 0
        if len(motion) > count:
            motion[count, k] = up * both
    for j in range(count - 1, -1, -1):
        own, scale = parts[j], -0.5j / (np.pi * velocity[j])
        sr, si, out = f4(scale.real), f4(scale.imag), strain[j].view(f4)
        if j < len(motion):
            top = motion[j].view(f4)
            for k in range(size):
                top[2 * k], top[2 * k + 1] = product(real[k], imaginary[k], own[2, k], own[3, k])
        for k in range(size):
            ar, ai = product(real[k], imaginary[k], own[4, k], own[5, k])
            out[2 * k], out[2 * k + 1] = product(ar, ai, sr * slow[k], si * slow[k])
        for k in range(size):
            ar, ai = product(real[k], imaginary[k], own[0, k], own[1, k])
            heard = abs(ar) + abs(ai) > f4(1e-20)  # or the numbers would get subnormal, and slow
            real[k], imaginary[k] = ar if heard else f4(0), ai if heard else f4(0)


@njit(**KERNEL)
def states(tables: Tables, cut: Sublayers, strain: Array) -> Array:
    """`compatible` over (sublayer, 2), with the half-space last."""
    found = np.empty((len(cut.vs), 2))
    for j in range(len(found)):
        found[j, 0], found[j, 1] = compatible(tables, cut, j, strain[j] if j < len(strain) else 0.0)
    return found


@njit(**HELPER)
def _strain_sums(
    frequency: Array, width: Array, power: Array, through: Array, middle: Array
) -> tuple[float, float, float, float]:
    """The integrals for `peak`, of a layer's strain × 4π Vs. `power` moves up to its top."""
    m0 = m1 = m2 = squares = f4(0)
    for k in range(len(frequency)):
        own = max(power[k] * middle[k] / (frequency[k] * frequency[k]), f4(1e-15))
        part = own * width[k]
        m0, m1 = m0 + part, m1 + part * frequency[k]
        m2, squares = m2 + part * frequency[k] * frequency[k], squares + part * own
        power[k] = max(power[k] * through[k], f4(1e-15))
    return m0, m1, m2, squares


@njit(**HELPER)
def _iterate(
    frequency: Array,
    width: Array,
    cut: Sublayers,
    tables: Tables,
    rock: tuple[complex, Array, Array],
    incoming: Array,
    size: float,
    duration: float,
    strain: Array,
    power: Array,
    tolerance: float,
    iterations: int,
) -> bool:
    """Bring the soil's `strain` to rest, and leave the `power` at the ground. False if it fails."""
    thickness, vs, density = cut.thickness, cut.vs, cut.density
    count, (impedance, back_real, back_imaginary) = len(strain), rock
    work = np.empty((2, count + 1, len(frequency)), f4)
    real, imaginary = work[0, count], work[1, count]
    modulus, damping, velocity = np.ones(count), np.ones(count), np.empty(count, np.complex128)
    for iteration in range(iterations + 1):
        change = 0.0
        for j in range(count):
            softened, damped = compatible(tables, cut, j, strain[j])
            change = max(change, abs(softened / modulus[j] - 1))
            change = max(change, abs(damped - damping[j]) / (damped + 1e-4))
            modulus[j], damping[j] = softened, damped
            velocity[j] = complex_velocity(vs[j], softened, damped)
        if iteration and (change < tolerance or iteration == iterations):
            return change < tolerance
        real[:], imaginary[:] = 1, 0
        for j in range(count):
            below = density[j + 1] * velocity[j + 1] if j + 1 < count else impedance
            time, ratio = thickness[j] / velocity[j], density[j] * velocity[j] / below
            _downwards(frequency, time, ratio, real, imaginary, work[0, j], work[1, j])
        for k in range(len(frequency)):
            er, ei = product(back_real[k], back_imaginary[k], real[k], imaginary[k])
            power[k] = incoming[k] / ((f4(1) - er) ** 2 + ei * ei)
        for j in range(count - 1, -1, -1):
            m0, m1, m2, squares = _strain_sums(frequency, width, power, work[0, j], work[1, j])
            strain[j] = size * peak(m0, m1, m2, squares, duration) / (4 * np.pi * abs(velocity[j]))
    return False


@njit(parallel=True, **KERNEL)
def shaken(
    thickness: Array,
    vs: Array,
    density: Array,
    damping: Array,
    soil: Array,
    tables: Tables,
    water_table: Array,
    frequency: Array,
    width: Array,
    gain: Array,
    spectra: Array,
    sizes: Array,
    durations: Array,
    tolerance: float,
    iterations: int,
) -> tuple[Array, Array, Array]:
    """The response of columns to motions of their outcropping half-space.

    The power of a motion is its row of `spectra` × its size squared × the column's row of `gain`.

    Returns:
        Over (column, motion): the power spectrum at the ground over the size squared, the greatest
        peak strain, and whether the iteration converged.
    """
    shape = (len(vs), len(sizes))
    result = np.empty((*shape, len(frequency)), f4)
    greatest, converged = np.empty(shape), np.empty(shape, np.bool_)
    for c in prange(len(vs)):
        column = thickness[c], vs[c], density[c], damping[c], soil[c]
        cut = sublayers(*column, tables, water_table[c], 0.01, 0.1)
        found = result[c], greatest[c], converged[c]
        motions = gain[c % len(gain)], spectra, sizes, durations
        _column(frequency, width, cut, tables, motions, found, tolerance, iterations)
    return result, greatest, converged


@njit(**HELPER)
def _column(
    frequency: Array,
    width: Array,
    cut: Sublayers,
    tables: Tables,
    motions: tuple[Array, Array, Array, Array],
    found: tuple[Array, Array, Array],
    tolerance: float,
    iterations: int,
) -> None:
    """One column of `shaken`. It has no expressions of whole arrays, which compile slowly."""
    (gain, spectra, sizes, durations), (result, greatest, converged) = motions, found
    own, speed, mass, rows, least = cut.thickness, cut.vs, cut.density, cut.soil, cut.least
    count, size = len(own) - 1, len(frequency)
    while count and rows[count - 1] < 0:
        count -= 1
    # What lies under the last soil is linear, and is passed only once.
    real, imaginary, incoming = np.zeros(size, f4), np.zeros(size, f4), np.zeros(size, f4)
    passed, strain = np.ones(size, f4), np.zeros(count)
    below = mass[-1] * complex_velocity(speed[-1], 1.0, least[-1])
    for j in range(len(own) - 2, count - 1, -1):
        velocity = complex_velocity(speed[j], 1.0, least[j])
        ratio, below = mass[j] * velocity / below, mass[j] * velocity
        upwards(frequency, own[j] / velocity, ratio, real, imaginary, passed)
    for m in range(len(sizes)):
        # That of the motion before is the first guess, unless it was far too weak to tell.
        for j in range(count):
            strain[j] *= sizes[m] / sizes[m - 1] * (sizes[m] < 1e4 * sizes[m - 1])
        for k in range(size):
            incoming[k] = passed[k] * gain[k] * spectra[m, k]
        converged[m] = _iterate(
            frequency,
            width,
            cut,
            tables,
            (below, real, imaginary),
            incoming,
            sizes[m],
            durations[m],
            strain,
            result[m],
            tolerance,
            iterations,
        )
        greatest[m] = 0
        for j in range(count):
            greatest[m] = max(greatest[m], strain[j] * (rows[j] >= 0))
