"""Views of spectral amplification, site classes, zones and design spectra."""

from typing import Any, get_args

import numpy as np

from ...declare import t
from ...hazard.design.code_tables import code_of
from ...layers.text import figure, span
from .. import spectral_plots as plots
from ..results import Result
from ..styles import Rule, assumed
from ..view import Blocks, Picture, Table, View, raster_maps

_RIVALS = {
    "none": "No amplification",
    "mean": "The mean of the other stations",
    "vs30": "Regression on Vs30 over the other stations",
    "uncalibrated": "The model before calibration",
    "left_out": "The calibrated model, with each station left out",
}


def _response_summary(response: Any) -> str:
    levels = []
    for level in response.level.values:
        own = response.sel(level=level)
        ratio = own.amplification if "amplification" in own else own.station_amplification
        highest = ratio.max(set(ratio.dims) - {"period"})
        period = float(highest.idxmax("period"))
        where = f"at {period:g} s" if period else "of the PGA"
        pga = figure(float(own.rock.sel(period=0)))
        levels.append(f"{figure(float(highest.max()))} {where} for a rock PGA of {pga} m/s²")
    text = f"Relative to {response.reference}, the amplification reaches {', and '.join(levels)}."
    if "empirical_weight" in response:
        share = 100 - 100 * response.empirical_weight.quantile([0.9, 0.1]).values
        text += f" 1D theory weighs {span(share.round(), '%')}, and a site term the rest."
        text += " Where theory is the higher, it weighs at least half." * bool(share[0] < 50)
    if "score_left_out" in response.attrs:
        text += (
            f" At left-out stations the RMS error of its ln is {response.score_left_out:.2f}, "
            f"against {response.score_uncalibrated:.2f} before calibration and "
            f"{response.score_vs30:.2f} for a regression on Vs30."
        )
    return text


def _response(result: Result, *_: Any) -> Blocks:
    response = result.value
    if "score_left_out" in response.attrs:
        rows = [[text, f"{response.attrs[f'score_{key}']:.2f}"] for key, text in _RIVALS.items()]
        caption = (
            f"Scores at the stations. The fit multiplies the sediment's Vs by "
            f"{response.velocity_factor:.2f} and its damping by {response.damping_factor:.2f}. The "
            f"90% intervals of left-out stations hold {response.coverage:.0%} of their values."
        )
        yield Table(caption, ["Prediction", "RMS of ln(observed / predicted), 0.5 to 5 Hz"], rows)
    if "station" in response.dims:
        level = response.level.values[0]
        shown = response.attrs.get("observed_level", level)
        caption = f"The ratio of response spectra to those on {response.reference}, level {shown}."
        yield Picture(plots.station_spectra(response.sel(level=level)), caption)


def _shares(polygons: Any, column: str) -> str:
    shares = (polygons.groupby(column, sort=False)["area"].sum() / polygons["area"].sum()).items()
    return ", ".join(f"{name} {share:.0%}" for name, share in shares)


def _classes(result: Result, *_: Any) -> Blocks:
    layer = result.value
    labels = [f"Class {name}" for name in layer.classes]
    caption = (
        f"By velocities alone. In the median, {float(layer.probability.median()):.0%} of the "
        "model's realizations agree with a cell's class."
    )
    yield Picture(
        plots.class_map(layer, "site_class", labels, layer.site_class.long_name + assumed(layer)),
        caption,
    )


def _class_rules(polygons: Any) -> list[Rule]:
    code = polygons.code.iloc[0]
    names = code_of(code).classes if code in get_args(t.Code) else sorted(set(polygons.site_class))
    return [
        Rule(
            f"Class {name}", "\"site_class\" = '{}'".format(name.replace("'", "''")), colour, "fill"
        )
        for name, colour in zip(names, plots.class_colours(len(names)), strict=True)
        if name in polygons.site_class.values
    ]


def _zone_rules(zones: Any) -> list[Rule]:
    zones = zones.drop_duplicates("zone")
    return [
        Rule(f"Zone {row.zone}", f'"zone" = {row.zone}', colour, "fill")
        for row, colour in zip(zones.itertuples(), plots.class_colours(len(zones)), strict=True)
    ]


def _zones_summary(zones: Any) -> str:
    zones = zones.drop_duplicates("zone")
    return (
        f"{len(zones)} zone{'s' * (len(zones) > 1)}. At the level {zones.level.iloc[0]}, the "
        f"design spectra have plateaus of {span(zones.plateau, 'm/s²')} that end at "
        f"{span(zones.tc, 's')}."
    )


