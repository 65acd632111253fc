"""Time batched Rayleigh curves against disba, and an inversion of 200,000 models.

python benchmarks/dispersion.py
"""

import time
import warnings

import disba
import numba
import numpy as np
import xarray as xr

import gis_basin as gb

FREQUENCY = np.geomspace(0.5, 30, 50)


def random_profiles(count, ordered):
    rng, profiles = np.random.default_rng(0), []
    for _ in range(count):
        vs = np.sort(np.exp(rng.uniform(np.log(100), np.log(2000), 5)))
        if not ordered:
            rng.shuffle(vs[:4])
        profiles.append(gb.Profile([*rng.uniform(3, 80, 4), 0], 1.11 * vs + 1290, vs, 1900))
    return profiles


def with_disba(models):
    curves = np.full((len(models), len(FREQUENCY)), np.nan)
    for curve, model in zip(curves, models, strict=True):
        try:
            found = disba.PhaseDispersion(*model)(1 / FREQUENCY[::-1]).velocity
            curve[::-1][: len(found)] = 1000 * found
        except disba.DispersionError:
            pass
    return curves


def fastest(function, *arguments):
    """The least time of three calls after a first, and the result."""
    times = []
    for _ in range(4):
        start = time.perf_counter()
        result = function(*arguments)
        times.append(time.perf_counter() - start)
    return min(times[1:]), result


def main():
    threads = numba.get_num_threads()
    for ordered in (True, False):
        profiles = random_profiles(1000, ordered)
        models = [np.array([p.thickness, p.vp, p.vs, p.density]) / 1000 for p in profiles]
        theirs, expected = fastest(with_disba, models)
        print(
            f"{'Rising Vs' if ordered else 'With reversals'}: disba {1000 * theirs:.0f} µs a curve"
        )
        for count in (1, threads):
            numba.set_num_threads(count)
            ours, found = fastest(gb.dispersion, profiles, FREQUENCY)
            print(f"  {count} threads: {1000 * ours:.0f} µs, {theirs / ours:.1f} times as fast")
        print(f"  {np.mean(np.abs(found / expected - 1) < 1e-3):.2%} of the values agree to 0.1%")

    velocity = gb.dispersion(random_profiles(1, True)[0], FREQUENCY)
    values = {"velocity": ("frequency", velocity), "std": ("frequency", 0.03 * velocity)}
    curve = xr.Dataset(values, {"frequency": FREQUENCY})
    gb.invert(curve, layers=5, models=1000)
    start = time.perf_counter()
    result = gb.invert(curve, layers=5, models=200_000)
    took = time.perf_counter() - start
    print(f"Inversion: {result.models:,} models in {took:.1f} s, misfit {float(result.misfit):.3f}")


if __name__ == "__main__":
    warnings.simplefilter("ignore", gb.DataWarning)
    main()
