"""A folder of earthquake records: each station's, one for every sensor and earthquake.

Channels go together by their headers and times, or else by their files' names. A record belongs to
the station whose code it carries, or whose name stands in its header or its path. StationXML files
in the folder turn counts into SI units.

`observed_amplification` and `spectral_ratio` leave out these records, and list them with the cause:

| A record that | Shows it by |
|---|---|
| Is clipped | Flat tops, a crowd of peaks at the greatest, or a digitiser's full scale |
| Starts late or is cut short | A loud end, beyond which the others have 5% of their energy |
| Is dead in a horizontal channel | A tenth of the other's strength, or silence while that shakes |
| Has a gap, or lacks a horizontal | Its samples |
| Is of another quantity | Its header or channel code, unless both are in SI and can be converted |
| Is of another scale | A level under a third of the reference's, or nine times it in every band |

Where both records state their unit, only a factor of 30 counts as another scale. Of a station's
sensors, the one is used that is sound and compares with the reference, and an accelerometer before
a seismometer. One that is known to be down a borehole is left out. Clipping of only a few peaks can
go unseen once a filter has rounded it, and so can a wrong gain within those limits.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np
import xarray as xr

from ...layers.recordings.channels import MOTIONS, is_motion, sensor_and_code
from ...layers.recordings.records import as_record, preferred, record_from_traces, with_unit
from ...noise.matching import group_by_name, name_patterns, owners_of
from ...noise.record_faults import channel_fault
from ...runtime.errors import InputError, warn
from .records import described, has_traces, read_inventory, read_traces, records_among

_APART = 30.0  # seconds of silence that part two records of a sensor
_BURIED = 10.0  # metres, from which a sensor no longer feels what the ground's surface does


def event_records(
    files: Mapping[str, Any],
    stations: Sequence[str] = (),
    *,
    motion: str | None = None,
    units: str | None = None,
) -> dict[str, list[xr.DataArray]]:
    """The records by station. `motion` and `units` are for those that do not state them."""
    found, sensors = defaultdict(list), defaultdict(list)
    inventories = [own for path in files.values() if (own := read_inventory(path)) is not None]
    for group, names in group_by_name(records_among(files, lone_channels=True)).items():
        for name in names:
            if not has_traces(files[name]):
                record = as_record(files[name])
                found[_station(record.attrs, name, None, stations)].append(record)
                continue
            try:
                traces = described(read_traces([files[name]]), inventories)
            except InputError as error:
                warn(f"Left out: {error}")
                continue
            if not units and any(
                t.stats.get("needs_unit") and t.stats.units == "unknown" for t in traces
            ):
                raise InputError(
                    f"{name} states no unit for its samples. Put a header such as 'time (s), "
                    "acceleration (g)' over its columns. observed_amplification also takes units."
                )
            for trace in filter(is_motion, traces):
                stats = trace.stats
                stats.group = PurePosixPath(group).name
                owner = _station(stats, name, files[name], stations, group)
                by_header = stats.station and stats.starttime.year != 1970
                key = "" if by_header or stats.get("site") else group
                sensors[owner, sensor_and_code(trace)[0], key].append(trace)
    for (station, sensor, _), traces in sensors.items():
        for own in _by_time(traces):
            try:
                found[station].append(_record(preferred(own), sensor, motion, units))
            except InputError as error:
                warn(f"Left out: {station} at {str(own[0].stats.starttime)[:19]}, as {error}")
    return dict(found)


def _station(stats: Any, name: str, path: Any, known: Sequence[str], group: str = "") -> str:
    """A `known` one if possible; else the header's code, the folder, or the header's name."""
    code, site = stats.get("station", ""), stats.get("site", "")
    spelled = {own.casefold(): own for own in known}
    for own in (code, code.lstrip("0"), site):
        if own.casefold() in spelled:
            return spelled[own.casefold()]
    folder = (path if isinstance(path, Path) else PurePosixPath(name)).parent.name
    if not code:
        named = owners_of(group or name, name_patterns(known, loose=True))
        if len(named) == 1 or folder.casefold() in spelled:
            return named[0] if len(named) == 1 else spelled[folder.casefold()]
    return str(code or (folder if "/" in name else site or folder))


def _by_time(traces: list[Any]) -> Iterator[list[Any]]:
    own: list[Any] = []
    for trace in sorted(traces, key=lambda trace: trace.stats.starttime):
        if own and trace.stats.starttime > max(t.stats.endtime for t in own) + _APART:
            yield own
            own = []
        own.append(trace)
    yield own


def _record(traces: list[Any], sensor: str, motion: str | None, units: str | None) -> xr.DataArray:
    stats = traces[0].stats
    if "borehole" in sensor or stats.get("depth", 0) > _BURIED:
        raise InputError("its sensor is down a borehole.")
    record = record_from_traces(traces)
    if units and record.attrs.get("units") not in MOTIONS.values():
        record = with_unit(record, units)
    if motion and (record.attrs.get("by_code") or "quantity" not in record.attrs):
        record.attrs["quantity"] = motion
    # Turning the channels mixes them, and so hides a fault of one.
    level = [t for t in traces if sensor_and_code(t)[1] not in "ZVU" and not t.stats.get("dip")]
    whole = {t.stats.channel: np.ma.filled(t.data.astype(float), np.nan) for t in level}
    fault = next(filter(None, (t.stats.get("fault") for t in traces)), None)
    if not fault and len(whole) == len(level) == 2 and min(map(len, whole.values())) >= 16:
        fault = channel_fault(whole, stats.delta)
    more = {"sensor": ".".join(filter(None, sensor.split(".")[2:])), "fault": fault}
    more |= {"depth": stats.get("depth"), "source": stats.group}
    record.attrs |= {key: own for key, own in more.items() if own}
    return record.assign_attrs(timed=int(stats.get("timed", True)))
