"""The shaking of the reference rock, which drives the maps of response spectra."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ..layers.arrays import Array, floats
from ..layers.units import GRAVITY
from ..runtime.errors import InputError, require_choice, require_positive
from ..site import random_vibration
from .design import codes
from .design.code_tables import code_of
from .empirical import Earthquake

PERIODS = np.array([0, 5, 7.5, 10, 15, 20, 25, 30, 40, 50, 60, 75, 85, 100, 120, 150, 200]) / 100
PERIODS = np.append(PERIODS, [2.5, 3, 4, 5])
"""Those of every result, in seconds. 0 stands for the PGA."""

USUAL = 6.5, 25e3  # the magnitude and distance behind a spectrum that states none
_SMALL = 5.5  # the magnitude up to which Eurocode 8 has the spectrum of type 2
_FINE = np.append(0, np.geomspace(0.03, 8, 45))


@dataclass(frozen=True, eq=False)
class RockMotion:
    """One level of shaking on the reference rock, as a response spectrum with 5% damping.

    Args:
        periods: In seconds. 0 stands for the PGA.
        psa: The pseudo-spectral acceleration at each, in m/s².
        name: What the level is called in maps; by default its PGA.
        magnitude: Shapes the motion beyond the periods.
        duration: Of the strong shaking, in seconds; by default that of the magnitude at 25 km.
        vs30: Of the rock on which it holds, in m/s, if that is known.

    Examples:
        >>> design = gb.RockMotion.eurocode8(pga=1.6)
        >>> design.name, round(float(design.spectrum([0.2])[0]), 1)
        ('0.16g', 4.0)
    """

    periods: ArrayLike
    psa: ArrayLike
    _: KW_ONLY
    name: str = ""
    magnitude: float = USUAL[0]
    duration: float = 0.0
    vs30: float | None = None
    _earthquake: Earthquake | None = field(default=None, repr=False)
    _spectrum_type: int | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        periods, psa = floats(self.periods, "periods"), floats(self.psa, "psa")
        if periods.ndim != 1 or periods.shape != psa.shape or np.unique(periods).size < 3:
            raise InputError("A rock spectrum needs a psa at each of three periods or more.")
        if not ((periods >= 0) & (psa > 0) & np.isfinite(periods + psa)).all():
            raise InputError("A rock spectrum needs periods of 0 s or more, and a positive psa.")
        if np.unique(periods).size < periods.size:
            raise InputError("The spectrum has a period twice. Tell spectra apart by their level.")
        if psa.max() > 10 * GRAVITY:
            raise InputError(f"The rock's psa reaches {psa.max():.0f} m/s². State its true unit.")
        if not 2 <= self.magnitude <= 9.6:
            raise InputError(f"A magnitude of {self.magnitude} is outside 2 to 9.6.")
        lasting = self.duration or random_vibration.shaking_duration(self.magnitude, USUAL[1])
        require_positive(duration=lasting)
        order = periods.argsort()
        vars(self).update(periods=periods[order], psa=psa[order], duration=lasting)
        vars(self).update(name=self.name or f"{self.pga / GRAVITY:.2g}g")

    @classmethod
    def eurocode8(cls, pga: float, *, spectrum_type: int = 1) -> "RockMotion":
        """The code's elastic spectrum on ground of type A, for a PGA in m/s².

        Type 2 is for regions whose hazard comes from magnitudes up to 5.5, and type 1 for others.
        """
        require_positive(pga=pga)
        require_choice("spectrum_type", spectrum_type, (1, 2))
        return _of_table(code_of("EC8"), pga, spectrum_type)

    @classmethod
    def from_earthquake(
        cls, magnitude: float, distance: float, *, vs30: float = 760.0, model: str = "BSSA14"
    ) -> "RockMotion":
        """The median of an empirical ground-motion model, for a vertical strike-slip rupture.

        Args:
            magnitude: The moment magnitude.
            distance: To the rupture, in metres.
            vs30: Of the reference rock, in m/s.
            model: "BSSA14", "ASK14", "CB14", "CY14" or "ASB14".
        """
        earthquake = Earthquake(magnitude, distance, model)
        periods = np.unique(np.round([*_FINE, *PERIODS], 4))
        return cls(
            periods,
            np.exp(earthquake.logs(periods, vs30)[:-1]),
            name=f"M{magnitude:g}_{distance / 1000:g}km",
            magnitude=magnitude,
            duration=random_vibration.shaking_duration(magnitude, distance),
            vs30=vs30,
            _earthquake=earthquake,
        )

    @property
    def pga(self) -> float:
        """In m/s²."""
        return float(self.spectrum([0])[0])

    def spectrum(self, periods: ArrayLike) -> Array:
        """The PSA in m/s². Between and beyond the given periods it follows the motion's own."""
        wanted, known = floats(periods, "periods"), np.asarray(self.periods)
        misfit = np.log(self.psa / self._peaks(known)[:-2])
        at, given = (np.log(np.maximum(own, 0.01)) for own in (wanted, known))
        return self._peaks(wanted)[:-2] * np.exp(np.interp(at, given, misfit))

    def _peaks(self, periods: Array) -> Array:
        gains = random_vibration.filters(periods)
        return random_vibration.peaks(self._power, self.duration, gains)

    @cached_property
    def _power(self) -> Array:
        own = np.asarray(self.periods), np.asarray(self.psa), self.duration, self.magnitude
        return random_vibration.compatible_power(*own)


