"""The records of a study: chosen, and scaled or matched to each level of shaking."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy import signal

from ...layers.arrays import Array
from ...runtime.errors import InputError, listing, warn
from ...runtime.parallel import each
from ...runtime.progress import Progress
from ...site.matching import MATCHED, matched
from ...site.spectra import spectra
from ..rock_motions import RockMotion

STEP = 0.005  # seconds between the samples of all records
FINER = 2  # by which they are resampled for their spectra
JUDGED = np.geomspace(0.05, 3, 100)
"""The periods at which a record is compared with its target, in seconds."""

_FEWEST, _MOST = 7, 11
_GREATEST_FACTOR = 4.0
_SILENT = 1e-4  # of the energy, at each end of a record
_KEPT = 3.0  # seconds of that silence


class Suite(NamedTuple):
    """`motions` are by level and record, over (component, time). Arrays are over the same two."""

    names: list[str]
    levels: list[RockMotion]
    motions: list[list[Array]]
    factor: Array
    misfit: Array  # the greatest share by which a record misses the target


def suite(
    records: Mapping[str, tuple[Array, float]],
    levels: Sequence[RockMotion],
    match: bool,
    progress: Progress | None,
) -> Suite:
    """From samples and their time steps. Without levels, the records stay as they are."""
    own = {name: _resampled(*record) for name, record in records.items()}
    if not own:
        raise InputError("records holds no horizontal accelerogram that can be used.")
    logs = {name: np.log(spectra(one, STEP, JUDGED, FINER)[0]) for name, one in own.items()}
    if levels and len(own) > _MOST:
        shape = np.log(levels[-1].spectrum(JUDGED))
        others = sorted(own, key=lambda name: np.std(logs[name] - shape))[_MOST:]
        warn(
            f"The {_MOST} records that are most like the target are used, and not "
            f"{listing(others)}."
        )
        own = {name: one for name, one in own.items() if name not in others}
    if len(own) < _FEWEST:
        warn(f"The suite has {len(own)} records. A stable median needs {_FEWEST} to {_MOST}.")
    if not levels:
        periods = np.append(0, np.geomspace(0.02, 10, 120))
        mean = np.log([spectra(one, STEP, periods, FINER)[0] for one in own.values()]).mean(axis=0)
        level, ones = RockMotion(periods, np.exp(mean), name="recorded"), np.ones((1, len(own)))
        return Suite(list(own), [level], [list(own.values())], ones, np.nan * ones)
    targets = np.log([level.spectrum(JUDGED) for level in levels])
    factor = np.exp((targets[:, None] - [logs[name] for name in own]).mean(axis=-1))
    if not match and (far := np.abs(np.log(factor)) > np.log(_GREATEST_FACTOR)).any():
        names = listing(np.array(list(own))[far.any(axis=0)])
        warn(f"{names}: scaled up or down by more than {_GREATEST_FACTOR:g}, so unlike the hazard.")
    wanted = [level.spectrum(MATCHED) for level in levels]

    def fitted(item: tuple[Array, Array], _: Progress | None) -> list[Array]:
        record, factors = item
        if not match:
            return [size * record for size in factors]
        found: list[Array] = []
        for index, target in enumerate(wanted):
            if index and np.ptp(np.log(ratio := target / wanted[index - 1])) < 0.01:
                found.append(found[-1] * ratio.mean())
            else:
                found.append(np.array([matched(one, STEP, target) for one in record]))
        return found

    items = list(zip(own.values(), factor.T, strict=True))
    by_record = each(fitted, items, progress, "Fitting the records", kernels=False)
    motions = [list(row) for row in zip(*by_record, strict=True)]
    found = np.array([[spectra(one, STEP, JUDGED, FINER)[0] for one in row] for row in motions])
    misfit = np.abs(found / np.exp(targets[:, None]) - 1).max(axis=-1)
    return Suite(list(own), list(levels), motions, factor, misfit)


def _resampled(record: Array, step: float) -> Array:
    """At the common step, and without a long silence at either end."""
    energy, margin = np.cumsum((record**2).sum(axis=0)), int(_KEPT / step)
    first, last = np.searchsorted(energy, energy[-1] * np.array([_SILENT, 1 - _SILENT]))
    if first > 2 * margin or last + 2 * margin < len(energy):
        record, fade = record[:, max(first - margin, 0) : last + margin].copy(), np.hanning(margin)
        record[:, : margin // 2] *= fade[: margin // 2] if first > margin else 1
        record[:, -(margin // 2) :] *= fade[-(margin // 2) :] if last + margin < len(energy) else 1
    if abs(step / STEP - 1) < 1e-6:
        return record
    record = np.pad(record, ((0, 0), (0, 16)))
    return signal.resample(record, round(record.shape[1] * step / STEP), axis=1)