def design_titles(spectra: Any) -> dict[str, str]:
    """The numbers that define a design spectrum, each with its heading."""
    if "sds" in spectra:
        titles = {key: f"{key.upper()} (m/s²)" for key in ("sds", "sd1", "sms", "sm1")}
        return titles | {"tb": "T0 (s)", "tc": "TS (s)", "td": "TL (s)"}
    titles = {"pga": "PGA (m/s²)", "plateau": "Plateau (m/s²)"}
    return titles | {"tb": "TB (s)", "tc": "TC (s)", "td": "TD (s)"}


def _design(result: Result, *_: Any) -> Blocks:
    spectra = result.value
    labels = [f"Zone {zone}" for zone in spectra.zone.values]
    zones = plots.class_map(
        spectra, "zone_map", labels, "Zones of like response" + assumed(spectra)
    )
    yield Picture(zones, "Zone 1 has the weakest design spectrum.", opens=True)
    code = code_of(None, None, spectra.attrs)
    titles, floored = design_titles(spectra), "governs" in spectra
    header = ["Zone", "Class", *titles.values(), "Spread (factor)"]
    for index, level in enumerate(spectra.level.values[::-1]):
        own, rows = spectra.sel(level=level), []
        for zone in spectra.zone.values:
            row = own.sel(zone=zone)
            values = [*(float(row[key]) for key in titles), float(np.exp(row.ln_std.mean()))]
            rows.append([str(zone), row.site_class.item(), *(f"{v:.3g}" for v in values)])
            rows[-1] += [row.governs.item()] if floored else []
        caption = (
            f"Elastic spectra with 5% damping, for a PGA of {figure(float(own.rock[0]))} m/s² on "
            f"{spectra.reference}. The design spectra are at the percentile {spectra.percentile:g}."
        )
        if floored:
            caption += (
                f" None is more than {spectra.margin:.0%} under that of any cell in its zone. The "
                f"floor is {span([100 * own for own in code.floors.values()])}% of the code's "
                "spectrum for each class in the zone, and all of it on the reference rock and "
                "wherever a velocity is assumed."
            )
        yield Picture(plots.zone_spectra(own, code.title), caption, index > 0)
        caption = (
            f"Elastic design spectra by {code.title}, with 5% damping, for a PGA of "
            f"{figure(float(own.rock[0]))} m/s² on {spectra.reference} (the level {level})"
        )
        yield Table(caption, header + ["Governed by"] * floored, rows, index > 0, opens=not index)


def _recorders_summary(places: Any) -> str:
    return (
        f"Recording earthquakes at the best place would remove {places.gain.iloc[0]:.0%} of the "
        f"maps' variance, and at the best {len(places)} {places.gain.sum():.0%}."
    )


def _recorders(result: Result, *_: Any) -> Blocks:
    rows = [
        [row.name, f"{row.geometry.x:,.0f}", f"{row.geometry.y:,.0f}", f"{row.gain:.0%}"]
        for row in result.value.itertuples()
    ]
    caption = "Where a recorder would help most. Each needs one on the reference rock too."
    yield Table(caption, ["Place", "x (m)", "y (m)", "Variance removed"], rows, True)


def _measured_summary(rows: Any) -> str:
    text = f"Amplification of {span(rows.amplification)} at {rows.station.nunique()} stations."
    if "score" in rows.attrs:
        text += f" At left-out stations the RMS error of its ln is {rows.attrs['score']:.2f}."
    return text


def _measured(result: Result, *_: Any) -> Blocks:
    yield Picture(plots.measured_spectra(result.value), "The amplification at each station.")


VIEWS = {
    "amplification": View(
        blocks=raster_maps(
            "How many times more the ground shakes than the reference rock. Redder is more. PGA "
            "and "
            "PGV are the peak acceleration and velocity, and PSA is the acceleration of a building "
            "with that period."
        ),
        colours={"*": "YlOrRd"},
        rank=16,
    ),
    "shaking": View(colours={"pg[av]_*": "magma_r"}),
    "response": View(summary=_response_summary, blocks=_response),
    "recorders": View(summary=_recorders_summary, blocks=_recorders),
    "classes": View(blocks=_classes, colours={"probability": "Greys"}, rank=18),
    "class_polygons": View(
        summary=lambda polygons: f"By area, the classes are {_shares(polygons, 'site_class')}.",
        rules=_class_rules,
    ),
    "zones": View(summary=_zones_summary, rules=_zone_rules, seen=True),
    "design": View(blocks=_design, rank=14),
    "measured": View(summary=_measured_summary, blocks=_measured, rank=22),
}
