"""The variogram: a GSTools covariance model in this project's conventions."""

from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cache, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from ..layers.arrays import Array, floats
from ..runtime.errors import InputError, require_choice, require_positive
from ._kernels import correlation_at

MODELS = ("exponential", "spherical", "matern", "gaussian")
"""In the order of the codes in `_kernels`."""

_NODES = np.linspace(0, 1, 4097)  # of a table of correlations, in √(lag / (1 + lag))


@dataclass(frozen=True)
class Variogram:
    """How values differ with distance.

    Args:
        model: "exponential", "spherical", "matern" (smoothness 3/2) or "gaussian".
        sill: The variance of the correlated part; the nugget comes on top.
        range: Metres along `azimuth` at which the correlation falls to 5% (spherical: to 0).
        nugget: The variance at scales below the point spacing. The points' own errors are apart.
        ratio: The range across `azimuth` over the range along it, above 0 and up to 1.
        azimuth: The direction of the longest range, in degrees clockwise from north.
        vertical_range: In three dimensions, the range straight down.
        table: The correlations of any other model, as `from_gstools` sets them.

    Examples:
        >>> gb.Variogram("spherical", sill=4, range=1000)([500, 2000]).round(2).tolist()
        [2.75, 4.0]
    """

    model: str
    _: KW_ONLY
    sill: float
    range: float
    nugget: float = 0.0
    ratio: float = 1.0
    azimuth: float = 0.0
    vertical_range: float | None = None
    table: Array | None = field(default=None, compare=False, repr=False)

    def __post_init__(self) -> None:
        if self.table is None:
            require_choice("The variogram model", self.model, MODELS)
        require_positive(sill=self.sill, range=self.range, vertical_range=self.vertical_range or 1)
        if not (0 <= self.nugget < np.inf and 0 < self.ratio <= 1 and np.isfinite(self.azimuth)):
            raise InputError("A variogram needs nugget ≥ 0, 0 < ratio ≤ 1 and a finite azimuth.")

    def __call__(self, distance: ArrayLike) -> Array:
        """The semivariance at distances in metres along `azimuth`."""
        return self.to_gstools().variogram(floats(distance, "distance"))

    @classmethod
    def from_gstools(cls, model: Any) -> "Variogram":
        """Any `gstools.CovModel` of two or three dimensions in metres, which dips nowhere.

        Args:
            model: Every function that takes a Variogram takes it as it is, too.
        """
        if model.dim not in (2, 3) or model.latlon or any(model.angles[1:]):
            raise InputError("A GSTools model needs dim=2 or 3, in metres, turned only on the map.")
        lags = _NODES[:-1] ** 2 / (1 - _NODES[:-1] ** 2)
        faded = np.append(model.correlation(lags * model.len_scale) <= 0.05, True).argmax()
        span = model.len_scale * lags[min(int(faded), len(lags) - 1)]
        across, *down = np.array(model.anis).tolist()
        return cls(
            model.name.lower(),
            sill=model.var,
            range=span * max(across, 1),
            nugget=model.nugget,
            ratio=min(across, 1 / across),
            azimuth=float(90 * (across <= 1) - np.degrees(model.angles[0])) % 180,
            vertical_range=span * down[0] if down else None,
            table=np.append(model.correlation(lags * span), 0),
        )

    def to_gstools(self) -> Any:
        """The same model as a `gstools.CovModel`."""
        down = [self.vertical_range / self.range] if self.vertical_range else []
        return _gstools_kind(self.model, self.table)(
            dim=2 + len(down),
            var=self.sill,
            len_scale=length_scale(self),
            nugget=self.nugget,
            anis=[self.ratio, *down],
            angles=np.radians(90 - self.azimuth),
        )


def described(variogram: Variogram) -> dict[str, Any]:
    """Its numbers and its name, as attributes of a layer."""
    return {k: v for k, v in vars(variogram).items() if k != "table" and v is not None}


def resized(variogram: Variogram, factor: float) -> Variogram:
    return replace(variogram, sill=variogram.sill * factor, nugget=variogram.nugget * factor)


def length_scale(variogram: Variogram) -> float:
    """GSTools' `len_scale` of the variogram."""
    return variogram.range / (_range_in_scales(variogram.model) if variogram.table is None else 1)


def scaled(variogram: Variogram, places: Array) -> Array:
    """Positions in the frame where the variogram is isotropic with a length scale of 1."""
    angle, axes = np.radians(variogram.azimuth), np.eye(places.shape[1])
    along, across = [np.sin(angle), np.cos(angle)], [np.cos(angle), -np.sin(angle)]
    axes[:2, :2] = np.array([along, across]).T / [1, variogram.ratio]
    axes[2:] *= variogram.range / (variogram.vertical_range or np.inf)
    return places @ (axes / length_scale(variogram))


def kernel_form(variogram: Variogram) -> Array:
    """The model as the kernels take it: its code, and then any table."""
    if variogram.table is None:
        return np.append(MODELS.index(variogram.model), 0 * _NODES)
    return np.append(len(MODELS), variogram.table)


def _gstools_kind(model: str, table: Any) -> Any:
    import gstools

    if table is None:
        kind = getattr(gstools, model.capitalize())
        return partial(kind, nu=1.5) if model == "matern" else kind

    class Tabulated(gstools.CovModel):
        def cor(self, lag: Array) -> Any:
            return np.interp(np.sqrt(lag / (1 + lag)), _NODES, table)

    return Tabulated


@cache
def _range_in_scales(model: str) -> float:
    if model == "spherical":
        return 1.0
    return float(brentq(lambda lag: correlation_at.py_func(MODELS.index(model), lag) - 0.05, 1, 9))
