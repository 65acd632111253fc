"""Kriging from all samples at once, through PyKrige."""

import numpy as np
from pykrige.uk import UniversalKriging
from scipy import linalg

from ..layers.arrays import Array
from ..layers.progress import Progress, chunks
from . import _kernels
from .fitting import whiten
from .samples import SAME_PLACE, Samples
from .variogram import MODELS, Variogram, length_scale, scaled


class _WithErrors(UniversalKriging):
    """PyKrige's universal kriging with an error for each point, which it lacks.

    It is handed minus the covariance in place of a variogram, divided by the total sill, so the
    variance that it returns is short of 1.
    """

    def __init__(self, samples: Samples, variogram: Variogram) -> None:
        self.total = variogram.sill + variogram.nugget
        self.diagonal = (variogram.sill + samples.noise(variogram)) / self.total
        self.variogram, self.touching = variogram, SAME_PLACE / length_scale(variogram) / 2
        terms = list(samples.basis(samples.xy).T[1:])
        # The constructor cross-validates at a cost of n⁴, so it sees three stand-in points only.
        super().__init__(
            *[np.arange(3.0) + 1] * 3,
            variogram_model="custom",
            variogram_parameters=[],
            variogram_function=lambda _, lag: lag,
            exact_values=False,
        )
        self.variogram_function = self._minus_covariance
        self.X_ADJUSTED, self.Y_ADJUSTED = scaled(variogram, samples.xy).T
        self.Z = samples.values
        self.specified_drift, self.specified_drift_data_arrays = bool(terms), terms

    def _minus_covariance(self, _: list, lag: Array) -> Array:
        shape = _kernels.correlations(MODELS.index(self.variogram.model), lag.ravel())
        shape *= -self.variogram.sill / self.total
        shape[lag.ravel() < self.touching] = -1
        return shape.reshape(lag.shape)

    def _get_kriging_matrix(self, n: int, n_withdrifts: int) -> Array:
        matrix = super()._get_kriging_matrix(n, n_withdrifts)
        matrix[range(n), range(n)] = self.diagonal
        return matrix


def predict(
    samples: Samples, variogram: Variogram, xy: Array, progress: Progress | None
) -> tuple[Array, Array]:
    """The estimate and its variance at positions counted from the samples' origin."""
    system = _WithErrors(samples, variogram)
    estimate, variance = np.empty(len(xy)), np.empty(len(xy))
    for part in chunks(len(xy), 6_000_000 // len(samples), progress, "Kriging"):
        drift = list(samples.basis(xy[part]).T[1:])
        estimate[part], variance[part] = system.execute(
            "points", *scaled(variogram, xy[part]).T, specified_drift_arrays=drift
        )
    return estimate, (variance + 1) * system.total


def leave_one_out(samples: Samples, variogram: Variogram) -> tuple[Array, Array]:
    """Each sample from all others, and the variance of their difference (Dubrule 1983)."""
    factor, columns = whiten(samples, variogram)
    inverse = linalg.solve_triangular(factor, np.eye(len(samples)), lower=True)
    trend = np.linalg.qr(columns[:, :-1])[0]
    projected = inverse - trend @ (trend.T @ inverse)
    precision = (projected**2).sum(axis=0)
    return samples.values - projected.T @ columns[:, -1] / precision, 1 / precision
