"""The summary: how sure the result is, where it lies, what was measured and what was found."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from pyproj import Transformer

from ...layers.crs import crs_label
from ...layers.text import figure, span
from ..backdrop import Backdrop
from ..results import StepResults, last
from ..view import view_of
from .assumptions import grouped_notes

_MOST = 6  # of the lines that fall back on the steps' own words
_DOUBTS = (
    r"flagged|may not be|does worse|far from|too small|median, so",
    r"strain passes|not converge|misses",
    r"extrapolat|deviations off|lies far|outside the (area|model)",
    r"failed|rejected|no DEM",
)
"""The notes that matter most, in that order."""


def _where(under: Backdrop | None) -> Iterator[str]:
    if under is None:
        return
    west, south, east, north = under.grid.bounds
    to_degrees = Transformer.from_crs(under.grid.crs, 4326, always_xy=True)
    lon, lat = to_degrees.transform((west + east) / 2, (south + north) / 2)
    cell = under.grid.spacing**2 / 1e6
    yield (
        f"The maps cover {figure(cell * np.isfinite(under.ground).sum())} km² around "
        f"{abs(lat):.3f}° {'NS'[lat < 0]}, {abs(lon):.3f}° {'EW'[lon < 0]}, at elevations of "
        f"{span(under.ground, 'm')}. They have cells of {under.grid.spacing:g} m in "
        f"{crs_label(under.grid.crs)}."
    )


def _measured(steps: Sequence[StepResults]) -> Iterator[str]:
    counts, depths = {}, last(steps, "surfaces.depths")
    if (curves := last(steps, "survey.hv")) is not None:
        counts["stations recorded ambient noise"] = curves.sizes["station"]
    if depths is not None:
        known = depths.source[depths.depth.notna()]
        counts["stations gave a resonance frequency"] = (known == "hvsr").sum()
        counts["boreholes reached the bedrock"] = (known == "borehole").sum()
    elif (tops := last(steps, "survey.tops")) is not None:
        counts["boreholes were logged"] = tops["name"].nunique()
    if (gravity := last(steps, "gravity.gravity_fit")) is not None:
        counts["stations measured gravity"] = len(gravity)
    if (laws := last(steps, "arrays.unit_velocities")) is not None:
        counts["profiles of Vs were measured"] = laws.sizes["site"]
    if (check := last(steps, "ground.conditioned")) is not None:
        counts["sites tell the Vs or the period of the ground"] = check["name"].nunique()
    for response in (r.value for step in steps for r in step.viewed("response")):
        if "observed" in response:
            counts["stations recorded earthquakes"] = (
                response.observed.notnull().any("period").sum()
            )
    if said := [f"{int(count):,} {what}" for what, count in counts.items() if count]:
        yield f"{', '.join(said[:-1])}{', and ' * (len(said) > 1)}{said[-1]}."
    inputs = (
        item
        for step in steps
        if step.provenance
        for own in step.provenance["inputs"].values()
        for item in own
    )
    if count := len({item["file"] for item in inputs if "file" in item}):
        yield f"The data come from {count} files or folders, which the appendix lists."


def _on_sediment(steps: Sequence[StepResults], name: str) -> tuple[Any, Any] | None:
    """A site map's values and deviations where there is sediment."""
    thickness, layer = (last(steps, "hazard.site", own) for own in ("thickness", name))
    if layer is None:
        return None
    soil = (thickness.thickness.values > 0) & np.isfinite(layer[name].values)
    return (layer[name].values[soil], layer["std"].values[soil]) if soil.any() else None


def _found(steps: Sequence[StepResults]) -> Iterator[str]:
    if thickness := _on_sediment(steps, "thickness"):
        yield (
            f"The sediment is {figure(np.median(thickness[0]))} m thick in the median, and "
            f"{figure(thickness[0].max())} m at most."
        )
    for name, title, units in (("vs30", "Vs30 is", "m/s"), ("f0", "The ground resonates at", "Hz")):
        if own := _on_sediment(steps, name):
            most = span(np.quantile(own[0], [0.1, 0.9]), units)
            yield f"{title} {most} on four fifths of the sediment."
    views = ["spectra.class_polygons", "spectra.response", "spectra.zones", "scenario.pga"]
    if last(steps, "spectra.response") is None:
        views.append("hazard.amplification")
    for view in views:
        for result in [r for step in steps for r in step.results if r.view == view][-1:]:
            lead = "The 1D amplification: " * (view == "hazard.amplification")
            yield lead + view_of(result).summary(result.value).partition(" At left-out")[0]


def _errors(steps: Sequence[StepResults]) -> Iterator[str]:
    errors = []
    for name, title in (("thickness", "the thickness"), ("vs30", "Vs30"), ("f0", "f0")):
        if (own := _on_sediment(steps, name)) and (share := np.nanmedian(own[1] / own[0])) >= 0.005:
            errors.append(f"{share:.0%} of {title}")
    if errors:
        yield f"In the median, one standard deviation is {', '.join(errors)}."
    for step in [step for step in steps if step.viewed("validation")][:2]:
        scores = step.viewed("validation")[0].value.attrs
        yield (
            f"{step.title}: the other points predict each one to {figure(scores['cv_rmse'])} "
            f"{scores.get('units', '')} (RMS), and {scores['cv_coverage_90']:.0%} lie within their "
            "90% interval."
        )
    if (study := last(steps, "site_study.study")) is not None:
        factor = np.exp(np.nanmedian(study.ln_std.isel(level=-1)))
        yield f"The amplification is uncertain by a factor of {factor:.1f}, and was not calibrated."
    responses = [r.value for step in steps for r in step.viewed("response")]
    scored = [own for own in responses if "score_left_out" in own.attrs]
    if scored:
        factor = np.exp(scored[-1].score_left_out)
        yield f"Earthquakes at stations left out of the fit differ by a factor of {factor:.2f}."
    elif responses:
        factor = np.exp(np.nanmedian(responses[-1].ln_std[-1]))
        yield f"The amplification is uncertain by a factor of {factor:.1f}, and was not calibrated."


def _doubts(steps: Sequence[StepResults]) -> Iterator[str]:
    notes = list(grouped_notes(steps))
    chosen = [note for pattern in _DOUBTS for note in notes if re.search(pattern, note)]
    yield from (note for note in list(dict.fromkeys(chosen))[:3] if len(note) < 260)


def sureness(steps: Sequence[StepResults]) -> list[str]:
    return [*_errors(steps), *_doubts(steps)]


def findings(steps: Sequence[StepResults], under: Backdrop | None) -> dict[str, list[str]]:
    """Sentences under each heading that has any."""
    told = sorted(
        steps, key=lambda s: min((view_of(r).rank or 100 for r in s.results), default=100)
    )
    plain = [f"{step.title}: {step.summary}" for step in told if step.summary][:_MOST]
    parts = {
        "Where": list(_where(under)),
        "What was measured": list(_measured(steps)),
        "What was found": list(_found(steps)) or plain,
    }
    return {title: lines for title, lines in parts.items() if lines}
