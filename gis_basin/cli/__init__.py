"""The command `gis-basin`."""

import atexit
import gc
import sys
import threading

from ..runtime.errors import InputError
from ..runtime.launch import launched_ranks
from . import commands


def main() -> None:
    """Under `mpiexec`, rank 0 runs the command, and the others help with its simulations."""
    _spare_garbage_collection()
    if launched_ranks() > 1:
        from ..waves.ranks import use_mpi

        try:
            use_mpi()
        except InputError as error:
            print(f"Error: {error}", file=sys.stderr)
            sys.exit(2)
    commands.main()


def _spare_garbage_collection() -> None:
    """Do not scan the objects of the libraries while they are imported, nor at any time after.

    Those scans free almost nothing, and are over a third of a small job's time.
    """

    def scan_the_new() -> None:
        gc.freeze()
        gc.enable()

    gc.disable()
    resume = threading.Timer(4, scan_the_new)
    resume.daemon = True
    resume.start()
    atexit.register(gc.freeze)
