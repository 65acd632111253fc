"""The design spectrum of each profile of a study, and one that covers them all."""

import numpy as np
import xarray as xr
from scipy.special import ndtri

from ...layers.arrays import Array
from ...layers.bedrock import bedrock_depth
from ...site.columns import Column
from ..design.cell_spectra import SHAVED
from ..design.code_spectra import CodeSpectra
from ..design.codes import Code
from ..design.design_curves import design_curves
from ..design.site_classes import classes_of

ENVELOPE = "envelope of all"


def classified(column: Column, code: Code) -> Array:
    """The index of its class, and its mean Vs."""
    thickness, vs = column.thickness[None], column.vs[None]
    return classes_of(code, thickness, vs, bedrock_depth(thickness, vs, code.rock_vs))[:, 0]


def designed(
    study: xr.Dataset, shaping: CodeSpectra, assumed: Array, percentile: float
) -> xr.Dataset:
    """Varying a profile flattens its resonance, so the unvaried one counts where it is higher."""
    code, names = shaping.code, study.profile.values.tolist()
    ratio = np.maximum(study.psa, study.unvaried) / study.rock
    ratio = ratio * np.exp(ndtri(percentile / 100) * study.ln_std)
    psa = shaping.rock * ratio.transpose("period", "level", "profile").values
    classes = np.array([code.classes.index(name) for name in study.site_class.values])
    logs = [
        shaping.fit(psa, SHAVED, study.mean_vs.values),
        shaping.floors(classes, study.mean_vs.values, assumed),
        shaping.spectra[..., classes],
    ]
    if len(names) > 1:
        logs = [np.dstack([own, own.max(axis=-1)]) for own in logs]
        names.append(ENVELOPE)
    layer = design_curves(logs[0], logs[1], logs[2], shaping.periods, code, "profile")
    return layer.assign_coords(profile=names, level=study.level).transpose("level", "profile", ...)
