"""Which earthquake records can be divided by which. The others are left out, each with its cause.

Records that overlap in time are of one earthquake. They compare if all are in SI units, or if all
are of one quantity and their levels show no other unit.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
import scipy
import xarray as xr

from ..layers.arrays import Array
from ..layers.recordings.channels import MOTIONS
from ..runtime.errors import InputError, listing, warn
from .record_faults import channel_fault, strength

_BANDS = 2.0 ** np.arange(-2, 5)  # Hz, the edges of those in which levels are compared
_MISSED = 0.05  # the share of the shaking's energy that a record may lack at either end
_STEADY = 20.0  # seconds of shaking that give a ratio even if all records end while it lasts

Event = dict[str, xr.DataArray]
"""The records of one earthquake that compare, by station."""


def _begins(record: xr.DataArray) -> float:
    start = np.datetime64(str(record.attrs.get("start", "1970")).removesuffix("Z"), "us")
    return float(start.astype("int64") / 1e6)


def common_time(*records: xr.DataArray) -> tuple[float, float]:
    """The first and last second since 1970 that all records cover."""
    starts, ends = np.array([_begins(record) + record.time.values[[0, -1]] for record in records]).T
    return starts.max(), ends.min()


def horizontals(record: xr.DataArray, start: float = -np.inf, end: float = np.inf) -> Array:
    """Over (component, time), between two times in seconds since 1970."""
    if "component" not in record.dims or not {"east", "north"} <= set(record.component.values):
        raise InputError("it lacks a horizontal component")
    half, begins = time_step(record) / 2, _begins(record)
    span = slice(start - begins - half, end - begins + half)
    own = record.sel(component=["east", "north"], time=span)
    return own.transpose("component", "time").values.astype(float)


def time_step(record: xr.DataArray) -> float:
    return float(record.time[1] - record.time[0])


def as_acceleration(record: xr.DataArray) -> xr.DataArray:
    """A velocity or displacement differentiated. Any other record is taken for an acceleration."""
    if not (order := list(MOTIONS).index(record.attrs.get("quantity", "acceleration"))):
        return record
    record = record.sel(component=["east", "north"]).transpose("component", "time")
    count = record.sizes["time"]
    spectrum = np.fft.rfft(
        scipy.signal.detrend(record.values) * scipy.signal.windows.tukey(count, 0.05)
    )
    turns = 2j * np.pi * np.fft.rfftfreq(count, time_step(record))
    record = record.copy(data=np.fft.irfft(spectrum * turns**order, count))
    units = {"units": "m/s2"} if in_si(record) else {}
    return record.assign_attrs(quantity="acceleration", **units)


def in_si(record: xr.DataArray) -> bool:
    return record.attrs.get("units") in MOTIONS.values()


@dataclass(eq=False)
class _Recording:
    station: str
    record: xr.DataArray

    def __str__(self) -> str:
        attrs = self.record.attrs
        known = attrs.get("sensor"), str(attrs.get("start", ""))[: 16 if self.timed else 10]
        said = ", ".join(own.replace("T", " ") if own[0].isdigit() else own for own in known if own)
        return self.station + f" ({said})" * bool(said)

    @property
    def timed(self) -> bool:
        """Some archives give only the day, so their records cannot be laid side by side."""
        return bool(self.record.attrs.get("timed", 1))

    @property
    def kind(self) -> tuple[str, bool]:
        """What two records must share: the quantity of raw samples, and the sensor's band."""
        quantity = "SI" if in_si(self.record) else self.record.attrs.get("quantity", "")
        return quantity, bool(self.record.attrs.get("short_period"))

    @cached_property
    def shaking(self) -> tuple[Array, Array]:
        """The edges of windows in seconds since 1970, and the strength in each. Padding is cut."""
        samples, step = horizontals(self.record), time_step(self.record)
        first, last = np.flatnonzero(np.diff(samples).any(axis=0))[[0, -1]]
        level = strength(samples[:, first : last + 2], step)
        edges = np.linspace(first, last + 1, len(level) + 1) * step
        return common_time(self.record)[0] + edges, level / level.max()

    def share_before(self, time: float) -> float:
        """Of the shaking's energy, without that of the noise."""
        edges, level = self.shaking
        energy = np.cumsum(np.append(0, level**2 - level.min() ** 2))
        return float(np.interp(time, edges, energy / (energy[-1] or 1)))

    @cached_property
    def levels(self) -> Array:
        """The logarithm of the acceleration's Fourier amplitude in each band."""
        samples, step = horizontals(as_acceleration(self.record)), time_step(self.record)
        samples = scipy.signal.detrend(samples) * scipy.signal.windows.tukey(samples.shape[1], 0.05)
        power = (np.abs(np.fft.rfft(samples) * step) ** 2).sum(axis=0)
        frequency = np.fft.rfftfreq(samples.shape[1], step)
        bands = (power[(frequency >= low) & (frequency < high)] for low, high in pairwise(_BANDS))
        return np.log([own.mean() if own.any() else np.nan for own in bands]) / 2


