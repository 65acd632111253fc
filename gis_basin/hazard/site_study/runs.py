"""Shaking each column and its random variants with each record, and summing that up."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ...layers.arrays import Array
from ...runtime.errors import warn
from ...runtime.parallel import each
from ...runtime.progress import Progress
from ...site.columns import Column, Sublayers
from ...site.randomization import randomized
from ...site.response import STRAIN_LIMIT, Analysis, joined, mean, surface_record
from ...site.spectra import spectra
from ..design.codes import ASCE_DIRECTION
from .suite import FINER, STEP, Suite

METHODS = ("linear", "equivalent-linear", "nonlinear")
_TOLERANCE = 0.01
_BY_DEPTH = {
    "peak_strain": ("Peak shear strain", "1"),
    "peak_stress": ("Peak shear stress", "Pa"),
    "peak_acceleration": ("Peak acceleration", "m/s2"),
}


class Run(NamedTuple):
    """What one column gives, over (level, record, ...)."""

    spectra: Array  # ln RotD50 and ln RotD100 at the ground, over (2, period)
    peaks: Array  # the logarithms of _BY_DEPTH, over (3, sublayer of the given column)
    failed: Array
    records: list[list[Array]]  # at the ground, if they were asked for


@dataclass(frozen=True)
class Runner:
    suite: Suite
    periods: Array
    columns: Sequence[Column]
    spreads: Sequence[float]
    seed: int

    def __call__(self, item: tuple[int, int, str, bool], _: Progress | None) -> Run:
        """The item is a column, its variant or else 0, the method, and whether to keep records."""
        index, variant, method, keep = item
        column = given = self.columns[index]
        stands_for = np.cumsum(given.thickness) - given.thickness
        if variant:
            rng = np.random.default_rng([self.seed, index, variant])
            column, stands_for = randomized(given, self.spreads[index], rng)
        analysis = Analysis(column, False, _TOLERANCE)
        own = np.cumsum(column.thickness) - column.thickness
        places = [np.interp(one, own, stands_for) for one in depths(analysis.cut)]
        wanted, found = depths(given.cut()), []
        for motion in (motion for level in self.suite.motions for motion in level):
            parts = [analysis.parts(method, component, STEP) for component in motion]
            grounds = ([one.acceleration for one in own] for own in zip(*parts, strict=True))
            whole = [joined(one) for one in parts]
            strain = np.mean([one.strain.max(initial=0) for one in whole])
            psa = mean([self.of_record(_stacked(one)) for one in grounds], float(strain))
            peaks = [
                _at(
                    wanted[key == "pga"],
                    places[key == "pga"],
                    np.mean([np.log(getattr(one, key)) for one in whole], axis=0),
                )
                for key in ("strain", "stress", "pga")
            ]
            record = _stacked([surface_record(one, STEP) for one in parts]) if keep else None
            found.append((np.log(psa), peaks, any(one.change for one in whole), record))
        shape = len(self.suite.levels), len(self.suite.names)
        *arrays, records = zip(*found, strict=True)
        logs, by_depth, failed = (np.reshape(one, (*shape, *np.shape(one[0]))) for one in arrays)
        kept = [list(records[at : at + shape[1]]) for at in range(0, len(records), shape[1])]
        return Run(logs, by_depth, failed, kept)

    def of_record(self, record: Array) -> Array:
        """RotD50 and RotD100. A lone component stands for the first, which has the usual ratio."""
        found = spectra(record, STEP, self.periods, FINER)
        if len(record) == 1:
            found[1] *= np.interp(self.periods, *ASCE_DIRECTION)
        return found


def depths(cut: Sublayers) -> tuple[Array, Array]:
    """Of the sublayers' middles, and of their tops. Both end with the half-space's top."""
    tops = np.cumsum(cut.thickness) - cut.thickness
    return tops + cut.thickness / 2, tops


def _at(wanted: Array, places: Array, values: Array) -> Array:
    """NaN for the half-space, if that has no value."""
    if len(values) == len(places):
        return np.interp(wanted, places, values)
    return np.append(np.interp(wanted[:-1], places[:-1], values) if len(values) else [], np.nan)


def _stacked(rows: Sequence[Array], fill: float = 0.0) -> Array:
    """Arrays whose last axes differ in length."""
    found = np.full((len(rows), *rows[0].shape[:-1], max(row.shape[-1] for row in rows)), fill)
    for one, row in zip(found, rows, strict=True):
        one[..., : row.shape[-1]] = row
    return found


def analysed(
    runner: Runner, names: list[str], method: str, count: int, progress: Progress | None
) -> xr.Dataset:
    """The statistics of `count` variants of each column, and the given ones by every method."""
    suite, indices = runner.suite, range(len(names))
    items = [
        (i, 0, own, own == method) for i in indices for own in dict.fromkeys([method, *METHODS])
    ]
    items += [(i, variant, method, False) for i in indices for variant in range(1, count + 1)]
    runs = dict(
        zip(
            (item[:3] for item in items),
            each(runner, items, progress, "Site response", kernels=False),
            strict=True,
        )
    )
    varied = [[runs[i, k, method] for k in range(bool(count), count + 1)] for i in indices]
    rock = np.log([[runner.of_record(one)[0] for one in level] for level in suite.motions])
    target = np.array([level.spectrum(runner.periods) for level in suite.levels])
    logs = np.array([[run.spectra for run in own] for own in varied])
    ratio = logs[..., 0, :] - rock  # over (profile, variant, level, record, period)
    median = target * np.exp(ratio.mean(axis=(1, 3)))

    def as_given(how: str) -> Array:
        return target * np.exp(
            [(runs[i, 0, how].spectra[..., 0, :] - rock).mean(axis=1) for i in indices]
        )

    each_period, psa = ("profile", "level", "period"), "m/s2"
    variables: dict[str, tuple[Any, Any, str, str]] = {
        "rock": (each_period[1:], target, "PSA on rock", psa),
        "psa": (each_period, median, "Median PSA at the ground, RotD50", psa),
        "rotd100": (
            each_period,
            median * np.exp(np.diff(logs, axis=-2)[..., 0, :].mean(axis=(1, 3))),
            "Median PSA in the strongest direction",
            psa,
        ),
        "psa_spread": (
            each_period,
            logs[..., 0, :].std(axis=(1, 3)),
            "Deviation of ln PSA among the runs",
            "1",
        ),
        "amplification": (each_period, median / target, "Amplification", "1"),
        "amplification_spread": (
            each_period,
            ratio.std(axis=(1, 3)),
            "Deviation of its ln among the runs",
            "1",
        ),
        "unvaried": (each_period, as_given(method), "Median PSA on the profile as given", psa),
        "by_method": (
            ("analysis", *each_period),
            [as_given(own) for own in METHODS],
            "The same by each method",
            psa,
        ),
        "record_psa": (
            ("level", "record", "period"),
            np.exp(rock),
            "PSA of the records on rock",
            psa,
        ),
        "scale_factor": (("level", "record"), suite.factor, "Factor on the record", "1"),
        "misfit": (
            ("level", "record"),
            suite.misfit,
            "Greatest miss of the target from 0.05 to 3 s",
            "1",
        ),
    }
    peaks = _stacked([np.array([run.peaks for run in own]) for own in varied], np.nan)
    for index, (name, (title, units)) in enumerate(_BY_DEPTH.items()):
        own, dims = peaks[..., index, :], ("profile", "level", "sublayer")
        variables[name] = dims, np.exp(own.mean(axis=(1, 3))), title, units
        variables[f"{name}_spread"] = (
            dims,
            own.std(axis=(1, 3)),
            f"Deviation of ln {title.lower()}",
            "1",
        )
    for name, (values, title, units) in _layers(runner.columns).items():
        variables[name] = ("profile", "sublayer"), values, title, units
    layer = _records(suite, [runs[i, 0, method].records for i in indices])
    layer = layer.assign(
        {k: (d, v, {"long_name": n, "units": u}) for k, (d, v, n, u) in variables.items()}
    )
    layer = layer.assign_coords(
        profile=names, level=[one.name for one in suite.levels], record=suite.names
    )
    layer = layer.assign_coords(
        analysis=list(METHODS), period=("period", runner.periods, {"units": "s"})
    )
    _report(layer, method, np.mean([[run.failed for run in own] for own in varied]))
    return layer.transpose("level", "profile", ...)


def _layers(columns: Sequence[Column]) -> Mapping[str, tuple[Array, str, str]]:
    """The given columns as they were cut, so that another program can repeat the runs."""
    cuts = [column.cut() for column in columns]
    values = {
        "top": ([depths(cut)[1] for cut in cuts], "Depth of the top", "m"),
        "thickness": ([cut.thickness for cut in cuts], "Thickness", "m"),
        "vs": ([cut.vs for cut in cuts], "Vs", "m/s"),
        "density": ([cut.density for cut in cuts], "Density", "kg/m3"),
        "least_damping": ([cut.least for cut in cuts], "Damping ratio at small strains", "1"),
        "reference_strain": (
            [np.where(cut.soil < 0, np.nan, cut.reference) for cut in cuts],
            "Reference strain",
            "1",
        ),
        "strength": (
            [
                np.where(np.isinf(own := cut.bend[:, 3]), np.nan, own) * cut.density * cut.vs**2
                for cut in cuts
            ],
            "Shear strength",
            "Pa",
        ),
    }
    return {name: (_stacked(own, np.nan), *about) for name, (own, *about) in values.items()}  # type: ignore[misc]


def _records(suite: Suite, grounds: list[list[list[Array]]]) -> xr.Dataset:
    """On rock, and at the ground of each column as given. A missing component is NaN."""
    motions = [one for own in (suite.motions, *grounds) for level in own for one in level]
    pairs = [np.pad(one, ((0, 2 - len(one)), (0, 0)), constant_values=np.nan) for one in motions]
    values = _stacked(pairs, np.nan).astype("f4")
    values = values.reshape(-1, len(suite.levels), len(suite.names), *values.shape[1:])
    dims, units = ("profile", "level", "record", "component", "time"), {"units": "m/s2"}
    return xr.Dataset(
        {
            "rock_record": (dims[1:], values[0], {"long_name": "Acceleration on rock", **units}),
            "surface_record": (
                dims,
                values[1:],
                {"long_name": "Acceleration at the ground", **units},
            ),
        },
        {"time": ("time", STEP * np.arange(values.shape[-1]), {"units": "s"})},
    )


def _report(layer: xr.Dataset, method: str, failed: Any) -> None:
    strain = (
        layer.peak_strain.where(layer.reference_strain.notnull())
        .fillna(0)
        .max(["profile", "sublayer"])
    )
    if (beyond := strain > STRAIN_LIMIT).any():
        check = "Check the nonlinear result" if method != "nonlinear" else "Check its strength"
        warn(
            f"From the level {strain.level[beyond].values[0]} up, the median strain passes "
            f"{STRAIN_LIMIT:.1%}, and it reaches {strain.max():.2%}. The soil is near failure, "
            f"and pore pressure is not modelled. {check}."
        )
    if failed > 0.01:
        warn(f"{failed:.0%} of the equivalent-linear runs did not converge.")
