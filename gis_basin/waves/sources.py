"""Sources of waves. Positions are in the model's CRS, and depths in metres below the ground."""

from dataclasses import KW_ONLY, dataclass, fields

import numpy as np

from ..layers.arrays import Array
from ..runtime.errors import InputError, require_choice, require_positive
from .pulses import Pulse


def _check(source: "Source") -> None:
    values = {item.name: getattr(source, item.name) for item in fields(source)}
    if not isinstance(pulse := values.pop("pulse"), Pulse):
        raise InputError(
            f"pulse must be a gb.Gaussian, Ricker, Brune or SampledPulse, not {pulse!r}."
        )
    for name, value in values.items():
        if name != "wave" and value is not None and not np.isfinite(value):
            raise InputError(f"The source's {name} is {value}.")
    if (values["depth"] or 0) < 0:
        raise InputError(f"A depth counts down from the ground, so it cannot be {values['depth']}.")


@dataclass(frozen=True)
class _AtPoint:
    x: float
    y: float
    depth: float
    _: KW_ONLY
    pulse: Pulse

    def __post_init__(self) -> None:
        _check(self)  # type: ignore[arg-type]


@dataclass(frozen=True, kw_only=True)
class Force(_AtPoint):
    """A force at a point, as a source for `simulate`. Each component is multiplied by the pulse.

    Args:
        x: The easting in the model's CRS, in metres.
        y: The northing.
        depth: Metres below the ground.
        pulse: The time function, such as a `Ricker`.
        east: In newtons.
        north: In newtons.
        up: In newtons.

    Examples:
        >>> hammer = gb.Force(500_200, 5_000_100, 0, up=-1e4, pulse=gb.Ricker(10))
    """

    east: float = 0.0
    north: float = 0.0
    up: float = 0.0


@dataclass(frozen=True, kw_only=True)
class MomentTensor(_AtPoint):
    """A moment tensor at a point, on the axes east, north and up, as a source for `simulate`.

    Args:
        x: As in `Force`.
        y: As in `Force`.
        depth: As in `Force`.
        pulse: The moment's rate, such as a `Gaussian` or a `Brune`.
        ee: The east-east component, in N m like all six.
        nn: The north-north component.
        uu: The up-up component.
        en: The east-north component.
        eu: The east-up component.
        nu: The north-up component.
    """

    ee: float = 0.0
    nn: float = 0.0
    uu: float = 0.0
    en: float = 0.0
    eu: float = 0.0
    nu: float = 0.0

    def _tensor(self) -> Array:
        return np.array([self.ee, self.nn, self.uu, self.en, self.eu, self.nu])


@dataclass(frozen=True, kw_only=True)
class DoubleCouple(_AtPoint):
    """An earthquake at a point, as a source for `simulate`. The angles are those of Aki and
    Richards (2002).

    Args:
        x: As in `Force`.
        y: As in `Force`.
        depth: As in `Force`.
        pulse: The moment's rate, such as a `Gaussian` or a `Brune`.
        strike: In degrees clockwise from north. The fault dips to the right of it.
        dip: In degrees from the horizontal, from 0 to 90.
        rake: The direction of slip in degrees: 90 is a thrust, −90 a normal fault, 0 left-lateral.
        moment: The seismic moment, in N m.

    Examples:
        A thrust of magnitude 4 at a depth of 3 km:

        >>> slip = dict(strike=40, dip=30, rake=90, moment=1.3e15)
        >>> quake = gb.DoubleCouple(500_200, 5_000_100, 3000, pulse=gb.Brune(2), **slip)
    """

    strike: float
    dip: float
    rake: float
    moment: float

    def __post_init__(self) -> None:
        super().__post_init__()
        require_positive(moment=self.moment)
        if not 0 <= self.dip <= 90:
            raise InputError(f"dip is from 0 to 90 degrees, not {self.dip}.")

    def _tensor(self) -> Array:
        return self.moment * fault_tensor(self.strike, self.dip, self.rake)


def moment_magnitude(moment: float) -> float:
    """The inverse of `seismic_moment`."""
    return float(np.log10(moment) - 9.1) / 1.5


def seismic_moment(magnitude: float) -> float:
    """In N m, of a moment magnitude (Hanks and Kanamori 1979)."""
    if not -3 <= magnitude <= 10:
        raise InputError(f"magnitude is the moment magnitude, which cannot be {magnitude:g}.")
    return 10 ** (1.5 * magnitude + 9.1)


def fault_axes(strike: Array | float, dip: Array | float) -> Array:
    """Along the strike, down the dip, and out of the footwall, over (3, ..., east north up)."""
    strike, dip = np.broadcast_arrays(np.radians(strike), np.radians(dip))
    along = np.stack([np.sin(strike), np.cos(strike), 0 * dip], axis=-1)
    down = np.stack(
        [np.cos(strike) * np.cos(dip), -np.sin(strike) * np.cos(dip), -np.sin(dip)], axis=-1
    )
    return np.array([along, down, np.cross(down, along)])


def fault_tensor(strike: Array | float, dip: Array | float, rake: Array | float) -> Array:
    """The six components of a unit moment, as `MomentTensor` has them, on the last axis."""
    (along, down, normal), angle = fault_axes(strike, dip), np.radians(rake)[..., None]
    slip, one, other = (
        np.cos(angle) * along - np.sin(angle) * down,
        [0, 1, 2, 0, 0, 1],
        [0, 1, 2, 1, 2, 2],
    )
    return np.asarray(normal[..., one] * slip[..., other] + slip[..., one] * normal[..., other])


@dataclass(frozen=True, kw_only=True)
class PlaneWave:
    """A plane wave that rises vertically, as a source for `simulate`.

    Args:
        pulse: Its shape as it leaves `depth`. A free surface doubles it.
        amplitude: The particle velocity is this many m/s times the pulse.
        wave: "s" or "p".
        azimuth: The direction in which an S wave moves the ground, clockwise from north.
        depth: Where it starts; by default just under the deepest horizon. It is level, and its
            depth counts from the lowest ground.
    """

    pulse: Pulse
    amplitude: float = 1.0
    wave: str = "s"
    azimuth: float = 90.0
    depth: float | None = None

    def __post_init__(self) -> None:
        require_choice("wave", self.wave, ("s", "p"))
        _check(self)


Source = Force | MomentTensor | DoubleCouple | PlaneWave
