"""The response of flat layers to one record, by each method."""

from collections.abc import Sequence
from functools import cached_property
from typing import Literal, get_args

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy import fft

from .. import priors
from ..layers.arrays import Array
from ..layers.profile import Profile
from ..layers.units import GRAVITY
from ..runtime.errors import InputError, require_choice, warn
from .accelerograms import accelerogram
from .columns import Column, Response
from .equivalent_linear import equivalent_linear, linear
from .matching import filtered_to
from .nonlinear import Mesh
from .soils import Soil
from .spectra import spectra

Method = Literal["best", "linear", "equivalent-linear", "nonlinear"]
Motion = Literal["outcrop", "within"]

STRAIN_LIMIT = 0.004
"""The peak strain beyond which the equivalent-linear method is biased (Kaklamanos et al. 2013)."""

_JOINED = np.geomspace(0.02, 10, 160)  # seconds: the periods at which two records are joined


class Analysis:
    """A column that is ready for any number of records."""

    def __init__(self, column: Column, within: bool, tolerance: float) -> None:
        self.tables, self.cut = column.tables, column.cut()
        self.within, self.tolerance = within, tolerance
        if within and len(column.vs) > 1 and not self.cut.least[:-1].any():
            raise InputError(
                "Above a borehole's sensor, layers without damping ring for ever. Give them a Qs, "
                "or a soil."
            )

    @cached_property
    def _mesh(self) -> Mesh:
        return Mesh(self.tables, self.cut)

    def parts(self, method: str, record: Array, step: float) -> list[Response]:
        """The response by a method or, where the method is a mean, its two parts."""
        if len(self.cut.vs) == 1:
            none = np.zeros(0)
            return [Response(record, none, none, np.abs(record).max(keepdims=True), none, none)]
        if method == "nonlinear":
            return [self._mesh.response(record, step, self.within)]
        own, found = (self.tables, self.cut, record, step, self.within), []
        softens = method != "linear" and (self.cut.soil >= 0).any()
        if softens:
            found.append(equivalent_linear(*own, self.tolerance))
        return found if softens and method != "best" else [*found, linear(*own)]


def mean(values: Sequence[Array], strain: Array | float) -> Array:
    """Of what the `parts` of an analysis give, whose first has this greatest strain.

    The linear part makes up for too much damping. It takes nothing from what softening adds.
    """
    share = priors.LINEAR_SHARE / np.maximum(strain / priors.FAILING_STRAIN, 1) ** 0.5
    return values[0] * np.maximum(values[-1] / values[0].clip(1e-30), 1) ** share


def joined(parts: Sequence[Response]) -> Response:
    """The mean of the stresses and peak accelerations. The rest is of the softened soil."""
    strain = parts[0].strain.max(initial=0)
    stress, pga = (mean([getattr(one, key) for one in parts], strain) for key in ("stress", "pga"))
    return parts[0]._replace(stress=stress, pga=pga)


