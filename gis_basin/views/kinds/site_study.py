"""Views of the study of a site, and of the hazard at the ground."""

from typing import Any

import numpy as np

from ...hazard.design.code_tables import code_of
from ...layers.text import figure, span
from .. import study_plots as plots
from ..results import Result
from ..view import Blocks, Picture, Table, View, raster_maps
from .spectra import design_titles

_MOST_SITES = 12
_METHODS = {
    "best": "a linear and an equivalent-linear analysis together",
    "equivalent-linear": "an equivalent-linear analysis",
}


def _profiles(study: Any) -> Any:
    """Without their envelope."""
    return study.isel(profile=study.mean_vs.notnull().values)


def _counted(count: int, word: str) -> str:
    return f"{count:,} {word}{'s' * (count != 1)}"


def _summary(study: Any) -> str:
    own = _profiles(study).isel(level=-1)
    method = _METHODS.get(study.method, f"a {study.method} analysis")
    variants = f", each in {study.realizations} random variants," * bool(study.realizations)
    text = (
        f"{_counted(own.sizes['record'], 'record')} shook "
        f"{_counted(own.sizes['profile'], 'profile')}{variants} by {method}. At the level "
        f"{own.level.item()}, a PGA of {figure(float(own.rock[0]))} m/s² on rock becomes "
        f"{span(own.psa.sel(period=0), 'm/s²')} at the ground, and the spectrum peaks at "
        f"{figure(float(own.psa.max()))} m/s²."
    )
    if "design" in study:
        last = study.isel(level=-1, profile=-1)
        text += (
            f" The design spectrum has a plateau of {figure(float(last.plateau))} m/s² up to "
            f"{figure(float(last.tc))} s."
        )
    return text


def _design_table(study: Any) -> Table:
    titles, rows = design_titles(study), []
    for level in study.level.values[::-1]:
        for name in study.profile.values:
            own = study.sel(level=level, profile=name)
            values = (f"{float(own[key]):.3g}" for key in titles)
            rows.append([level, name, own.site_class.item(), *values, own.governs.item()])
    floors = span([100 * own for own in code_of(None, None, study.attrs).floors.values()])
    caption = (
        f"Elastic design spectra with 5% damping, at the percentile {study.percentile:g}. The "
        f"floor is {floors}% of the code's spectrum, and all of it where a velocity is assumed."
    )
    return Table(
        caption, ["Level", "Profile", "Class", *titles.values(), "Governed by"], rows, opens=True
    )


def _study(result: Result, *_: Any) -> Blocks:
    study, code = _profiles(result.value), code_of(None, None, result.value.attrs)
    if "design" in study:
        yield _design_table(result.value)
    if "fa" in study:
        rows = [
            [level, name, *(f"{own:.2f}" for own in study.fa.sel(level=level, profile=name).values)]
            for level in study.level.values
            for name in study.profile.values
        ]
        yield Table("The amplification factors FA", ["Level", "Profile", *study.band.values], rows)
    for index, name in enumerate(study.profile.values[:_MOST_SITES]):
        own, strongest = study.sel(profile=name), study.level.values[-1]
        caption = (
            f"{name}: spectra at the ground. The mean Vs is {float(own.mean_vs):.0f} m/s, the "
            f"class is {own.site_class.item()}, and the shaking is given on {study.reference}."
        )
        yield Picture(plots.surface_spectra(own, code.title), caption, opens=not index)
        caption = (
            f"{name}: the median peaks by depth. The band holds 16 to 84% of the runs at the level "
            f"{strongest}."
        )
        yield Picture(plots.against_depth(own), caption)
        caption = f"{name}, as given and not varied: the median spectrum by each method."
        yield Picture(plots.by_method(own), caption, index > 0)
        caption = f"{name}, as given: the records at the level {strongest}."
        yield Picture(plots.time_histories(own.sel(level=strongest)), caption, index > 0)
    done = {"match": "matched to the target", "scale": "scaled to the target", "": "as recorded"}[
        study.fit
    ]
    yield Picture(plots.fitted_records(study), f"The spectra of the records on rock, {done}.")
    rows = [
        [
            name,
            str(int((own := study.sel(record=name)).rock_record[0, :, 0].count())),
            span(own.scale_factor),
            f"{float(own.misfit.max()):.0%}" if study.fit else "–",
        ]
        for name in study.record.values
    ]
    header = ["Record", "Components", "Scale factor", "Greatest miss of the target, 0.05 to 3 s"]
    yield Table("The records", header, rows)


def _hazard_summary(hazard: Any) -> str:
    own = hazard.isel(period=0)
    ground = own.psa if "psa" in own else own.site_psa
    parts = [
        f"{span(ground.sel(return_period=years), 'm/s²')} in {years:,g} years, against "
        f"{figure(float(own.rock.sel(return_period=years)))} on rock"
        for years in own.return_period.values
    ]
    measure = f"PSA at {float(own.period):g} s" if own.period else "PGA"
    return f"At the ground, the {measure} is {', and '.join(parts)}."


def _hazard(result: Result, *_: Any) -> Blocks:
    hazard = result.value
    if "site" not in hazard.dims:
        return
    periods = np.unique(hazard.period.sel(period=[0, 0.1, 0.2, 0.5, 1, 2], method="nearest"))
    spectra = {"Rock": hazard.rock} | {
        name: hazard.site_psa.sel(site=name) for name in hazard.site.values[:_MOST_SITES]
    }
    rows = [
        [f"{years:,g}", name, *map(figure, own.sel(return_period=years, period=periods).values)]
        for years in hazard.return_period.values
        for name, own in spectra.items()
    ]
    header = ["Years", "Site", *(f"{own:g} s" if own else "PGA" for own in periods)]
    for index, name in enumerate(hazard.site.values[:_MOST_SITES]):
        caption = f"{name}: the hazard at the ground, and dashed that on {hazard.reference}."
        yield Picture(plots.hazard(hazard.sel(site=name)), caption, index > 2)
    yield Table("Uniform hazard spectra, in m/s²", header, rows)


VIEWS = {
    "study": View(summary=_summary, blocks=_study, rank=13),
    "hazard": View(summary=_hazard_summary, blocks=_hazard, rank=17),
    "hazard_maps": View(
        blocks=raster_maps(
            "The shaking at the ground that is exceeded once in so many years, in the mean."
        ),
        colours={"*": "magma_r"},
    ),
}
