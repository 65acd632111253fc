"""The accuracy of the array methods and the inversion, on real and synthetic data.

python benchmarks/arrays.py FOLDER_WITH_field_AND_reference
"""

import sys
import warnings
from pathlib import Path

import numpy as np

import gis_basin as gb

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import wavefields as synthetic

SITES = ("AIT", "KU", "CU", "MU", "TMD")


def errors(curve, true, low=0, high=np.inf):
    velocity = curve.velocity.sel(frequency=slice(low, high)).dropna("frequency")
    return np.abs(velocity / true(velocity.frequency) - 1).values


def wellington(field):
    records, xy, authors = synthetic.wellington(field)
    methods = ("spac", "esac", "fk", "hrfk", "fk3c", "cca")
    curves = {method: gb.array_dispersion(records, xy, method=method) for method in methods}
    curves["masw"] = gb.masw([gb.read_record(p) for p in field.glob("wghs-array/masw/*.dat")])
    for method, curve in curves.items():
        off = errors(curve, authors, *{"cca": (2.53, 10), "masw": (12, 40)}.get(method, (3.5, 10)))
        band = curve.velocity.dropna("frequency").frequency.values
        print(
            f"{method}: {band[0]:.1f} to {band[-1]:.1f} Hz, {np.median(off):.1%}, {off.max():.1%}"
        )
    target = gb.read_curves(field / "wghs-array/nz_wghs_rayleigh_0.txt")
    result = gb.invert(target, layers=5)
    worst = np.abs(np.log(result.predicted / result.observed) / result.observed_log_std).max()
    print(f"Authors' curve: misfit {result.misfit:.2f}, worst point {worst:.2f}")
    print(f"  Vs30 {result.vs30:.0f} ± {result.vs30_std:.0f}")
    own = gb.invert(gb.merge_curves([curves[m] for m in ("spac", "hrfk", "masw")]), layers=5)
    print(f"  From our own curves: Vs30 {own.vs30:.0f} ± {own.vs30_std:.0f}")


def rings(reference):
    found = {"spac": [], "cca": []}
    for seed, name in enumerate(SITES):
        cells = synthetic.reference_curves(reference, name)
        true = synthetic.smooth(cells.frequency, cells.rayleigh0)
        for radius in (3, 10, 30, 100):
            xy = synthetic.ring(radius)
            records = synthetic.wavefield(
                xy, true, seconds=2400, rate=40, seed=1000 * seed + radius
            )
            for method, each in found.items():
                each.append(errors(gb.array_dispersion(records, xy, method=method), true))
    for method, each in found.items():
        off = np.concatenate(each)
        print(
            f"Synthetic {method}: {len(off)} picks, median {np.median(off):.1%}, "
            f"{np.mean(off < 0.05):.1%} within 5%, worst {off.max():.1%}"
        )


def bangkok(reference):
    for seed, name in enumerate(SITES):
        true = synthetic.reference_profiles(reference)[name]
        curve, f0 = synthetic.bangkok_data(reference, name, 1000 * seed)
        result, clay = gb.invert(curve, f0=f0, layers=4), true.thickness[0]
        vs30 = 30 / (clay / true.vs[0] + (30 - clay) / true.vs[1])
        depth = result.depth.values[np.argmax(result.vs.values > 160) - 1]
        print(
            f"{name}: clay {depth:.1f} m (true {clay}), Vs30 {result.vs30:.0f} ± "
            f"{result.vs30_std:.0f} (true {vs30:.0f})"
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore", gb.DataWarning)
    shared = Path(sys.argv[1])
    wellington(shared / "field")
    rings(shared / "reference")
    bangkok(shared / "reference")
