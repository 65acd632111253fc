"""Grouping cells into a few zones, each with a spectrum that covers what its cells need.

Cells are first sorted into many small groups. The two whose union costs least are then joined
until few are left. The cost is the mean of ln PSA over the map, so a small pocket of soft soil
stays apart from the rock around it, whose whole spectrum it would raise.
"""

import warnings
from itertools import combinations

import numpy as np
from rasterio import features
from scipy.cluster.vq import kmeans2, vq

from ...layers.arrays import Array
from .cell_spectra import shape_of
from .codes import Code

_GROUPS = 48
_SAMPLE = 5000  # kinds of cell from which their centres are found
_ALIKE = 0.05  # the rise in ln PSA under which two zones are one
_SMALLEST = 0.001  # of the area: a smaller patch joins its neighbour, if that covers it
_JUDGED = np.array([0, 0.1, 0.2, 0.3, 0.5, 0.75, 1, 1.5, 2, 3])[:, None, None]  # seconds


def zone_indices(needs: Array, inside: Array, count: int, code: Code, seed: int) -> Array:
    """Each cell's zone, counted from 0 at the weakest. `needs` is over (branch, level, cell)."""

    def curves(logs: Array) -> Array:
        return np.log(shape_of(logs, code)(_JUDGED)).reshape(-1, logs.shape[-1])

    def strength(logs: Array) -> Array:
        return curves(logs).mean(axis=0)

    index = _small_groups(curves(needs).T, seed)
    covers, sizes = envelopes(needs, index), np.bincount(index)
    while len(sizes) > 1:
        pairs = np.array(list(combinations(range(len(sizes)), 2))).T
        rise = strength(covers[..., pairs].max(axis=-2)) - strength(covers)[pairs]
        cost = (rise * sizes[pairs]).sum(axis=0)
        allowed = (rise.max(axis=0) < _ALIKE) | (len(sizes) > count)
        if not allowed.any():
            break
        kept, gone = pairs[:, np.where(allowed, cost, np.inf).argmin()]
        covers[..., kept] = covers[..., [kept, gone]].max(axis=-1)
        sizes[kept] += sizes[gone]
        covers, sizes = np.delete(covers, gone, axis=-1), np.delete(sizes, gone)

    for _ in range(3):  # each cell takes the weakest zone that covers it, which may then shrink
        covers = covers[..., strength(covers).argsort()]
        fits = np.array([(needs <= own[..., None]).all(axis=(0, 1)) for own in covers.T.mT])
        index = fits.argmax(axis=0)
        covers = envelopes(needs, np.unique(index, return_inverse=True)[1])
    if (least := round(_SMALLEST * len(index))) > 1:
        raster = np.zeros(inside.shape, "i4")
        raster[inside] = index
        sieved = features.sieve(raster, least, mask=inside, connectivity=8)[inside]
        index = np.where(fits[sieved, np.arange(len(index))], sieved, index)
    return np.unique(index, return_inverse=True)[1]


def envelopes(logs: Array, index: Array) -> Array:
    """The greatest of each branch over the cells of each group."""
    order = index.argsort(kind="stable")
    starts = np.searchsorted(index[order], np.arange(index.max() + 1))
    return np.maximum.reduceat(logs[..., order], starts, axis=-1)


def _small_groups(values: Array, seed: int) -> Array:
    """By k-means on the distinct kinds of cell, so that rare ground counts as much as common."""
    rng = np.random.default_rng(seed)
    kinds = np.unique((values / _ALIKE).round() @ rng.random(values.shape[1]), return_index=True)[1]
    centres = values[rng.permutation(kinds)[:_SAMPLE]]
    if len(centres) > _GROUPS:
        with warnings.catch_warnings():  # a centre that loses all its cells is dropped below
            warnings.simplefilter("ignore")
            centres = kmeans2(centres, _GROUPS, 15, minit="++", rng=rng)[0]
    return np.unique(vq(values, centres)[0], return_inverse=True)[1]
