"""What changed between two revisions of a study: in the inputs, the maps, the zones and spectra."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ...layers.text import figure
from ..drawing import BLUE, GREY, log_axes, panels
from ..kinds.spectra import design_titles
from ..maps import Overlay, raster_maps
from ..results import StepResults, last
from ..spectral_plots import with_legend
from ..styles import Band, Scale, bands, by_subject
from ..view import Blocks, Picture, Table, view_of
from .front import Front
from .page import page_of
from .parts import Scene, block

_NOTICED = 0.01  # the share by which a value must move to have changed
_MOST_MAPS = 8
_OF_POINTS = ("survey.stations", "survey.tops", "surfaces.depths", "arrays.interface")
_DESCRIBING = {"file", "step", "output", "sha256"}  # of an input, beside its options
_MOVED = ["Area changed", "Median before", "Median after", "Changes from", "to"]
_HEADER = ["Before", "After"]


class Revision(NamedTuple):
    """`corrections` are the rows of its log."""

    name: str
    steps: Sequence[StepResults]
    corrections: Sequence[Sequence[str]]


def _pairs(old: Revision, new: Revision) -> Iterator[tuple[StepResults, StepResults]]:
    earlier = {step.name: step for step in old.steps}
    yield from ((earlier[step.name], step) for step in new.steps if step.name in earlier)


def _given(step: StepResults) -> dict[str, str]:
    """Its tool, settings and files as text. What it takes from other steps goes by their names."""
    own: Any = step.provenance
    found = {
        k: json.dumps(v, ensure_ascii=False) for k, v in own["settings"].items() if v is not None
    }
    for name, items in own["inputs"].items():
        said = (one.get("step") or f"{one['file']} ({one['sha256'][:10]})" for one in items)
        found[name] = ", ".join(said)
        for one in items:
            found |= {f"{name}: {key}": str(one[key]) for key in one if key not in _DESCRIBING}
    return {k: v for k, v in found.items() if k != "corrections"} | {"tool": own["tool"]}


def _inputs(old: Revision, new: Revision) -> Blocks:
    was, now = ({step.name: _given(step) for step in own.steps} for own in (old, new))
    rows = []
    for name in was | now:
        both = was.get(name, {}), now.get(name, {})
        for key in both[0] | both[1] if all(both) else ["tool"]:
            if both[0].get(key) != both[1].get(key):
                rows.append([name, key, *(own.get(key, "–") for own in both)])
    if rows:
        yield Table("Steps, settings and files", ["Step", "Setting", *_HEADER], rows)
    for title, own, other in (("New", new, old), ("Withdrawn", old, new)):
        if log := [
            [*r[:3], r[4], r[3], r[5]] for r in own.corrections if r not in other.corrections
        ]:
            yield Table(f"{title} corrections", ["Data", "Point", "What", *_HEADER, "Reason"], log)
    if points := [row for pair in _pairs(old, new) for row in _points(*pair)]:
        yield Table("Measurements", ["Step", "Point", "What", *_HEADER], points)


def _points(*both: StepResults) -> Iterator[list[str]]:
    """The f0 of stations and the depths of boreholes. A depth from f0 only follows from those."""
    layers = [next((r.value for r in step.results if r.view in _OF_POINTS), None) for step in both]
    if any(layer is None for layer in layers):
        return
    for column, title in (("f0", "f0 (Hz)"), ("depth", "Depth (m)")):
        was, now = (_values(layer, column) for layer in layers)
        for name in was | now:
            if (ends := [own.get(name, "–") for own in (was, now)])[0] != ends[1]:
                yield [both[0].name, name, title, *ends]


def _values(layer: Any, column: str) -> dict[str, str]:
    if column == "depth" and "source" in layer:
        layer = layer[layer["source"] == "borehole"]
    known = {"name", column} <= set(layer)
    return dict(zip(layer["name"], layer[column].map(figure), strict=True)) if known else {}


def _on_the_grid(values: xr.DataArray, like: xr.DataArray) -> Any:
    return values.astype(float).rio.write_nodata(np.nan).rio.reproject_match(like).values


def _change_map(title: str, was: Any, now: xr.DataArray, limit: float | None = None) -> Band:
    with np.errstate(all="ignore"):
        change = 200 * (now.values - was) / (np.abs(now.values) + np.abs(was))
        change = np.where(
            now.values == was, 0, np.where(was > 0, 100 * (now.values / was - 1), change)
        )
    limit = limit or float(np.clip(np.nanquantile(np.abs(np.append(change, 0)), 0.99), 1, 100))
    values = now.copy(data=change).rename("ratio")
    return Band(1, f"{title}: change (%)", values, Scale("RdBu_r", -limit, limit))


def _row(title: str, was: Any, now: xr.DataArray) -> list[str] | None:
    """None if the map is the same."""
    either = np.isfinite(was) | np.isfinite(now.values)
    if not (moved := either & ~np.isclose(now.values, was, rtol=_NOTICED, atol=0)).any():
        return None
    difference = (now.values - was)[np.isfinite(now.values - was)]
    ends = (figure(difference.min()), figure(difference.max())) if difference.size else "––"
    medians = (
        figure(float(np.nanmedian(own))) if np.isfinite(own).any() else "–" for own in (was, now)
    )
    return [title, f"{moved.sum() / either.sum():.1%}", *medians, *ends]


def _maps(old: Revision, new: Revision) -> Blocks:
    rows, shown = [], []
    for both in _pairs(old, new):
        was, now = (
            {
                (own.name, subject): (band, view_of(own).rank)
                for own in step.results
                for subject, band in by_subject(bands(own.value, view_of(own).colours)).items()
            }
            for step in both
        )
        for key in (own for own in now if own in was):
            band, rank = now[key]
            before = _on_the_grid(was[key][0].values, band.values)
            if row := _row(f"{both[1].name}: {band.title}", before, band.values):
                rows.append(row)
                shown += [(rank, _change_map(band.title, before, band.values))] if rank else []
    if rows:
        yield Table(f"Maps that changed by over {_NOTICED:.0%} anywhere", ["Map", *_MOVED], rows)
    main = [band for _, band in sorted(shown, key=lambda own: own[0])]
    if main := [band for band in main if band.values.shape == main[0].values.shape][:_MOST_MAPS]:
        yield Picture(raster_maps(main, Overlay()), "Red has risen, and blue has fallen.")


def _by_place(design: xr.Dataset, name: str) -> xr.DataArray:
    """A number of the strongest level's design spectra, in each cell."""
    zone = np.nan_to_num(design.zone_map.values).astype(int)
    return design.zone_map.copy(data=np.append(np.nan, design[name].isel(level=-1))[zone])


