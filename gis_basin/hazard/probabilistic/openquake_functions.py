"""Amplification functions as the OpenQuake engine reads them.

`amplification.csv` has a row for each `ampcode` and `level` of shaking on rock, in g. Each measure,
such as `SA(0.2)`, has its median amplification at that level of itself, and the deviation of its
logarithm. `names.csv` says which site has which code. Where positions are known, `site_model.csv`
places the codes. Its Vs30 is that of the reference rock, as the engine requires, with the usual
Z1.0 (Chiou and Youngs 2014) and Z2.5 (Campbell and Bozorgnia 2014) of such rock.
"""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ...layers.text import inert
from ...layers.units import GRAVITY
from ...model.laws.generic import usual_z1
from .convolution import at_levels

_LEVELS = np.geomspace(0.001, 10, 33)  # in g


def amplification_functions(
    response: xr.Dataset, dim: str, places: Any = None
) -> Callable[[Path], None]:
    """What fills a folder, for `amplification` and `ln_std` over (level, period, dim)."""
    return partial(_write, response.transpose("level", "period", dim, ...), dim, places)


def _write(response: xr.Dataset, dim: str, places: Any, folder: Path) -> None:
    names, vs30 = response[dim].values, float(response.reference_vs30)
    codes = [np.base_repr(index + 1, 36).rjust(4, "0") for index in range(len(names))]
    given, logs, spread = (
        np.log(response.rock.values / GRAVITY),
        np.log(response.amplification.values),
        response.ln_std.values,
    )
    medians, sigmas = {}, {}
    for index, period in enumerate(response.period.values.tolist()):
        measure, at = f"SA({period})" if period else "PGA", (np.log(_LEVELS), given[:, index])
        each = [
            at_levels.py_func(*at, logs[:, index, site], spread[:, index, site])
            for site in range(len(names))
        ]
        mean, sigmas[f"sigma_{measure}"] = np.hstack(each)
        medians[measure] = np.exp(mean)
    rows = {"ampcode": np.repeat(codes, len(_LEVELS)), "level": np.tile(_LEVELS, len(codes))}
    table = pd.DataFrame(rows | medians | sigmas)
    text = table.to_csv(index=False, float_format="%.5g", lineterminator="\n")
    head = "#" + "," * (len(table.columns) - 1) + f'"vs30_ref={vs30:.0f}"\n'
    (folder / "amplification.csv").write_text(head + text, "utf-8")
    sites = pd.DataFrame({"ampcode": codes, "name": list(map(inert, names))})
    sites.to_csv(folder / "names.csv", index=False, lineterminator="\n")
    if places is not None:
        degrees, z1 = places.to_crs(4326), usual_z1(vs30)
        model = {"lon": degrees.x, "lat": degrees.y, "vs30": round(vs30), "vs30measured": 0}
        model |= {"z1pt0": z1, "z2pt5": np.exp(7.089 - 1.144 * np.log(vs30)), "ampcode": codes}
        pd.DataFrame(model).round(5).to_csv(
            folder / "site_model.csv", index=False, lineterminator="\n"
        )
