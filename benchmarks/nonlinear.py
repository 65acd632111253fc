"""The nonlinear solver on the plain soil of OpenSees's results in `../shared/reference`.

    python benchmarks/nonlinear.py PROFILES MOTION ASKED OUT.csv

PROFILES and MOTION are like `eql_profiles.csv` and `eql_motion.csv`. The rows of ASKED, with
`profile`, `pga_g` and `period`, are written to OUT.csv with our `psa_surface` in m/s². The soil has
Darendeli's backbone without a limit of strength, Masing's loops, and a dashpot of 1% at 5 Hz.
"""

import math
import sys
import time

import numpy as np
import pandas as pd

import gis_basin as gb
from gis_basin.site.columns import Column
from gis_basin.site.nonlinear import Mesh

STEP, VISCOUS = 0.005, 0.01 / (5 * np.pi)


def response(layers, acceleration):
    """Each listed layer keeps the reference strain of its middle."""
    profile = gb.Profile(layers.thickness, 3 * layers.vs, layers.vs, layers.density)
    soil = gb.Darendeli(layers.plasticity.to_numpy()[:-1], strength=math.inf)
    column = Column.of(profile, soil, layers.water_table.iloc[0])
    return Mesh(column.tables, column.cut(math.inf), VISCOUS).response(acceleration, STEP, False)


def main(profiles, motion, asked, out):
    profiles, rows = pd.read_csv(profiles), pd.read_csv(asked)
    motion, rows["psa_surface"] = pd.read_csv(motion).acceleration.to_numpy(), np.nan
    for (name, pga), own in rows.groupby(["profile", "pga_g"]):
        given = profiles[profiles.profile == name], pga * 9.80665 * motion
        response(*given)  # compiles, or loads the kernels
        start = time.perf_counter()
        found = response(*given)
        seconds = time.perf_counter() - start
        rows.loc[own.index, "psa_surface"] = gb.response_spectrum(
            found.acceleration, STEP, own.period
        )
        print(f"{name} at {pga:g} g: {seconds:.3f} s, peak strain {found.strain.max():.3%}")
    rows.to_csv(out, index=False)


if __name__ == "__main__":
    if len(sys.argv) != 5:
        sys.exit(__doc__)
    main(*sys.argv[1:])
