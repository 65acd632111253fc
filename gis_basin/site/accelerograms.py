"""The samples of an accelerogram, out of a record or an array, without what is no shaking."""

from typing import Any, NamedTuple

import numpy as np
import scipy
import xarray as xr

from ..layers.arrays import Array, floats
from ..layers.recordings.channels import gain, motion_of, motion_unit
from ..layers.recordings.records import as_record
from ..runtime.errors import InputError, require_positive, warn

_SAME_STEP = 0.01  # the share by which a rounded time step may differ
_ENDS = 0.02  # the share of a record, at each end, that shows where it rests


class Accelerogram(NamedTuple):
    """Samples over (component, time), the time between them, and their unit in m/s²."""

    samples: Array
    step: float
    size: float


def accelerogram(given: Any, time_step: float | None, *, horizontal: bool = False) -> Accelerogram:
    """Bare numbers are taken as they are. A record must be an acceleration in a known unit."""
    if time_step is not None and np.ndim(time_step):
        raise InputError("time_step is one number. Give the periods by name, as periods=[0.2, 1].")
    given, step, size = _of_record(given, horizontal)
    samples = np.atleast_2d(floats(given, "acceleration"))
    samples = samples.T if samples.ndim == 2 and len(samples) > samples.shape[1] else samples
    if samples.ndim == 2 and samples.shape[1] >= 3:
        if not np.isfinite(samples).all():
            raise InputError("acceleration has a gap or a value that is no number.")
        if (clocks := np.array([_is_clock(row) for row in samples])).any():
            step = _even_step(samples[clocks.argmax()])
            if not len(samples := samples[~clocks]):
                raise InputError("acceleration only rises, so it holds times and no samples.")
    if samples.ndim != 2 or len(samples) > 2 or samples.shape[1] < 3:
        raise InputError(
            f"acceleration has the shape {np.shape(given)}. Give the samples of one "
            "component, or of the two horizontal ones."
        )
    if time_step is not None:
        require_positive(time_step=time_step)
        if step and abs(step / time_step - 1) > _SAME_STEP:
            raise InputError(
                f"time_step is {time_step:g} s, but the record's times are {step:g} apart."
            )
    if not (step := time_step or step):
        raise InputError("Give time_step, as these samples have no times.")
    return Accelerogram(np.array([_without_offset(row) for row in samples]), float(step), size)


def _of_record(given: Any, horizontal: bool) -> tuple[Any, float | None, float]:
    """The samples, the time step and the unit of what carries them."""
    if hasattr(given, "stats") and not hasattr(given, "traces"):
        return given.data * gain(given), given.stats.delta, _size(motion_of(given))
    if not isinstance(given, xr.DataArray) and not hasattr(given, "traces"):
        return given, None, 1.0
    record, step = as_record(given), None
    size = _size(record.attrs)
    if "component" in record.coords:
        level = np.atleast_1d(record.component.values != "up")
        if horizontal and not level.any():
            raise InputError("This record is vertical. Give a horizontal component.")
        if level.any() and not level.all():
            record = record.isel(component=level)
    if "time" in record.coords and record.time.dtype.kind == "f" and record.time.size > 1:
        step = float(record.time[-1] - record.time[0]) / (record.time.size - 1)
    return record.values, step, size


def _size(attrs: Any) -> float:
    units, quantity = attrs.get("units", ""), attrs.get("quantity", "")
    size = 1.0
    if units not in ("", "counts", "unknown"):
        quantity, size = motion_unit(units)
    if quantity not in ("", "acceleration"):
        by = ", by its channels' code," if attrs.get("by_code") else ""
        raise InputError(
            f"This record{by} is a {quantity} and no acceleration. Give the accelerogram. If it "
            'is one, state its unit, as in gb.read_record(path, units="m/s2").'
        )
    if units in ("counts", "unknown"):
        problem = (
            "is in counts, which are no unit of acceleration. Read it with its StationXML file"
            if units == "counts"
            else 'states no unit. Give it, as in gb.read_record(path, units="g")'
        )
        raise InputError(
            f"This record {problem}. Samples that you have brought to m/s² can be given as "
            "record.values."
        )
    return size


def _is_clock(row: Array) -> bool:
    """Shaking goes to and fro, and times only rise."""
    steps = np.diff(row)
    return bool((steps >= 0).all() and (steps > 0).mean() > 0.25)


def _even_step(times: Array) -> float:
    """Within the rounding of printed times."""
    step = float(times[-1] - times[0]) / (len(times) - 1)
    if np.abs(times - times[0] - step * np.arange(len(times))).max() >= 0.9 * step:
        raise InputError("acceleration has a column of times that are uneven. Resample the record.")
    return step


def _without_offset(row: Array) -> Array:
    """The ground ends at rest, so the mean is the sensor's. A pulse that rests at 0 stays."""
    if (filled := np.flatnonzero(row)).size < 3:
        return row
    own = row[filled[0] : filled[-1] + 1]  # zeros may have been put around it
    count, mean = max(3, int(_ENDS * len(own))), own.mean()
    ends, steady = (slice(count), slice(-count, None)), scipy.signal.detrend(own)
    if all(np.abs(steady[end]).max() < abs(np.median(own[end]) - mean) / 2 for end in ends):
        offset = own - steady  # it drifts
    elif min(np.median(np.abs(own[end])) for end in ends) > abs(mean) / 2:
        offset = np.array(mean)
    else:
        return row
    if (size := np.abs(offset).max()) > 1e-5 * np.ptp(own) > 0:
        own -= offset
        if size > 0.01 * np.abs(own).max():
            warn(f"The record's offset of up to {size:.3g} is no shaking, and is removed.")
    return row