def sound_events(
    records: Mapping[str, Sequence[xr.DataArray]], references: Collection[str]
) -> list[Event]:
    """The earthquakes that a reference and another station both recorded well."""
    each = [_Recording(station, record) for station, own in records.items() for record in own]
    groups: list[list[_Recording]] = []
    end = -np.inf
    for one in sorted(each, key=lambda one: common_time(one.record)):
        first, last = common_time(one.record)
        if first > end:
            groups.append([])
        groups[-1].append(one)
        end = max(end, last)
    return _screened(groups, references)


def sound_pairs(pairs: Iterable[tuple[xr.DataArray, xr.DataArray]]) -> list[Event]:
    """As `sound_events`, for records that are known to go together: a "site" and a "reference"."""
    groups = [[_Recording("site", site), _Recording("reference", rock)] for site, rock in pairs]
    return _screened(groups, ["reference"])


def _screened(groups: list[list[_Recording]], references: Collection[str]) -> list[Event]:
    faults: dict[_Recording, str] = {}
    events = [event for group in groups for event in _events(group, references, faults)]
    by_cause = defaultdict(list)
    for one, cause in faults.items():
        by_cause[cause].append(one)
    notes = [f"{listing(own, 40)}: left out, as {cause}." for cause, own in by_cause.items()]
    if not events:
        first = "No station has a usable record at the same time as a reference station."
        raise InputError(" ".join([first, *notes]))
    for note in notes:
        warn(note)
    used = (own for event in events for own in event.values())
    if any(own.attrs.get("units") in ("counts", "unknown") for own in used):
        warn(
            "Records in counts or of no stated unit are taken to share one gain. Add StationXML "
            "files if they do not."
        )
    return events


def _events(
    group: list[_Recording], references: Collection[str], faults: dict[_Recording, str]
) -> list[Event]:
    """One earthquake's records by their kind. Each station counts once, and `faults` grows."""

    def sound(among: Iterable[_Recording]) -> list[_Recording]:
        return [one for one in among if one not in faults]

    sensors = Counter((one.station, one.record.attrs.get("sensor")) for one in group)
    if twice := sorted({station for (station, _), count in sensors.items() if count > 1}):
        raise InputError(
            f"The times of the records of {listing(twice)} do not tell which are of one earthquake."
        )
    faults |= {one: fault for one in group if (fault := _own_fault(one.record))}
    kept = sound(group)
    faults |= {one: fault for one in kept if (fault := _span_fault(one, kept))}

    kinds = defaultdict(list)
    usual = Counter(one.kind for one in sound(group) if one.kind[0] not in ("", "SI"))
    for one in sorted(sound(group), key=_preference):
        unsaid = not one.kind[0] and usual
        kinds[usual.most_common(1)[0][0] if unsaid else one.kind].append(one)
    events, done = [], set[str]()
    for own in kinds.values():
        rocks = _first_of_each(one for one in own if one.station in references)
        faults |= _scale_faults(rocks, [one for one in own if one.station not in references])
        rocks = sound(rocks)
        sites = _first_of_each(one for one in sound(own) if one.station not in (*references, *done))
        if rocks and sites:
            done |= {one.station for one in sites}
            mixed = len({one.record.attrs.get("quantity") for one in rocks + sites} - {None}) > 1
            used = {
                o.station: as_acceleration(o.record) if mixed else o.record for o in rocks + sites
            }
            events.append(used)
            group = [one for one in group if one not in rocks + sites]
    served = {station for event in events for station in event}
    usable = [one for one in kept if one.station in references and one not in faults]
    for one in sound(group):
        if one.station in served:
            faults[one] = "another sensor of its station is used"
        elif one.station not in references and usable:
            faults[one] = f"it holds {_held(one)}, and the reference {_held(usable[0])}"
        elif one.station not in references:
            faults[one] = "no reference station has a usable record of that time"
    return events


