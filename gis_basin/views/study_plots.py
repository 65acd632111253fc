"""Figures of the study of a site, and of the hazard at its ground."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .drawing import BLUE, GREEN, GREY, ORANGE, RED, log_axes, panels
from .spectral_plots import with_legend

_METHODS = {"linear": GREY, "equivalent-linear": GREEN, "nonlinear": ORANGE}
_BY_DEPTH = {
    "peak_strain": ("Peak strain (%)", 100),
    "peak_stress": ("Peak stress (kPa)", 0.001),
    "peak_acceleration": ("Peak acceleration (m/s²)", 1),
}


def _by_level(study: xr.Dataset) -> tuple[Figure, list[tuple[Axes, xr.Dataset]]]:
    count = study.sizes["level"]
    figure, axes = panels(count, 2 if count == 4 else min(count, 3), 3.0 if count > 1 else 4.0)
    levels = [study.sel(level=level, period=slice(0.02, None)) for level in study.level]
    for one, own in zip(axes, levels, strict=True):
        one.set(title=f"Level {own.level.item()}", xlabel="Period (s)", ylabel="PSA (m/s²)")
    return figure, list(zip(axes, levels, strict=True))


def _finished(figure: Figure, pairs: list[tuple[Axes, xr.Dataset]]) -> Figure:
    for one, own in pairs:
        one.set(xlim=(0.02, float(own.period[-1])), ylim=(0, None))
        log_axes(one, "x")
    return with_legend(figure, [one for one, _ in pairs])


def surface_spectra(study: xr.Dataset, code: str) -> Figure:
    """Of one profile, with a panel for each level."""
    figure, pairs = _by_level(study)
    for one, own in pairs:
        band = own.psa / np.exp(own.psa_spread), own.psa * np.exp(own.psa_spread)
        one.fill_between(
            own.period, *band, color=BLUE, alpha=0.15, lw=0, label="16 to 84% of the runs"
        )
        one.plot(own.period, own.psa, color=BLUE, label="Median at the ground, RotD50")
        one.plot(own.period, own.rotd100, ":", color=BLUE, label="RotD100")
        one.plot(own.period, own.unvaried, color=GREEN, lw=0.8, label="Profile as given")
        one.plot(own.period, own.rock, color=GREY, label="Rock")
        if "design" in own:
            one.plot(own.design_period, own.design, color=RED, lw=2, label="Design spectrum")
            one.plot(own.design_period, own.code, "k--", lw=1.2, label=code)
    return _finished(figure, pairs)


def by_method(study: xr.Dataset) -> Figure:
    figure, pairs = _by_level(study)
    for one, own in pairs:
        for method, colour in _METHODS.items():
            one.plot(
                own.period,
                own.by_method.sel(analysis=method),
                color=colour,
                lw=1,
                label=method.capitalize(),
            )
        one.plot(own.period, own.unvaried, "--", color=BLUE, label="This study's method")
    return _finished(figure, pairs)


def fitted_records(study: xr.Dataset) -> Figure:
    figure, pairs = _by_level(study)
    for one, own in pairs:
        lines = one.plot(own.period, own.record_psa.T, color=BLUE, lw=0.5)
        lines[0].set_label("Records")
        one.plot(own.period, own.rock, color=RED, label="Target" if study.fit else "Their median")
    return _finished(figure, pairs)


def against_depth(study: xr.Dataset) -> Figure:
    """One profile's Vs, and its peaks at each level."""
    figure, (first, *axes) = panels(4, 4, 4.2, sharey=True)
    study = study.isel(sublayer=study.vs.notnull().values)
    bottom = 1.05 * max(float(study.top[-1]), 5)
    first.stairs(
        study.vs, [*study.top.values, bottom], orientation="horizontal", baseline=None, color="k"
    )
    first.axhline(float(study.water_table), color=BLUE, ls=":", lw=1, label="Water table")
    first.set(xlabel="Vs (m/s)", ylabel="Depth (m)", xlim=(0, None), ylim=(bottom, 0))
    first.grid(True)
    for one, (name, (label, size)) in zip(axes, _BY_DEPTH.items(), strict=True):
        depth = study.top + study.thickness / 2 * (name != "peak_acceleration")
        for level in study.level.values:
            median, spread = (
                size * study[name].sel(level=level),
                np.exp(study[f"{name}_spread"].sel(level=level)),
            )
            (line,) = one.plot(median, depth, lw=1.2, label=f"Level {level}")
        one.fill_betweenx(
            depth, median / spread, median * spread, color=line.get_color(), alpha=0.15, lw=0
        )
        one.set(xlabel=label, xlim=(0, None))
        one.grid(True)
    return with_legend(figure, [first, *axes])


def time_histories(study: xr.Dataset) -> Figure:
    """Each record's first component on rock and at the ground, for one profile and level."""
    count = study.sizes["record"]
    figure, axes = panels(count, min(count, 2), 1.3 if count > 2 else 2.5, sharey=True)
    for one, name in zip(axes, study.record.values, strict=True):
        own = study.sel(record=name).isel(component=0)
        one.plot(own.time, own.surface_record, color=BLUE, lw=0.4, label="At the ground")
        one.plot(own.time, own.rock_record, color=ORANGE, lw=0.4, label="On rock")
        one.set(title=name, ylabel="m/s²", xlim=(0, None))
    for one in axes[-2:]:
        one.set_xlabel("Time (s)")
    return with_legend(figure, axes)


def hazard(own: xr.Dataset) -> Figure:
    """One site's hazard curves, and its uniform hazard spectra."""
    figure, (curves, spectra) = panels(2, 2, 4.0)
    for period in np.unique(own.period.sel(period=[0, 0.2, 1], method="nearest")):
        one, label = own.sel(period=period), f"PSA at {period:g} s" if period else "PGA"
        (line,) = curves.plot(one.site_curve, one.curve_period, label=label)
        curves.plot(one.rock_curve, one.curve_period, "--", color=line.get_color(), lw=1)
    curves.set(title="Hazard curves", xlabel="Acceleration (m/s²)", ylabel="Return period (years)")
    for years in own.return_period.values:
        one, at = own.sel(return_period=years), np.maximum(own.period, 0.01)
        (line,) = spectra.plot(at, one.site_psa, ".-", ms=2, label=f"{years:,g} years")
        spectra.plot(at, one.rock, "--", color=line.get_color(), lw=1)
    spectra.set(
        title="Uniform hazard spectra", xlabel="Period (s)", ylabel="PSA (m/s²)", ylim=(0, None)
    )
    for axes, which in ((curves, "xy"), (spectra, "x")):
        log_axes(axes, which)
        axes.legend()
    return figure
