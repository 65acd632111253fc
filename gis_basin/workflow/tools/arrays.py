"""Dispersion curves from the records of arrays and shots."""

from typing import Annotated, Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ...declare import Output, rules, t, tool
from ...io.waveforms.array_files import read_arrays
from ...io.waveforms.records import read_shots
from ...layers.tables import first_column, texts
from ...noise.dispersion_curves import array_curve, merge_curves
from ...noise.masw import shot_curve
from ...noise.matching import record_files
from ...noise.repicks import repicked
from ...noise.settings import ArrayPicks, Picks
from ...runtime.errors import collect_warnings, error_context, warn
from ...runtime.progress import Progress, portion
from ..inputs import as_files, is_held


@tool("Dispersion from an array", "Arrays", curve=Output("dataset", "arrays.dispersion"))
def array_dispersion(
    records: t.Files,
    sensors: t.Table | ArrayLike,
    frequency: ArrayLike | None = None,
    picks: t.Table | None = None,
    *,
    sensor: t.Rare = None,
    progress: Progress | None = None,
    **settings: Annotated[Any, ArrayPicks],
) -> xr.Dataset:
    """Measure the phase velocity of surface waves in the noise that crosses an array.

    One continuous curve is picked within the wavelengths that the layout resolves. Its error is the
    scatter between spells of time. Several arrays at one site are merged into one curve.

    Args:
        records: A folder or a pattern: the sensors' simultaneous records. In Python it may be a
            list with a record for each sensor, and sensors their (x, y) in metres.
        sensors: A layer of points, or a table of name with x and y in metres or with lon and lat.
            Further columns may be 'file', 'sensor_azimuth', and 'array' for several arrays.
        frequency: Where the curve is wanted, in Hz; by default the band that is resolved.
        picks: The user's own: 'frequency', and 'velocity' with a value or 'reject'.
        sensor: Part of the sensor's identifier, where files hold several.

    Outputs:
        curve: The phase velocity and its scatter.

    Returns:
        `velocity` and `std`, its scatter between spells of time. Both are NaN where no wave is
        clear, and outside `attrs["min_wavelength"]` to `attrs["max_wavelength"]`. `image` is what
        was picked from. SPAC adds `spac`, CCA `noise_ratio`, f-k `back_azimuth`, and "fk3c" the
        `ellipticity` of Rayleigh waves with its `log_std`.
    """
    how, curves = ArrayPicks(**settings), []
    if is_held(records):
        return repicked(how.kept(array_curve(records, sensors, frequency, how, progress)), picks)
    count = len(set(texts(sensors, "array"))) if first_column(sensors, ["array"]) else 1
    for index, (name, own, places) in enumerate(read_arrays(as_files(records), sensors, sensor)):
        label, part = f"Array {name}".strip(), portion(progress, index / count, (index + 1) / count)
        with error_context(label), collect_warnings() as notes:
            curves.append(array_curve(own, places, frequency, how, part).assign_attrs(name=name))
        for note in notes:
            warn(f"{label}: {note}" if count > 1 else note)
    return repicked(how.kept(curves[0] if count == 1 else merge_curves(curves, frequency)), picks)


@tool(
    "Dispersion from shots (MASW)",
    "Arrays",
    rules.needs("first_position", "geophone_spacing"),
    rules.not_both("positions", "geophone_spacing"),
    curve=Output("dataset", "arrays.dispersion"),
)
def masw(
    shots: t.Files,
    positions: ArrayLike | None = None,
    frequency: ArrayLike | None = None,
    picks: t.Table | None = None,
    *,
    geophone_spacing: t.Metres | None = None,
    first_position: t.Position | None = None,
    source_position: t.Position | ArrayLike | None = None,
    **settings: Annotated[Any, Picks],
) -> xr.Dataset:
    """Measure the phase velocity of Rayleigh waves from shots off the end of a line of geophones.

    The shots' phase-shift images (Park et al. 1998) are stacked and picked. The error is the
    scatter between the shots.

    Args:
        shots: A folder or a pattern: SEG-2, SEG-Y or SU gathers, from either end of the line. In
            Python they may be records or ObsPy Streams.
        positions: Of the channels, in metres along the line; by default from the headers.
        frequency: Where the curve is wanted, in Hz; by default the band that is resolved.
        picks: The user's own: 'frequency', and 'velocity' with a value or 'reject'.
        geophone_spacing: The distance between geophones; by default the files' headers place them.
        first_position: With that, the first geophone's position along the line; by default 0.
        source_position: The position of every shot along the line; by default from the headers.

    Outputs:
        curve: The phase velocity and its scatter.

    Returns:
        A curve as from `array_dispersion`. `std` is the scatter between the shots.
    """
    files, how = as_files(shots), Picks(**settings)
    gathers = [
        one for name in record_files(list(files)) or files for one in read_shots(files[name])
    ]
    if geophone_spacing is not None:
        count = gathers[0].sizes.get("channel", 0)
        positions = (first_position or 0) + geophone_spacing * np.arange(count)
    return repicked(
        how.kept(shot_curve(gathers, positions, source_position, frequency, how)), picks
    )