def _preference(one: _Recording) -> tuple[float, bool, bool, float]:
    """The sensor at the surface, and there the calibrated accelerometer with the finest step."""
    attrs = one.record.attrs
    moving = attrs.get("quantity", "acceleration") != "acceleration"
    return attrs.get("depth", 0), not in_si(one.record), moving, time_step(one.record)


def _first_of_each(recordings: Iterable[_Recording]) -> list[_Recording]:
    return list({one.station: one for one in reversed(list(recordings))}.values())


def _held(one: _Recording) -> str:
    attrs = one.record.attrs
    unit = (
        attrs["units"] if in_si(one.record) or attrs.get("units") == "counts" else "no known unit"
    )
    return f"{'short-period ' * one.kind[1]}{attrs.get('quantity', 'samples')} in {unit}"


def _own_fault(record: xr.DataArray) -> str | None:
    try:
        samples = horizontals(record)
    except InputError as error:
        return str(error)
    if samples.shape[1] < 16:
        return "it is too short"
    channels = dict(zip(("east", "north"), samples, strict=True))
    return record.attrs.get("fault") or channel_fault(channels, time_step(record))


def _span_fault(one: _Recording, group: list[_Recording]) -> str | None:
    """Whether it misses shaking, by how loud its ends are and what others show beyond them."""
    (start, *_, end), level = one.shaking
    others = [other for other in group if other.station != one.station]
    timed = [other for other in others if one.timed and other.timed]
    before = np.median([other.share_before(start) for other in timed] or 0)
    after = np.median([1 - other.share_before(end) for other in timed] or 0)
    for at, missed, cause in (
        (0, before, "it starts late, after the shaking has begun"),
        (-1, after, "it is cut short, before the shaking has ended"),
    ):
        quietest = min((other.shaking[1][at] for other in others), default=1)
        alone = level[at] > max(0.3, 3 * quietest)
        if alone or missed > (_MISSED if level[at] > 0.1 else 0.5):
            return cause
    shaken = (level > 0.2).mean() * (end - start)
    if level[-1] > 0.5 and level[0] < 0.1 and shaken < max(_STEADY, (end - start) / 2):
        return "it is cut short, before the shaking has ended"
    return None


def _scale_faults(rocks: list[_Recording], sites: list[_Recording]) -> dict[_Recording, str]:
    """Those whose level beside the reference's no ground explains, but a unit or a gain does."""
    if not rocks:
        return {}
    level = {one: float(np.nanmedian(one.levels)) for one in rocks + sites}
    middle = np.median([level[one] for one in (rocks if len(rocks) > 2 else level)])
    typical = min(rocks, key=lambda one: abs(level[one] - middle))
    faults = {}
    for one in level:
        logs = one.levels - typical.levels
        if (known := np.isfinite(logs)).sum() < 2:
            continue
        ratio, least = np.exp(np.median(logs[known])), np.exp(logs[known].min())
        slope = np.polyfit(np.log(_BANDS[1:])[known], logs[known], 1)[0]
        if in_si(one.record):
            odd = not 1 / 30 < ratio < 30
        elif one in rocks:
            odd = not 1 / 6 < ratio < 6
        else:  # g and m/s² differ by 9.8, and velocity and acceleration by a slope of 1
            sloped = (slope < -0.75 and ratio < 1) or (slope > 0.75 and ratio > 5)
            odd = not 1 / 3 < ratio < 30 or least > 9 or sloped
        if odd:
            faults[one] = (
                f"it is {ratio:.3g} times as strong as {typical.station}, which points to another "
                "unit, gain or quantity"
            )
    return faults
