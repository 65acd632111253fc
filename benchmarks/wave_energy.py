"""The energy of a long run in a synthetic 3D basin, without attenuation, on four levels.

    python benchmarks/wave_energy.py [STEPS [HILLS]]

The sediment is very soft, and runs into two absorbing sides. The pulse is too sharp for the grid,
so it also stirs the shortest waves, which the coarser levels cannot carry. HILLS is the
metres by which rough ground departs from the level, as a standard deviation.
"""

import sys
from unittest import mock

import numpy as np
import xarray as xr

import gis_basin as gb
from gis_basin.waves.coupling import injections
from gis_basin.waves.grid import coarsening
from gis_basin.waves.run import start


@mock.patch.object(coarsening, "INTERFACE_PLANES", 1)  # so small a model is not worth so many
def energies(steps, side=900, hills=0):
    """The plan's levels, and the mean kinetic energy in each tenth of the run."""
    grid = gb.Grid((0, 0, side, 0.7 * side), spacing=side / 20, crs="EPSG:32632")
    depth = (150 * grid.x + 80 * grid.y[:, None]) / side - 40
    base = xr.DataArray(depth, {"y": grid.y, "x": grid.x}, name="depth").rio.write_crs(grid.crs)
    ground = base.copy(data=hills * np.random.default_rng(0).normal(size=base.shape))
    soil = gb.Unit("soil", vs=150, vp=1500, density=1800, qs=np.inf)
    rock = gb.Unit("rock", vs=1500, vp=2700, density=2400, qs=np.inf)
    source = gb.Force(0.8 * side, 0.6 * side, 10, east=1, up=1, pulse=gb.Ricker(2.5))
    plan = gb.plan_simulation(
        gb.Model(ground.rename("dem"), [base], [soil], rock, vertical="depth"),
        sources=[source],
        receivers=grid,
        duration=2,
        spacing=30,
        max_frequency=0.5,
        max_depth=700,
        absorbing=10,
    )
    wavefield = start(plan.run)
    forces, _, _ = injections(wavefield, [source], None, 1000)
    energy = []
    for step in range(steps):
        forces.add(step)
        wavefield.advance(step)
        if step % 197 == 0:
            energy.append(wavefield.kinetic_energy())
    return plan.levels, np.array([part.mean() for part in np.array_split(energy, 10)])


if __name__ == "__main__":
    levels, means = energies(
        int(sys.argv[1]) if sys.argv[1:] else 100_000,
        hills=float(sys.argv[2]) if sys.argv[2:] else 0,
    )
    print("Levels:", levels)
    print("Energy in each tenth, over the first:", *(f"{mean:.1e}" for mean in means / means[0]))
