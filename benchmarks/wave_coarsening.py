"""The soft layers on the coarsening grid and on equal cells, in one run.

python benchmarks/wave_coarsening.py FOLDER_OF_REFERENCES
"""

import sys
import time

from wave_accuracy import misfits

misfits(sys.argv[1], "soft_layers", 25)  # compiles the kernels
seconds = {}
for coarsen in (True, False):
    start = time.perf_counter()
    worst = max(misfits(sys.argv[1], "soft_layers", coarsen=coarsen).values())
    seconds[coarsen] = time.perf_counter() - start
    print(f"coarsen={coarsen}: misfit {worst:.1%}, {seconds[coarsen]:.1f} s")
print(f"{seconds[False] / seconds[True]:.1f} times as fast")
