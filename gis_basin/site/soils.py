"""How soil softens and damps as it is strained, and how strong it is."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..layers.arrays import Array, floats
from ..runtime.errors import InputError

ATMOSPHERE = 101_325.0  # Pa
FIRST_DECADE, PER_DECADE = -4, 20
_STRAINS = 10.0 ** (FIRST_DECADE + np.arange(8 * PER_DECADE) / PER_DECADE)  # over the reference
_REFERENCE = 1e-3  # the reference strain of curves that do not depend on stress


class Tables(NamedTuple):
    """Soils as the kernels take them.

    Attributes:
        modulus: G / Gmax over (soil, strain), where the strain is relative to a reference strain.
        damping: What the damping ratio exceeds its least value by, likewise.
        scaling: For each soil the reference strain at a mean effective stress of 1 atm and its
            exponent of that stress, then the same two of the least damping.
        strength: For each soil its cohesion in Pa and the tangent of its friction angle. The first
            is NaN where the strength is to be estimated, and infinite where it sets no limit.
    """

    modulus: Array
    damping: Array
    scaling: Array
    strength: Array


@dataclass(frozen=True)
class Soil(ABC):
    _: KW_ONLY
    strength: float | None = None
    friction_angle: float | None = None

    def __post_init__(self) -> None:
        cohesion, angle = self.strength, self.friction_angle
        if np.ndim(cohesion or 0) or np.ndim(angle or 0):
            raise InputError("A soil has one strength. Give a list with the soil of each layer.")
        if angle is not None and not (angle == 0 or 5 <= angle <= 60):
            raise InputError(f"friction_angle is in degrees, from 5 to 60, not {angle}.")
        if cohesion is not None and not (cohesion >= 1000 or (cohesion == 0 and angle)):
            raise InputError(f"strength is in Pa and not kPa, 1,000 or more, unlike {cohesion}.")
        if angle == 0 and not cohesion:
            raise InputError("A soil without friction needs a strength.")

    def curves(self, strain: ArrayLike, stress: float = ATMOSPHERE) -> tuple[Array, Array]:
        """G / Gmax and the damping ratio at strains, under a mean effective stress in Pa.

        They are not yet corrected for strength, which needs the layer's Vs.
        """
        (modulus,), (damping,), ((reference, rise, least, fall),), _ = tables([self])
        relative = np.log(floats(strain, "strain") / (reference * (stress / ATMOSPHERE) ** rise))
        found = [np.interp(relative, np.log(_STRAINS), values) for values in (modulus, damping)]
        return found[0], found[1] + least * (stress / ATMOSPHERE) ** fall

    def _of_layers(self, count: int) -> list["Soil"]:
        """The soil of each of so many layers."""
        return [self] * count

    def _strength(self) -> tuple[float, float]:
        if self.strength is None and self.friction_angle is None:
            return np.inf if isinstance(self, SoilCurves) else np.nan, 0
        return self.strength or 0, np.tan(np.radians(self.friction_angle or 0))

    @abstractmethod
    def _table(self) -> tuple[Array, Array, Sequence[float]]: ...


@dataclass(frozen=True)
class _Plastic(Soil):
    plasticity: float | Sequence[float] = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        values = floats(self.plasticity, "plasticity")
        values = values[:-1] if values.ndim == 1 and np.isnan(values[-1:]).any() else values
        if values.ndim > 1 or not values.size or not ((values >= 0) & (values <= 200)).all():
            raise InputError("plasticity is an index in per cent, from 0 to 200.")
        if 0 < values.max() < 1:
            raise InputError("plasticity is an index in per cent: give 20, not 0.2.")
        kept = tuple(values.tolist()) if values.ndim else float(values)
        object.__setattr__(self, "plasticity", kept)

    def _of_layers(self, count: int) -> list[Soil]:
        if not isinstance(self.plasticity, tuple):
            return [self] * count
        if len(self.plasticity) not in (count, count + 1):
            raise InputError(f"plasticity has {len(self.plasticity)} values for {count} layers.")
        return [replace(self, plasticity=value) for value in self.plasticity[:count]]

    @property
    def _index(self) -> float:
        if not isinstance(self.plasticity, float):
            raise InputError("Here plasticity is one number, not one for each layer.")
        return self.plasticity


@dataclass(frozen=True)
class Darendeli(_Plastic):
    """The curves of Darendeli (2001) for 10 cycles at 1 Hz. They stiffen with the effective stress.

    Args:
        plasticity: The plasticity index in per cent: one number, or one for each layer. Sand and
            gravel have 0.
        ocr: The overconsolidation ratio.
        strength: The undrained shear strength in Pa, or the cohesion beside a friction angle. At
            large strains the curves are bent to reach it. By default it is estimated from Vs and
            the stress. `math.inf` leaves the curves as they were published.
        friction_angle: In degrees.

    Examples:
        At its reference strain of 0.0352%, sand under 1 atm has half its modulus.

        >>> modulus, damping = gb.Darendeli(plasticity=0).curves(0.000352)
        >>> round(float(modulus), 2)
        0.5
    """

    ocr: float = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        if np.ndim(self.ocr) or not 1 <= self.ocr < np.inf:
            raise InputError(f"ocr must be one number, 1 or more, not {self.ocr}.")

    def _table(self) -> tuple[Array, Array, Sequence[float]]:
        strain, curvature = _STRAINS, 0.919
        modulus = 1 / (1 + strain**curvature)
        # Masing's damping of a plain hyperbola, in per cent, and its correction for the curvature.
        masing = 100 / np.pi * (4 * (strain - np.log1p(strain)) * (1 + strain) / strain**2 - 2)
        terms = [[-1.1143, 1.8618, 0.2523], [0.0805, -0.0710, -0.0095], [-0.0005, 0.0002, 0.0003]]
        corrected = sum(np.polyval(c, curvature) * masing**n for n, c in enumerate(terms, 1))
        damping = (0.6329 - 0.0057 * np.log(10)) * modulus**0.1 * corrected / 100
        reference = (0.0352 + 0.0010 * self._index * self.ocr**0.3246) / 100
        least = (0.8005 + 0.0129 * self._index * self.ocr**-0.1069) / 100
        return modulus, np.maximum.accumulate(damping), (reference, 0.3483, least, -0.2889)


# At strains of 0.001% to 1%, in steps of half a decade, by plasticity index. Damping in per cent.
_PLASTICITIES = (0, 15, 30, 50, 100, 200)
_MODULI = (
    (0.96, 0.88, 0.70, 0.47, 0.26, 0.11, 0.03),
    (0.99, 0.94, 0.81, 0.64, 0.41, 0.22, 0.10),
    (1.00, 0.98, 0.90, 0.75, 0.53, 0.35, 0.17),
    (1.00, 1.00, 0.95, 0.84, 0.67, 0.47, 0.25),
    (1.00, 1.00, 0.98, 0.92, 0.81, 0.63, 0.37),
    (1.00, 1.00, 1.00, 0.96, 0.89, 0.75, 0.53),
)
_DAMPINGS = (
    (1, 3.0, 5.4, 9.8, 15.0, 20.3, 24.0),
    (1, 2.6, 4.5, 7.5, 11.6, 16.0, 20.0),
    (1, 2.1, 3.8, 5.9, 8.8, 12.5, 16.9),
    (1, 1.8, 2.9, 4.3, 6.2, 9.5, 13.5),
    (1, 1.5, 2.0, 2.9, 4.1, 6.5, 9.8),
    (1, 1.3, 1.6, 2.1, 3.0, 4.8, 8.1),
)


@dataclass(frozen=True)
class VuceticDobry(_Plastic):
    """The curves of Vucetic and Dobry (1991), interpolated between their plasticity indices.

    They end at a strain of 1%, and do not depend on stress.

    Args:
        plasticity: The plasticity index in per cent: one number, or one for each layer.
        strength: As for `Darendeli`.
        friction_angle: In degrees.
    """

    def _table(self) -> tuple[Array, Array, Sequence[float]]:
        modulus, damping = (
            [np.interp(self._index, _PLASTICITIES, column) for column in np.transpose(values)]
            for values in (_MODULI, _DAMPINGS)
        )
        strain = (10 ** np.arange(-5.5, -1.9, 0.5)).tolist()
        return SoilCurves(strain, [1, *modulus], [d / 100 for d in (1, *damping)])._table()


@dataclass(frozen=True)
class SoilCurves(Soil):
    """Curves of your own, straight in the logarithm of strain and level beyond their ends.

    Args:
        strain: Rising shear strains, as fractions: 0.001 is 0.1%.
        modulus: G / Gmax at each.
        damping: The damping ratio at each, as a fraction.
        strength: As for `Darendeli`, but without it or a friction angle the curves stay as given.
        friction_angle: In degrees.

    Examples:
        >>> peat = gb.SoilCurves(strain=[1e-5, 1e-3], modulus=[1, 0.6], damping=[0.02, 0.08])
        >>> [round(float(value), 2) for value in peat.curves(1e-4)]
        [0.8, 0.05]
    """

    strain: Sequence[float]
    modulus: Sequence[float]
    damping: Sequence[float]

    def __post_init__(self) -> None:
        super().__post_init__()
        names = "strain", "modulus", "damping"
        strain, modulus, damping = (floats(getattr(self, name), name) for name in names)
        if (
            strain.ndim != 1
            or strain.size < 2
            or not strain.shape == modulus.shape == damping.shape
        ):
            raise InputError("strain, modulus and damping need equally many values, two or more.")
        if not ((np.diff(strain, prepend=0) > 0).all() and strain[-1] <= 0.2):
            raise InputError("The strains must rise, and be fractions: give 0.01 for 1%.")
        if not ((modulus > 0) & (modulus <= 1.001)).all():
            raise InputError("modulus is G / Gmax, above 0 and at most 1.")
        if not ((damping >= 0) & (damping < 0.45)).all():
            raise InputError("damping is a fraction from 0 to 0.45: give 0.05 for 5%.")
        for name, values in zip(names, (strain, modulus, damping), strict=True):
            object.__setattr__(self, name, tuple(values.tolist()))

    def _table(self) -> tuple[Array, Array, Sequence[float]]:
        at, known = np.log(_STRAINS * _REFERENCE), np.log(self.strain)
        modulus, damping = (np.interp(at, known, own) for own in (self.modulus, self.damping))
        return modulus, damping - damping[0], (_REFERENCE, 0, damping[0], 0)


def tables(soils: Sequence[Soil]) -> Tables:
    rows = [(*soil._table(), soil._strength()) for soil in soils or [Darendeli()]]
    return Tables(*(np.array(values, float) for values in zip(*rows, strict=True)))


def by_layer(soil: Soil | Sequence[Soil | None] | None, count: int) -> tuple[Tables, Array]:
    """The tables of `count` layers' soils, and each layer's row in them; −1 for a linear one."""
    each: list[Soil | None] = [None] * count
    if isinstance(soil, Soil):
        each = [*soil._of_layers(count)]
    elif isinstance(soil, Sequence) and len(soil) in (count, count + 1):
        each = [*soil[:count]]
    elif soil is not None:
        raise InputError(f"soil is one soil, such as gb.Darendeli(20), or a list of {count}.")
    if not all(own is None or isinstance(own, Soil) for own in each):
        raise InputError("A soil is a gb.Darendeli, gb.VuceticDobry or gb.SoilCurves, or None.")
    distinct = list(dict.fromkeys(own for own in each if own is not None))
    rows = [-1 if own is None else distinct.index(own) for own in each]
    return tables(distinct), np.array(rows, np.int64)
