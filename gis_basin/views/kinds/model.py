"""Views of the model, and of cuts through it."""

from typing import Any

import numpy as np

from ...model.relations import FORMULAS, SOURCES, Ratio, Relation
from ...site.broken_law import BrokenPowerLaw
from ...site.laws import ExponentialLaw, ImpliedLaw, Law, LinearLaw, PowerLaw, TableLaw
from ...site.template import TemplateLaw
from .. import plots
from ..results import Result
from ..styles import Rule
from ..text import figure, span
from ..view import Blocks, Picture, Table, View, raster_maps


def _model_summary(model: Any) -> str:
    rows, columns = model.grid.shape
    names = " over ".join(unit.name for unit in (*model.units, model.bedrock))
    count = sum(len(basin.faults) for _, basin in model._body.basins())
    cut = f", cut by {count} fault{'s' * (count > 1)}" if count else ""
    return f"The units are {names}{cut}, on {columns} × {rows} cells of {model.grid.spacing:g} m."


def _scaled(rule: Relation | TemplateLaw, curve: str) -> str:
    if (rule.scale, rule.shift) == (1, 0):
        return curve
    return f"{rule.scale:.4g} × {curve} {'−' if rule.shift < 0 else '+'} {abs(rule.shift):.4g}"


def _rule_text(name: str, rule: Any) -> str:
    """A unit's law as an engineer would write it."""
    match rule:
        case Relation():
            at = f" at {rule.frequency:g} Hz" if rule.frequency else ""
            return _scaled(rule, f"{FORMULAS[name, rule.name].citation}{at}")
        case Ratio():
            ratio = _rule_text(name, rule.ratio)
            ratio = f"[{ratio}]" if isinstance(rule.ratio, Law) else ratio
            return f"{ratio} × {SOURCES[name].title()}"
        case ImpliedLaw():
            values = ", ".join(f"{figure(float(rule(z)))} at {z} m" for z in (0, 30, 100))
            return f"implied by the depth law, not measured: {values}"
        case LinearLaw():
            limit = "" if rule.limit is None else f", up to {rule.limit:g}"
            text = f"{rule.start:g} + {rule.gradient:g} z{limit}"
        case PowerLaw():
            text = f"{rule.vs0:g} (1 + z)^{rule.exponent:g}"
        case BrokenPowerLaw():
            text = f"{rule.vs0:g} (1 + z)^{rule.exponent:g}, and from {rule.break_depth:g} m "
            text += f"{rule.deep_vs0:g} (1 + z)^{rule.deep_exponent:g}"
        case ExponentialLaw():
            text = f"{rule.limit:g} {'+' if rule.start > rule.limit else '−'} "
            text += f"{abs(rule.start - rule.limit):g} exp(−{rule.rate:g} z)"
        case TemplateLaw():
            least = "" if rule.minimum is None else f", at least {rule.minimum:g}"
            text = _scaled(rule, "generic rock") + least
        case TableLaw():
            text = f"a table from {rule.value[0]:g} to {rule.value[-1]:g}"
        case _:
            return "no damping" if rule == np.inf else f"{rule:g}"
    origin = {"ground": "", "top": ", z from its top"}.get(rule.origin)
    return text + (f", z from {rule.origin} m" if origin is None else origin)


def _model(result: Result, *_: Any) -> Blocks:
    model = result.value
    bases = [*(span(depth) for depth in model.surfaces.depth), "–"]
    rows = [
        [
            unit.name,
            base,
            *(_rule_text(k, getattr(unit, k)) for k in ("vs", "vp", "density", "qs", "qp")),
        ]
        for unit, base in zip((*model.units, model.bedrock), bases, strict=True)
    ]
    header = ["Unit", "Base (m)", "Vs (m/s)", "Vp (m/s)", "Density (kg/m³)", "Qs", "Qp"]
    yield Table("The units; z is depth in metres", header, rows)


def _section(result: Result, *_: Any) -> Blocks:
    caption = "Vs and the horizons; dashes are one standard deviation. Heights are exaggerated."
    caption += " Faults are red between the horizons that they offset." * (
        "fault" in result.value.dims
    )
    yield Picture(plots.section(result.value), caption)


def _profiles(result: Result, *_: Any) -> Blocks:
    yield Picture(plots.profiles(result.value), "The model's profiles and their 1D amplification.")


VIEWS = {
    "profiles": View(
        summary=lambda layer: f"Under {layer.sizes['site']} points.", blocks=_profiles, rank=30
    ),
    "sites": View(rules=lambda _: [Rule("Profile", "", "#ffffff", "star")]),
    "section": View(
        summary=lambda cut: f"{figure(float(cut.distance[-1]))} m long.", blocks=_section, rank=40
    ),
    "trace": View(rules=lambda _: [Rule("Section", "", "#000000", "line")], seen=True),
    "slice": View(
        summary=lambda layer: f"Vs of {span(layer.vs, 'm/s')}.",
        blocks=raster_maps("Vs on one level."),
        colours={"vs": "viridis"},
        rank=50,
    ),
    "model": View(summary=_model_summary, blocks=_model, rank=60),
}
