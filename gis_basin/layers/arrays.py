"""Array types and checks, and the options of all Numba kernels."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..runtime.errors import InputError

Array = NDArray[Any]

KERNEL: dict[str, Any] = {
    "cache": True,
    "nogil": True,
    "error_model": "numpy",
    # Reordered sums vectorise. The flags that assume away NaN and infinity stay off.
    "fastmath": {"reassoc", "contract", "arcp"},
    "no_cfunc_wrapper": True,
}
HELPER: dict[str, Any] = {**KERNEL, "no_cpython_wrapper": True, "cache": False}
"""For what only kernels call, which compiles sooner with no entry for Python."""


def floats(values: ArrayLike, name: str) -> Array:
    """A float64 copy of `values`."""
    try:
        return np.array(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be numbers: {error}.") from error


def frequencies(values: ArrayLike, *, zero: bool = False) -> Array:
    """`values` as a vector of frequencies, which may hold 0 Hz if `zero`."""
    result = np.atleast_1d(floats(values, "frequency"))
    valid = np.isfinite(result) & (result >= 0 if zero else result > 0)
    if result.ndim != 1 or not result.size or not valid.all():
        raise InputError("frequency must be a list of positive numbers, in Hz.")
    return result


def log_frequencies(lowest: float = 0.2, highest: float = 20.0, per_decade: int = 200) -> Array:
    """Frequencies evenly spaced in their logarithm; by default about 1% apart."""
    if not 0 < lowest < highest < np.inf:
        raise InputError(
            f"A range of frequencies must rise from above 0, unlike {lowest, highest}."
        )
    count = max(round(per_decade * np.log10(highest / lowest)), per_decade // 10, 10)
    return np.geomspace(lowest, highest, count)