def surface_record(parts: Sequence[Response], step: float) -> Array:
    """A record whose response spectrum is the `mean` of the parts'.

    The linear one is filtered causally to the mean Fourier spectrum, and then smoothly to that of
    the responses.
    """
    records = [one.acceleration for one in parts]
    if len(records) == 1 or not records[0].any():
        return records[0]
    count, strain = max(map(len, records)), parts[0].strain.max()
    length = fft.next_fast_len(2 * count, real=True)
    soft, stiff = (fft.rfft(own, length) for own in records)
    sizes = [np.hypot(np.abs(own), 1e-4 * np.abs(stiff).max()) for own in (soft, stiff)]
    gain = np.log(mean(sizes, strain) / sizes[1])
    cepstrum = fft.irfft(gain, length)[: length // 2]
    cepstrum[1:] *= 2
    record = fft.irfft(stiff * np.exp(fft.rfft(cepstrum, length)), length)[:count]
    periods = _JOINED[2.5 * step <= _JOINED]
    if not len(periods):
        return record
    target = mean([spectra(own[None], step, periods, 2)[0] for own in records], strain)
    return filtered_to(record, step, periods, target, 12, 2)


def site_response(
    profile: Profile,
    acceleration: ArrayLike,
    time_step: float | None = None,
    *,
    soil: Soil | Sequence[Soil | None] | None = None,
    water_table: float = 0.0,
    method: Method = "best",
    motion: Motion = "outcrop",
) -> xr.Dataset:
    """The motion at the ground, for vertical SH waves in soil that softens as it is strained.

    Thick layers are split. At small strains a layer has the damping of its curves or that of its
    Qs, whichever is greater. The half-space stays linear. Mean effective stresses take K0 = 0.5.

    Args:
        profile: The layers.
        acceleration: One horizontal component, in m/s² or as `read_record` gives it. A sensor's
            offset is removed, and a column of times is dropped.
        time_step: In seconds. A record, or a column of times, has its own.
        soil: The curves of all layers, such as `Darendeli(plasticity=20)`, or a list with those of
            each layer. None is linear.
        water_table: Its depth in metres.
        method: "linear" keeps the moduli and damping of small strains. "equivalent-linear" iterates
            them to fit 0.65 of each peak strain. "nonlinear" follows the soil's loops in time.
            Real strong shaking lies between the first two, so "best" gives a record whose response
            spectrum is the geometric mean of theirs, or the equivalent-linear one where that is
            higher. Its strains are the equivalent-linear ones.
        motion: Whether the record is of an "outcrop" of the half-space, or was made "within" the
            ground, by a sensor in a borehole at the half-space's top.

    Returns:
        `acceleration` at the ground over `time`, in m/s². It goes on after the record's end until
        the ground is quiet. Over `layer`, without the half-space: `peak_strain` as a fraction, at
        that strain `modulus` (G / Gmax) and `damping`, the `peak_stress` in Pa, and the `pga` at
        the layer's top.

    Examples:
        >>> clay = gb.Profile([20, 0], vp=[1500, 2500], vs=[180, 1000], density=[1800, 2300])
        >>> time = np.arange(0, 10, 0.01)
        >>> rock = np.sin(12 * time) * np.exp(-((time - 4) ** 2))
        >>> found = gb.site_response(clay, rock, 0.01, soil=gb.Darendeli(20), water_table=2)
        >>> bool(found.modulus[0] < 0.5)
        True
    """
    if not isinstance(profile, Profile):
        raise InputError(f"Expected a gb.Profile, not a {type(profile).__name__}.")
    require_choice("method", method, get_args(Method))
    require_choice("motion", motion, get_args(Motion))
    record, step = shaking(acceleration, time_step)
    if len(record) > 1:
        raise InputError(
            'acceleration has two components. Give one at a time, as record.sel(component="east").'
        )
    analysis = Analysis(Column.of(profile, soil, water_table), motion == "within", 0.001)
    parts, layer = analysis.parts(method, record[0], step), analysis.cut.layer[:-1]
    found, ground = joined(parts), surface_record(parts, step)
    if found.change:
        warn(
            f"The iteration did not converge: moduli or damping still change by {found.change:.1%}."
        )
    members = [np.flatnonzero(layer == i) for i in range(len(profile.vs) - 1)]
    worst = [own[found.strain[own].argmax()] for own in members]
    beyond = (found.strain > STRAIN_LIMIT) & (analysis.cut.soil[:-1] >= 0)
    if beyond.any() and method != "nonlinear":
        warn(
            f"The strain reaches {found.strain.max():.2%}, first passing {STRAIN_LIMIT:.1%} in the "
            f"layer at {profile.top[layer[beyond.argmax()]]:g} m. The soil is near its strength, "
            'and needs a nonlinear analysis. Give method="nonlinear".'
        )
    by_layer = {
        "peak_strain": (found.strain[worst], "Peak strain", "1"),
        "modulus": (found.modulus[worst], "G / Gmax", "1"),
        "damping": (found.damping[worst], "Damping ratio", "1"),
        "peak_stress": ([found.stress[own].max() for own in members], "Peak shear stress", "Pa"),
        "pga": (found.pga[[own[0] for own in members]], "Peak acceleration", "m/s2"),
    }
    return xr.Dataset(
        {"acceleration": ("time", ground, {"long_name": "Acceleration", "units": "m/s2"})}
        | {k: ("layer", v, {"long_name": n, "units": u}) for k, (v, n, u) in by_layer.items()},
        {
            "time": ("time", step * np.arange(ground.size), {"units": "s"}),
            "top": ("layer", profile.top[:-1], {"long_name": "Depth of the top", "units": "m"}),
        },
    )


def shaking(acceleration: ArrayLike, time_step: float | None) -> tuple[Array, float]:
    """The horizontal samples in m/s² over (component, time), and the time between them."""
    record, step, size = accelerogram(acceleration, time_step, horizontal=True)
    if (greatest := size * np.abs(record).max()) > 5 * GRAVITY:
        raise InputError(f"acceleration reaches {greatest:.0f}, but must be in m/s², not cm/s².")
    return size * record, step
