"""The time of a site's study of 11 records, 100 variants and 3 levels, by each method.

Run with nothing else on the machine: python benchmarks/site_study.py
"""

import time
import warnings
from pathlib import Path

import numpy as np

import gis_basin as gb

RECORDS = Path(__file__).resolve().parents[2] / "shared/field/strong-motion"
FILES = [*sorted(RECORDS.glob("suite/*")), RECORDS / "loma-prieta/RSN813_LOMAP_YBI000.AT2"]
VS = np.array([140, 190, 260, 380, 520, 900])
SITE = gb.Profile([4, 10, 16, 25, 25, 0], 3 * VS, VS, 1700 + 0.6 * VS)  # synthetic

if __name__ == "__main__":
    warnings.simplefilter("ignore", gb.DataWarning)
    gb.site_study(FILES[:1], SITE, pga=[1], realizations=1)
    for method in ("best", "nonlinear"):
        start = time.perf_counter()
        study = gb.site_study(FILES, SITE, pga=[1, 2.5, 4], realizations=100, method=method)
        seconds, miss = time.perf_counter() - start, study.misfit.max().item()
        print(f"{method}: {seconds:.0f} s; the matched records miss by at most {miss:.1%}")
