"""Nearly constant Q from two relaxation mechanisms (Liu, Anderson and Kanamori 1976).

The compliance is J(ω) = Ju (1 + Σ Y ωl / (ωl + iω)), with Y = loss × (1 ± tilt × loss) for the slow
and the fast mechanism. The tilt keeps Q level at low Q, where the modulus rises across the band.

In this form the memory variables follow the stress, which the solver holds, and not the strain
rate, which it would have to sum. Stability asks for far shorter steps than the mechanisms need, so
they act only every few steps. They then take the stress in the middle of that step, of which the
scheme's energy is a plain square, and so they can only take energy away.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import optimize

from ...layers.arrays import Array

LOWEST_Q = 5.0


@dataclass(frozen=True)
class Attenuation:
    """Constant Q from `low` to `high` Hz, for velocities that hold at `reference` Hz."""

    low: float
    high: float
    reference: float

    @cached_property
    def _band(self) -> Array:
        return np.geomspace(self.low, self.high, 41)

    @cached_property
    def _shape(self) -> tuple[Array, float]:
        """The mechanisms' frequencies and the tilt that keep Q = 10 most nearly level."""

        def ripple(guess: Array) -> float:
            modulus = _modulus(*unpack(guess), 0.15, self._band)
            return float(np.ptp(np.log(np.abs(modulus.imag / modulus.real))))

        def unpack(guess: Array) -> tuple[Array, float]:
            return np.sqrt(self.low * self.high) * np.exp([-guess[0], guess[0]]), float(guess[1])

        start = [0.4 * np.log(self.high / self.low) + 0.3, 1.0]
        bounds = [(0.3, 5), (0, 2)]
        return unpack(optimize.minimize(ripple, start, method="Nelder-Mead", bounds=bounds).x)

    @cached_property
    def _table(self) -> tuple[Array, Array, Array]:
        """For a range of losses: 1 / Q in the middle of its ripple, and Mu / (ρ v²)."""
        loss = np.linspace(0, 0.45, 451)
        modulus = _modulus(*self._shape, loss[:, None], self._band)
        inverse_q = modulus.imag / modulus.real
        slowness = (_modulus(*self._shape, loss, self.reference) ** -0.5).real
        return loss, (inverse_q.max(axis=1) + inverse_q.min(axis=1)) / 2, slowness**2

    def loss(self, inverse_q: Array) -> Array:
        return np.interp(inverse_q, self._table[1], self._table[0])

    def stiffening(self, loss: Array) -> Array:
        """The unrelaxed modulus over the one at the reference frequency."""
        return np.interp(loss, self._table[0], self._table[2])

    def quality(self, q: float, frequency: Array) -> Array:
        """The Q that the solver has at each frequency, where `q` is asked for."""
        modulus = _modulus(*self._shape, self.loss(np.array(1 / q)), frequency)
        return modulus.real / modulus.imag

    def error(self) -> float:
        """The largest relative error of Q in the band."""
        return max(float(np.abs(self.quality(q, self._band) / q - 1).max()) for q in (10, 1000))

    def cadence(self, time_step: float, highest: float, *, smooth: bool) -> int:
        """Every how many steps the mechanisms act, for waves of up to `highest` Hz.

        The stress around a point source is so sharp that it would radiate their rhythm. No wave
        on the grid is as quick as every second step. A `smooth` wavefield allows every sixth.
        """
        in_a_period, rarest = (20, 6) if smooth else (60, 2)
        steps = 1 / (max(self.high, highest) * time_step)
        return int(np.clip(steps / in_a_period, 1, rarest))

    def coefficients(self, interval: float) -> Array:
        """The share of its way that each mechanism goes in `interval` seconds, and the tilt."""
        turn = 2 * np.pi * self._shape[0] * interval
        return np.array([*turn / (1 + turn / 2), self._shape[1]], "f4")


def _modulus(
    mechanisms: Array, tilt: float, loss: Array | float, frequency: Array | float
) -> Array:
    slow, fast = (own / (own + 1j * np.asarray(frequency)) for own in mechanisms)
    return 1 / (1 + loss * ((1 + tilt * loss) * slow + (1 - tilt * loss) * fast))
