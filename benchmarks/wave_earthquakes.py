"""What a 3D ratio adds to the prediction of weak earthquakes in New Zealand, from 0.33 to 1 Hz.

    python benchmarks/wave_earthquakes.py REGION FOLDER [CASE ...]

The cases are `flattened`, `relief` and `oblique`. Each draft ratio is kept in FOLDER, and all that
are there are scored. The models are those of `real_ground.py`, with their default damping.

The data give no epicentres. `oblique` has two earthquakes 8 km under opposite corners of the area,
on the side of Cook Strait and that of the Hikurangi margin, whose waves rise at up to 70°.
"""

import sys
import time
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
from real_ground import FIELD, jobs, mapped

import gis_basin as gb
from gis_basin.hazard.basin_runs import smoothing_window
from gis_basin.model.model import rock_alone
from gis_basin.runtime.parallel import each
from gis_basin.waves.plan import make_plan
from gis_basin.waves.settings import Solver
from gis_basin.waves.settling import horizontal_amplitude
from gis_basin.waves.simulation import solve

sys.path.insert(0, str(FIELD.parent))
import score_ground

FREQUENCY = np.geomspace(0.3, 1, 12).round(3)
SETTINGS = {
    "wellington": {},
    "christchurch": {  # the city and the Port Hills
        "simulated_extent": (1_563_000, 5_171_000, 1_579_000, 5_186_000),
        "min_vs": 300,
        "duration": 25,
    },
}


def oblique(model, flat):
    """The ratio to 1D for point sources, against the same in level rock."""
    (west, south, east, north), pulse = model.grid.bounds, gb.Ricker(0.6)
    taps, weights = smoothing_window(FREQUENCY, 40)
    solver = Solver(quality="draft", max_frequency=1, flatten=True)

    def spectra(job, _):
        ground, x, y = job
        source = gb.DoubleCouple(x, y, 8000, strike=50, dip=70, rake=135, moment=1e15, pulse=pulse)
        plan = make_plan(ground, [source], model.grid, 25, solver, quiet=True, lowest=0.25)
        plan = replace(plan, run=replace(plan.run, abreast=2))
        found = horizontal_amplitude(solve(plan, None), plan.run.interval, taps)
        return (weights[..., None] * found).sum(axis=1)

    corners = (west + 500, south + 500), (east - 500, north - 500)
    basin, rock = (
        np.array(each(spectra, [(ground, *at) for at in corners], None, ""))
        for ground in (model, rock_alone(model))
    )
    mean = np.exp(np.log(basin / rock).mean(axis=0)).reshape(flat.ratio.shape)
    return flat.assign(ratio=mean / flat.amplification_1d)


def simulated(region, case, folder):
    model, began = mapped(region)[0], time.perf_counter()
    if case == "oblique":
        found = oblique(model, gb.load(folder / f"{region}_flattened.nc"))
    else:
        own = SETTINGS[region] | {"flatten": case == "flattened", "quality": "draft"}
        found = gb.amplification_3d(model, FREQUENCY, **own)
    print(f"{region}, {case}: {time.perf_counter() - began:.0f} s", flush=True)
    gb.save(found, folder / f"{region}_{case}.nc")


def scores(region, basin, inside, **settings):
    """The RMS miss at the stations `inside`, its mean, and the RMS about that mean."""
    ((_, given),) = jobs(region)
    table = gb.tools.spectral_amplification(**given, basin=basin, **settings).stations
    rows = score_ground.misses(region, table).query("0.3 < frequency < 1.01")
    miss = rows.miss[rows.station.isin(inside)]
    count = rows.station[miss.index].nunique()
    return f"{(miss**2).mean() ** 0.5:.3f} ({miss.mean():+.2f}, {miss.std():.3f}; {count})"


if __name__ == "__main__":
    warnings.simplefilter("ignore", gb.DataWarning)
    region, folder = sys.argv[1], Path(sys.argv[2])
    for case in sys.argv[3:]:
        simulated(region, case, folder)
    model, stations = mapped(region)
    west, south, east, north = SETTINGS[region].get("simulated_extent", model.grid.bounds)
    inside = stations.cx[west:east, south:north].station
    for method in ("theory", "best"):
        print(f"{method}, 1D:", scores(region, None, inside, method=method))
        for path in sorted(folder.glob(f"{region}_*.nc")):
            ratio = gb.load(path).ratio
            found = (scores(region, ratio**share, inside, method=method) for share in (0.5, 1))
            print("{}, {}: half {}, whole {}".format(method, path.stem, *found), flush=True)
