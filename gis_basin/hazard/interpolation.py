"""Computing a smooth function of columns for some of them, and interpolating it for the others.

Columns are split into groups that are alike in their features. A polynomial is fitted to a
well-spread sample of each group. If it misses the sample, the group is split again, down to groups
so small that all their columns are computed.
"""

from collections.abc import Callable, Iterator

import numpy as np
from scipy.linalg import lapack

from ..layers.arrays import Array

_POWERS = [(0,) * n for n in range(5)] + [(1,), (0, 1), (0, 0, 1), (1, 1)]
_POWERS += [(2,), (0, 2), (1, 2), (2, 2)]
"""The terms that are products of the features' principal components. The rest are linear."""

_SPARE = 7  # samples beyond the number of terms, by which the fit is judged
_FEW = 24  # columns that are all computed
_WIDEST = 0.4  # in the features: a wider group is split without being tried
_NEGLIGIBLE = 1e-3  # likewise: a narrower component has no term


def interpolated(
    features: Array,
    waiting: list[Array],
    exact: Callable[[Array], Array],
    allowed: Callable[[Array], Array],
) -> Array:
    """The values over (..., column).

    Args:
        features: Over (feature, column). A change of 1 is a large one, as in a logarithm.
        waiting: The numbers of the columns, in the groups to start from.
        exact: Computes the values of the columns with these numbers.
        allowed: The miss that each of such values can bear.
    """
    known = np.zeros(features.shape[1], bool)
    values = most = np.empty(0)
    features = features[(np.ptp(features, axis=1) > 0) | (np.arange(len(features)) == 0)]
    while waiting:
        parts = (one for own in waiting for one in _narrow(features, own))
        groups = [(own, *_sampled(components, known[own])) for own, components in parts]
        new = np.concatenate([own[sample] for own, _, sample in groups])
        if len(new := new[~known[new]]):
            found = exact(new)
            if not known.any():
                shape = found.shape[:-1]
                values, most = np.empty((2, len(known), found[..., 0].size), found.dtype)
            values[new], most[new] = (
                own.reshape(-1, len(new)).T for own in (found, allowed(found))
            )
            known[new] = True
        waiting = []
        for own, terms, sample in groups:
            if len(sample) == len(own):
                continue
            seen, rest = values[own[sample]], ~known[own]
            fit = np.linalg.pinv(terms[sample], 1e-6) @ seen
            # A fit misses its own sample by less than it misses other columns.
            wider = (len(sample) / max(len(sample) - terms.shape[1], 1)) ** 0.5
            close = wider * np.abs(terms[sample] @ fit - seen) <= most[own[sample]]
            if (close | np.isnan(seen).all(axis=0)).all():
                values[own[rest]] = terms[rest] @ fit
            else:
                waiting += _halves(own, terms[:, 1])
    return values.T.reshape(*shape, -1)


def _narrow(features: Array, columns: Array) -> Iterator[tuple[Array, Array]]:
    """Parts of the columns that are worth a try, each with its components over (any, column)."""
    components = features.take(columns, axis=1)
    if len(columns) > _FEW:
        components -= components.mean(axis=1, keepdims=True)
        axes = np.linalg.eigh(components @ components.T)[1].T[::-1]
        if np.ptp(along := axes[0] @ components) > _WIDEST:
            for half in _halves(columns, along):
                yield from _narrow(features, half)
            return
        components = axes @ components
    yield columns, components


def _halves(columns: Array, along: Array) -> list[Array]:
    low = along < (along.min() + along.max()) / 2
    return [columns[low], columns[~low]] if low.any() else np.array_split(columns, 2)


def _sampled(components: Array, known: Array) -> tuple[Array, Array]:
    """The terms over (column, term), and the sample: what fixes them best, and fills the gaps."""
    if len(known) <= _FEW:
        return components, np.arange(len(known))
    spans = np.ptp(components, axis=1)
    used = {0, *np.flatnonzero(spans > _NEGLIGIBLE).tolist()}
    powers = [own for own in _POWERS if used >= set(own)] + [(n,) for n in used if n > 2]
    scaled, terms = (
        components / np.maximum(spans, 1e-12)[:, None],
        np.ones((len(powers), len(known))),
    )
    for term, factors in zip(terms, powers, strict=True):
        for factor in factors:
            term *= scaled[factor]
    chosen = known.copy()
    chosen[lapack.dgeqp3(terms)[1][: len(powers)] - 1] = True
    order = np.argsort(scaled[0])
    if (more := min(len(powers) + _SPARE - chosen.sum(), (~chosen).sum())) > 0:
        free = order[~chosen[order]]
        chosen[free[((np.arange(more) + 0.5) * len(free) / more).astype(int)]] = True
    return terms.T, np.flatnonzero(chosen)