def _sampled(shape: codes.Shape) -> tuple[Array, Array]:
    periods = np.unique(np.round([*_FINE, *PERIODS, *np.minimum(shape[2:], _FINE[-1])], 4))
    return periods, shape(periods)


def _of_table(code: codes.Code, pga: float, kind: int) -> RockMotion:
    shape = code.shape(code.classes[code.rock_class(code.reference_vs30)], pga, kind)
    magnitude = USUAL[0] if kind == 1 else _SMALL
    return RockMotion(
        *_sampled(shape), magnitude=magnitude, vs30=code.reference_vs30, _spectrum_type=kind
    )


def of_code(code: codes.Code, spectrum_type: int | None) -> RockMotion:
    """The shape of a code's spectrum on its rock, for a PGA of 1 m/s².

    A code without one gets that of Eurocode 8, and ASCE 7-22 gets it without its last corner.
    """
    motion = _of_table(code if code.spectra else code_of("EC8"), 1.0, spectrum_type or 1)
    if code.form == "eurocode":
        return replace(motion, vs30=code.reference_vs30)
    rock = code_of("EC8").shape("A", 1.0, spectrum_type)
    shape = codes.asce_shape(rock.plateau, rock.plateau * rock.tc, codes.ASCE_LONGEST)
    return RockMotion(*_sampled(shape), magnitude=motion.magnitude, vs30=code.reference_vs30)


def periods_with(extra: ArrayLike, code: codes.Code, usual: Array = PERIODS) -> Array:
    """The usual periods, with these and with those that the code's factors FA need."""
    extra = np.ravel(floats(extra, "periods"))
    if not ((extra == 0) | ((extra >= 0.02) & (extra <= 10))).all():
        raise InputError("periods must be from 0.02 to 10 s.")
    bands = [own for low, high in code.fa_periods for own in (*np.arange(low, high, 0.1), high)]
    return np.unique(np.round([*usual, *extra, *bands], 6))


def spectrum_type_of(motions: Sequence[RockMotion], given: int | None) -> int | None:
    """Of Eurocode 8: the motions' own, or that which is given, or that of a small earthquake."""
    stated = {motion._spectrum_type for motion in motions} | {given}
    if {1, 2} <= stated:
        raise InputError("The shaking has spectra of both types. Give one spectrum_type a step.")
    for kind in stated - {None}:
        require_choice("spectrum_type", kind, (1, 2))
        return kind
    return 2 if all(one._earthquake and one.magnitude <= _SMALL for one in motions) else None


def scaled(motion: RockMotion, pga: float) -> RockMotion:
    """The same shape of spectrum with another PGA."""
    require_positive(pga=pga)
    return replace(motion, psa=np.asarray(motion.psa) * pga / motion.pga, name="", _earthquake=None)


def filtered(motion: RockMotion, gain: Array, vs30: float) -> RockMotion:
    """The same level on rock of another Vs30, which multiplies its power by `gain`."""
    gains = random_vibration.filters(np.asarray(motion.periods))[:-2]
    before, after = (
        random_vibration.peaks(motion._power * own, motion.duration, gains) for own in (1, gain)
    )
    return replace(motion, psa=motion.psa * after / before, vs30=vs30)
