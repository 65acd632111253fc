"""The study of a site: from tables of profiles and files of records, to spectra and records."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
import xarray as xr

from ...declare import Output, also, rules, t, tool
from ...hazard.design.code_spectra import CodeSpectra, Design
from ...hazard.design.code_tables import code_of
from ...hazard.design.design_curves import spectra_csv
from ...hazard.probabilistic.openquake_functions import amplification_functions
from ...hazard.response_settings import Shaking, Soils
from ...hazard.rock_motions import PERIODS, RockMotion, periods_with
from ...hazard.site_study import grounds
from ...hazard.site_study.design import classified, designed
from ...hazard.site_study.grounds import Ground
from ...hazard.site_study.runs import Runner, analysed
from ...hazard.site_study.suite import suite
from ...hazard.spectral_layers import factors_fa
from ...hazard.text_tables import as_csv
from ...io.files import distinct_names, safe_names
from ...io.profile_tables import table_profiles
from ...io.soil_tables import layer_soils, water_table
from ...io.waveforms.event_files import event_records
from ...layers.arrays import Array
from ...layers.profile import Profile
from ...layers.profile_sets import as_profile, split_sites
from ...layers.projection import project
from ...model.model import Model
from ...priors import GENERIC_VS, MODEL_ERROR, SITE_VS
from ...runtime.errors import InputError, error_context, warn
from ...runtime.progress import Progress, portion
from ...site.response import Method, shaking
from ..inputs import as_files

_PERIODS = np.union1d(PERIODS, np.geomspace(0.02, 5, 61).round(3))
_LAYERS = ["top", "thickness", "vs", "density", "least_damping", "reference_strain", "strength"]


@tool(
    "Site-specific study",
    "Maps",
    rules.any_of("profiles", "results", "places"),
    rules.together("model", "places"),
    rules.together("magnitude", "distance"),
    rules.not_both("rock", "magnitude"),
    rules.not_both("pga", "reference_vs30"),
    rules.needs("levels", "rock"),
    study=Output("dataset", "site_study.study"),
    spectra=Output("file", "", suffix=".csv"),
    layers=Output("file", "", suffix=".csv"),
    records=Output("folder", ""),
    openquake=Output("folder", ""),
)
def site_study(
    records: t.Files,
    profiles: Sequence[t.Table] | Mapping[str, Profile] | Profile | None = None,
    results: Sequence[t.Dataset] | None = None,
    model: Model | None = None,
    places: t.Points | None = None,
    rock: t.Table | RockMotion | Sequence[RockMotion] | None = None,
    code_table: t.Table | None = None,
    code_values: t.Table | None = None,
    *,
    method: Method = "best",
    fit: Literal["match", "scale"] = "match",
    reference_vs30: t.Speed | None = None,
    realizations: Annotated[int, t.between(0, 1000)] = 30,
    vs_spread: t.Advanced[Annotated[float, t.between(0, 0.6)] | None] = None,
    model_error: t.Advanced[t.Share] = MODEL_ERROR,
    periods: t.Advanced[Sequence[t.Time]] = (),
    units: t.Rare = None,
    seed: t.Seed = 0,
    progress: Progress | None = None,
    **settings: Annotated[Any, Shaking, Soils, Design],
) -> xr.Dataset:
    """Shake the profiles of a site with a suite of records, for its spectra and a design spectrum.

    The records are matched or scaled to the shaking on rock. Each profile's Vs, layering and curves
    are varied at random after Toro (1995), and each variant is shaken by each record. The median
    ratio to the rock, times the target, is the spectrum at the ground. The profiles as given are
    also run by every method, for a comparison with other programs.

    Without rock, pga or magnitude, the records are used as they are, on an outcrop of each
    profile's half-space, and there is no design spectrum.

    Args:
        records: Accelerograms on rock, with one horizontal or both. Of more than 11, those that are
            most like the target are used.
        profiles: Tables of Vs profiles, which may have each layer's 'plasticity', 'ocr',
            'strength', 'friction_angle' and 'curves'. In Python, also a Profile or a dict of them.
        results: Inverted or imported profiles.
        model: A model, whose columns under the places are profiles too.
        places: Named points in the model.
        rock: Response spectra on rock, as for spectral_amplification.
        code_table: A code of your own, such as a national annex, in place of `code`.
        code_values: For ASCE 7-22: 'site_class', 'sds (g)', 'sd1 (g)' and 'tl' from the USGS.
        method: As in site_response. "best" joins a linear and an equivalent-linear analysis.
        fit: "match" changes each record until it has the target's spectrum. "scale" multiplies it.
        reference_vs30: That of the rock on which the shaking holds; by default the code's. A
            profile that ends in slower ground is continued down to it.
        realizations: The random variants of each profile; 0 for none.
        vs_spread: The deviation of their ln Vs; by default 0.15, or 0.3 in a model's assumed
            ground.
        model_error: The deviation of ln amplification that no variant shows. It is part of
            `ln_std`, which the percentile and the hazard use.
        periods: Further periods, beside some 80 up to 5 s.
        units: Of records whose files state none, such as "g".
        seed: Of the variants.

    Outputs:
        study: All results, for the report and for surface_hazard.
        spectra: The spectra on rock, at the ground and for design, as a table.
        layers: Each thin layer as it was analysed, with its peak strain, stress and acceleration.
        records: The fitted records on rock, and those at the ground of each profile as given.
        openquake: The amplification functions, for OpenQuake.

    Returns:
        Over (`level`, `profile`, `period`): the median RotD50 `psa`, `rotd100` and `amplification`,
        the deviations among the runs `psa_spread` and `amplification_spread`, the whole `ln_std`,
        and of the profile as given `unvaried` and `by_method`. Over `sublayer`: `peak_strain`,
        `peak_stress` and `peak_acceleration`, each with its `_spread`. Over `time`: `rock_record`
        and `surface_record`. The design spectra are named as by `design_spectra`. Those of several
        profiles end with their envelope.

    Examples:
        >>> clay = gb.Profile([20, 0], vp=[1500, 2500], vs=[180, 900], density=[1800, 2300])
        >>> noise = np.random.default_rng(0).normal(size=1500) * np.hanning(1500)  # synthetic
        >>> study = gb.site_study({"noise": (noise, 0.01)}, clay, pga=[1.0], realizations=2)
        >>> study.site_class.item(), bool(study.amplification.max() > 2)
        ('E', True)
    """
    asked, design = Shaking.of(settings), Design.of(settings)
    code = design.floored(code_of(asked.code, code_table))
    wanted, vs30 = periods_with(periods, code, _PERIODS), reference_vs30 or code.reference_vs30
    levels: list[RockMotion] = []
    kind, targeted = None, rock is not None or asked.pga or asked.magnitude
    if targeted:
        levels, kind = asked.motions(rock, code, model.grid if model else None, lambda: vs30)
        vs30 = reference_vs30 or max(one.vs30 or vs30 for one in levels)
    given = [
        *_profiles(profiles, results),
        *(grounds.in_model(model, places) if model and places is not None else ()),
    ]
    grounds.require_distinct(given)
    columns, assumed = zip(
        *grounds.as_columns(given, Soils.of(settings), vs30 if targeted else None), strict=True
    )
    chosen = suite(_records(records, units), levels, fit == "match", portion(progress, 0, 0.2))
    spreads = [
        (GENERIC_VS if own.assumed else SITE_VS) if vs_spread is None else vs_spread
        for own in given
    ]
    runner, names = Runner(chosen, wanted, columns, spreads, seed), [own.name for own in given]
    study = analysed(runner, names, method, realizations, portion(progress, 0.2, 1))
    about = {"long_name": "Standard deviation of ln amplification", "units": "1"}
    study["ln_std"] = np.hypot(study.amplification_spread, model_error).assign_attrs(about)
    classes, mean_vs = np.transpose([classified(column, code) for column in columns])
    study["site_class"] = "profile", np.array(code.classes)[classes.astype(int)]
    study["mean_vs"] = "profile", mean_vs, {"long_name": "Vs30", "units": "m/s"}
    study["water_table"] = "profile", [own.water_table for own in columns], {"units": "m"}
    vs30 = vs30 if targeted else min(own.vs[-1] for own in columns)
    study.attrs = code.attrs | {
        "reference": f"rock with a Vs30 of {vs30:g} m/s",
        "reference_vs30": vs30,
    }
    study.attrs |= {
        "method": method,
        "fit": fit if targeted else "",
        "realizations": realizations,
    }
    study.attrs |= {"percentile": design.percentile} | ({"spectrum_type": kind} if kind else {})
    if factors := factors_fa(study):
        study["fa"] = xr.concat(list(factors.values()), pd.Index(list(factors), name="band"))
    located = (
        project(places).geometry.values
        if places is not None and len(places) == len(names)
        else None
    )
    functions = amplification_functions(study, "profile", located)
    if targeted and (code.spectra if code.form == "eurocode" else code_values is not None):
        shaping = CodeSpectra.of(code, study, code_values, None, design)
        spectra = designed(study, shaping, np.array(assumed), design.percentile)
        study = study.reindex(profile=spectra.profile, fill_value={"site_class": ""}).assign(
            spectra
        )
    elif targeted:
        needed = "code_values" if code.form == "asce" else "a code_table with its spectra"
        warn(f"There is no design spectrum, as the floor of {code.title} needs {needed}.")
    first = ["rock", "psa", "psa_spread", "rotd100", "amplification", "ln_std", "unvaried"]
    peaks = [name for name in study if str(name).startswith("peak_")]
    return also(
        study,
        spectra=spectra_csv(study, first, "profile"),
        layers=as_csv(study[[*_LAYERS, *peaks]], ["level", "profile", "sublayer"]),
        records=partial(_write_records, study),
        openquake=functions,
    )


def table_grounds(table: pd.DataFrame, unnamed: str) -> Iterator[Ground]:
    soils = layer_soils(table)
    for name, (profile, bottom, rows) in table_profiles(table).items():
        name = name or Path(table.attrs.get("source", unnamed)).stem
        yield Ground(name, profile, [soils[row] for row in rows], water_table(table, rows), bottom)


def _profiles(given: Any, results: Sequence[xr.Dataset] | None) -> Iterator[Ground]:
    if isinstance(given, pd.DataFrame | Profile | Mapping):
        given = [given]
    for number, one in enumerate(given or (), 1):
        if isinstance(one, pd.DataFrame):
            yield from table_grounds(one, f"profile {number}")
            continue
        for name, own in (one if isinstance(one, Mapping) else {f"profile {number}": one}).items():
            if not isinstance(own, Profile):
                raise InputError(f"Expected a gb.Profile or a table, not a {type(own).__name__}.")
            yield Ground(str(name), own)
    for name, own in (split_sites(results) if results else {}).items():
        yield Ground(name, as_profile(own))


def _records(given: Any, units: str | None) -> dict[str, tuple[Array, float]]:
    """By name, the samples and their step. From Python, a dict may hold those already."""
    files = as_files(given)
    found = {name: shaking(*own) for name, own in files.items() if isinstance(own, tuple)}
    files = {name: own for name, own in files.items() if name not in found}
    stations = event_records(files, units=units) if files else {}
    named = [
        (own.attrs.get("source") or name or "record", own)
        for name, each in stations.items()
        for own in each
    ]
    for name, (_, record) in zip(
        distinct_names((name for name, _ in named), found), named, strict=True
    ):
        if fault := record.attrs.get("fault"):
            warn(f"Left out: {name}, as {fault}")
        elif set(record.component.values) != {"up"}:
            with error_context(name):
                found[name] = shaking(record, None)
    for name in (name for name, (samples, _) in found.items() if not samples.any(axis=1).all()):
        raise InputError(f"The record {name} holds no shaking.")
    return found


def _write_records(study: xr.Dataset, folder: Path) -> None:
    """As rock/LEVEL/RECORD.csv and PROFILE/LEVEL/RECORD.csv. A pair ends in _1 and _2."""
    places = safe_names(["rock", *study.profile.values])
    levels, names = safe_names(study.level.values), safe_names(study.record.values)
    surface = study.surface_record.transpose("profile", ...).values
    values, times = (
        np.concatenate([study.rock_record.values[None], surface]),
        study.time.values.tolist(),
    )
    for place, level, record, component in np.argwhere(np.isfinite(values[..., 0])):
        own = values[place, level, record]
        ending = f"_{component + 1}" * bool(np.isfinite(own[1, 0]))
        samples = own[component][np.isfinite(own[component])].tolist()
        path = folder / places[place] / levels[level] / f"{names[record]}{ending}.csv"
        path.parent.mkdir(parents=True, exist_ok=True)
        rows = "".join(map("{:.3f},{:.6g}\n".format, times, samples))
        path.write_text(f"time (s),acceleration (m/s2)\n{rows}", "utf-8")
