"""The speed of maps of response spectra, beside pyStrata on the same columns.

Run with nothing else on the machine: python benchmarks/site_response.py
"""

import resource
import time
import warnings

import numpy as np
import pystrata

import gis_basin as gb
from gis_basin.layers.grid import on_grid
from gis_basin.site import random_vibration
from gis_basin.site._sublayers import sublayers
from gis_basin.site.columns import Column

GRID = gb.Grid((0, 0, 5000, 5000), spacing=50, crs=32632)
LEVELS = [gb.RockMotion.eurocode8(pga) for pga in (0.5, 1.5, 3.0)]
SOIL, WATER = gb.Darendeli(plasticity=20, strength=np.inf), 2.0


def synthetic_model(spread):
    """Two units whose depths make all 10,000 columns differ."""
    rng = np.random.default_rng(0)
    top, rest = rng.uniform(4, 20, GRID.shape), rng.uniform(15, 130, GRID.shape)
    horizons = [
        on_grid(GRID, depth=(depth, "", "m"), std=(spread * depth, "", "m"))
        for depth in (top, top + rest)
    ]
    units = [
        gb.Unit("clay", vs=200, qs=50, spread=spread),
        gb.Unit("gravel", vs=gb.PowerLaw(220, 0.2), qs=80, spread=spread),
    ]
    return gb.Model(0.0, horizons, units, gb.Unit("rock", vs=1500, qs=100), grid=GRID)


def by_pystrata(model, x, y, periods):
    """The amplification at each level, on sublayers as thin as ours, to our tolerance."""
    ours = model.profile(x, y, max_frequency=4)
    own = sublayers(*Column.of(ours, SOIL, WATER), 0.01, 0.1)
    index, cut, least = own.layer, own.thickness, own.least
    weights, middle = ours.density[index] * 9.80665e-3, np.cumsum(cut) - cut / 2
    stress = np.cumsum(weights * cut) - weights * cut / 2 - 9.80665 * (middle - WATER).clip(0)
    kinds = [
        pystrata.site.DarendeliSoilType(weight, 20, 1, 2 / 3 * own, damping_min=damping)
        for weight, own, damping in zip(weights[:-1], stress, least, strict=False)
    ]
    kinds.append(pystrata.site.SoilType("rock", weights[-1], None, least[-1]))
    profile = pystrata.site.Profile(list(map(pystrata.site.Layer, kinds, cut, ours.vs[index])))
    found = []
    for level in LEVELS:
        amplitude = np.sqrt(level._power) / 9.80665
        motion = pystrata.motion.RvtMotion(random_vibration.FREQUENCY, amplitude, level.duration)
        calculator = pystrata.propagation.EquivalentLinearCalculator(tolerance=0.01)
        rock = profile.location("outcrop", index=-1)
        calculator(motion, profile, rock)
        transfer = calculator.calc_accel_tf(rock, profile.location("outcrop", index=0))
        spectra = [
            motion.calc_osc_accels(1 / periods, 0.05, own) for own in (transfer, 1 + 0 * transfer)
        ]
        found.append(spectra[0] / spectra[1])
    return found


def mapped(model):
    start = time.perf_counter()
    own = {"soil": SOIL, "water_table": WATER, "method": "equivalent-linear"}
    maps = gb.spectral_amplification(model, LEVELS, **own)
    return maps.sel(period=slice(0.01, None)), time.perf_counter() - start


def main():
    warnings.simplefilter("ignore")
    model, small = synthetic_model(0.0), gb.Grid((0, 0, 50, 50), spacing=50, crs=32632)
    mapped(gb.Model.from_profile(model.profile(25, 25), small))  # compiles
    maps, seconds = mapped(model)
    cells = [(GRID.x[i], GRID.y[i]) for i in range(0, 100, 10)]
    by_pystrata(model, *cells[0], maps.period.values)
    start = time.perf_counter()
    theirs = [by_pystrata(model, *cell, maps.period.values) for cell in cells]
    each = (time.perf_counter() - start) / len(cells)
    ratio = np.array([maps.amplification.sel(x=x, y=y) for x, y in cells]) / theirs
    print(f"10,000 columns at three levels: {seconds:.1f} s, {each * 1e4 / seconds:.0f} × pyStrata")
    print(f"They differ by {np.median(np.abs(ratio - 1)):.1%} in the median")
    seconds = mapped(synthetic_model(0.15))[1]
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    print(f"With 20 realizations of each: {seconds:.0f} s and {memory:.2f} GB")


if __name__ == "__main__":
    main()