def _zones(old: Revision, new: Revision) -> Blocks:
    """Zones are numbered anew in each run, so they are compared place by place."""
    was, now = (last(own.steps, "spectra.design") for own in (old, new))
    if was is not None and now is not None:
        rows, shown = [], []
        for name in (own for own in design_titles(now) if own in was):
            after, title = _by_place(now, name), design_titles(now)[name]
            if row := _row(title, before := _on_the_grid(_by_place(was, name), after), after):
                rows.append(row)
                shown += [_change_map(title, before, after)] * (name in ("plateau", "sds", "tc"))
        if rows:
            yield Table("The design spectrum at each place", ["Value", *_MOVED], rows)
        if shown:
            yield Picture(raster_maps(shown, Overlay()), "Red has risen, and blue has fallen.")
    was, now = (last(own.steps, "spectra.classes") for own in (old, new))
    if was is not None and now is not None:
        index = _on_the_grid(was.site_class, now.site_class), now.site_class.values
        names = [
            np.array(["–", *own.classes])[np.nan_to_num(number).astype(int)]
            for own, number in zip((was, now), index, strict=True)
        ]
        moves, counts = np.unique(
            np.dstack(names)[names[0] != names[1]], axis=0, return_counts=True
        )
        area = counts * abs(np.prod(now.rio.resolution())) / 1e6
        if rows := [[*move, figure(own)] for move, own in zip(moves, area, strict=True)]:
            yield Table("Ground whose site class changed", [*_HEADER, "Area (km²)"], rows)


def _spectra(old: Revision, new: Revision) -> Blocks:
    for view, dim in (("spectra.design", "zone"), ("site_study.study", "profile")):
        both = [last(own.steps, view) for own in (old, new)]
        if any(own is None or "design" not in own for own in both):
            continue
        both = [own.isel(level=-1) for own in both]
        titles = {k: v for k, v in design_titles(both[1]).items() if k in both[0]}
        was, now = (
            {
                n: [figure(float(own[k].sel({dim: n}))) for k in titles]
                for n in own[dim].values.tolist()
            }
            for own in both
        )
        if was == now:
            continue
        rows, none = [], ["–"] * len(titles)
        for name in was | now:
            pairs = zip(was.get(name, none), now.get(name, none), strict=True)
            rows.append([str(name), *(b if a == b else f"{a} → {b}" for a, b in pairs)])
        yield Table(
            "The design spectra of the strongest level", [dim.title(), *titles.values()], rows
        )
        drawing, axes = panels(len(rows), min(len(rows), 3), 2.7, sharey=True)
        for one, name in zip(axes, was | now, strict=True):
            for own, colour, revision in zip(both, (GREY, BLUE), (old, new), strict=True):
                if name in own[dim]:
                    curve = own.design.sel({dim: name, "design_period": slice(0.05, 5)})
                    one.plot(curve.design_period, curve, color=colour, label=f" {revision.name}")
            one.set(title=f"{dim.title()} {name}", xlabel="Period (s)", ylabel="PSA (m/s²)")
            log_axes(one, "x")
        yield Picture(with_legend(drawing, axes), "The design spectra, before and after.")


def render_changes(title: str, old: Revision, new: Revision) -> tuple[str, str]:
    """As text for a terminal, and as a page."""
    front = Front(title)
    parts = {"Inputs": _inputs, "Maps": _maps, "Zones": _zones, "Design spectra": _spectra}
    with Scene(front, new.steps).drawing():
        found = {k: [block(one, front.language) for one in of(old, new)] for k, of in parts.items()}
    lines = []
    for name, blocks in found.items():
        lines.append(f"{name}:" if blocks else f"{name}: no change.")
        for one in (own for own in blocks if own["rows"]):
            widths = [max(map(len, column)) for column in zip(*one["rows"], strict=True)]
            rows = ("  ".join(map(str.ljust, row, widths)).rstrip() for row in one["rows"])
            lines += [f"  {one['caption']}", *(f"    {row}" for row in rows)]
    front = replace(front, parties={"Before": old.name, "After": new.name})
    return "\n".join(lines), page_of("changes.html.jinja", front, chapters=found)
