"""Figures of measured and theoretical curves of surface waves."""

from collections.abc import Callable, Iterator

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..layers.wave_curves import mode_label
from .drawing import BLUE, GREY, RED, log_axes, panels

FREQUENCY = "Frequency (Hz)"

_SHEET = 20
_TITLES = {"ellipticity": "Ellipticity", "hv": "H/V"}


def dispersion(curve: xr.Dataset) -> Figure:
    """The curve over what it was picked from, beside whatever else its method measured."""
    extras = [name for name in _EXTRAS if name in curve and curve[name].notnull().any()]
    figure, axes = panels(len(extras), len(extras), 4.2 if len(extras) < 3 else 3.4)
    for panel, name in zip(axes, extras, strict=True):
        _EXTRAS[name](panel, curve, name)
        panel.set_xlabel(FREQUENCY)
    return figure


def _velocity(axes: Axes, curve: xr.Dataset, _: str) -> None:
    f, velocity = curve.frequency.values, curve.velocity.values
    if "image" in curve:
        axes.pcolormesh(f, curve.trial_velocity, curve.image.T, cmap="Blues", vmin=0, vmax=1.3)
    for name in curve.part.values if "part" in curve.dims else ():
        own = curve.part_velocity.values[list(curve.part.values).index(name)]
        axes.plot(f, own, linewidth=3, alpha=0.7, label=name)
    label = mode_label(curve)
    axes.errorbar(f, velocity, curve["std"], fmt=".", color="k", linewidth=0.6, ms=4, label=label)
    if "min_wavelength" in curve.attrs:
        limits = curve.min_wavelength, curve.max_wavelength
        text = f"Wavelengths {limits[0]:,.3g} and {limits[1]:,.0f} m"
        for wavelength, name in zip(limits, (text, None), strict=True):
            axes.plot(f, f * wavelength, "--", color=RED, linewidth=0.8, label=name)
    axes.set(ylim=(np.nanmin(velocity) / 1.7, np.nanmax(velocity) * 1.7), ylabel="Velocity (m/s)")
    axes.set_xlim(f.min() / 1.03, f.max() * 1.03)
    axes.legend(loc="upper right")
    log_axes(axes)


def _spac(axes: Axes, curve: xr.Dataset, _: str) -> None:
    from scipy.special import j0

    for ring in curve.spac[:5]:
        radius = float(ring.radius)
        (line,) = axes.plot(ring.frequency, ring, ".", ms=4, label=f"{radius:.3g} m")
        theory = j0(2 * np.pi * curve.frequency * radius / curve.velocity)
        axes.plot(ring.frequency, theory, color=line.get_color(), linewidth=1)
    axes.set_ylabel("SPAC coefficient, and J0 of the picks")
    axes.legend()
    log_axes(axes, "x")


def _directions(axes: Axes, curve: xr.Dataset, _: str) -> None:
    axes.plot(curve.frequency, curve.back_azimuth, ".", color=BLUE)
    axes.set(ylim=(0, 360), yticks=range(0, 361, 90), ylabel="Waves come mostly from (degrees)")
    log_axes(axes, "x")


def _noise(axes: Axes, curve: xr.Dataset, _: str) -> None:
    axes.plot(curve.frequency, 100 * curve.noise_ratio, ".", color=BLUE)
    axes.set_ylabel("Incoherent noise over the waves' power (%)")
    log_axes(axes, "x")


def _ratio(axes: Axes, curve: xr.Dataset, name: str) -> None:
    f, values, spread = curve.frequency, curve[name], np.exp(curve.log_std.fillna(0))
    axes.fill_between(f, values / spread, values * spread, color=BLUE, alpha=0.2, linewidth=0)
    axes.plot(f, values, color=BLUE, linewidth=1.2)
    if "model_hv" in curve:
        axes.plot(f, curve.model_hv, color=RED, linewidth=1)
    elif "f0" in curve and curve.f0 > 0:
        axes.axvline(float(curve.f0), color=GREY, linewidth=0.8)
    axes.set_ylabel(_TITLES[name])
    log_axes(axes)


_EXTRAS: dict[str, Callable[[Axes, xr.Dataset, str], None]] = {
    "velocity": _velocity,
    "spac": _spac,
    "back_azimuth": _directions,
}
_EXTRAS |= {"noise_ratio": _noise, "ellipticity": _ratio, "hv": _ratio}


def ratio_sheets(curves: xr.Dataset) -> Iterator[Figure]:
    name = "hv" if "hv" in curves else "ellipticity"
    curves = curves.isel(station=curves[name].notnull().any("frequency").values)
    for first in range(0, curves.sizes["station"], _SHEET):
        sheet = curves.isel(station=slice(first, first + _SHEET))
        count = sheet.sizes["station"]
        figure, axes = panels(count, min(count, 3 if count < 10 else 4), 3.4 if count < 3 else 2.3)
        for index, panel in enumerate(axes):
            _ratio(panel, sheet.isel(station=index), name)
            panel.set_title(sheet.station.values[index])
        figure.supxlabel(FREQUENCY, fontsize=9)
        yield figure


def theory(curves: xr.Dataset) -> Figure:
    """One colour for each site; higher modes are thin."""
    figure, axes = panels(6, 3, 3.1)
    f = curves.frequency.values
    for index, site in enumerate(curves.site.values[:10]):
        one, colour = curves.isel(site=index), f"C{index}"
        for panel, wave in zip(axes, ("rayleigh", "love"), strict=False):
            own = one.sel(wave=wave)
            panel.plot(f, own.phase_velocity.T, color=colour, linewidth=0.5)
            panel.plot(f, own.phase_velocity[0], color=colour, label=site)
            panel.plot(f, own.group_velocity[0], ":", color=colour, linewidth=1)
        rest = (
            one.quarter_velocity,
            one.ellipticity[0].clip(0.05, 50),
            one.hv.clip(0.05, 50),
            one.amplification,
        )
        for panel, values in zip(axes[2:], rest, strict=True):
            panel.plot(f, values, color=colour, linewidth=1.1)
    titles = ["Rayleigh waves (m/s)", "Love waves (m/s)", "Quarter-wavelength velocity (m/s)"]
    for panel, title in zip(axes, [*titles, "Ellipticity", "H/V", "SH amplification"], strict=True):
        panel.set(title=title, xlabel=FREQUENCY)
        log_axes(panel, "x" if panel is axes[-1] else "xy")
    axes[0].legend()
    return figure
