"""The state of a simulation, and the four things that a time step does to it."""

import numba
import numpy as np

from ..layers.arrays import Array
from . import _edge_kernels, _kernels
from ._kernels import BX, BY, BZ, C11, C55, FIELD, HALF, LOSS, ORIGIN, PLANE, ROW, WHOLE, Block
from ._simd import WIDTH
from .attenuation import Attenuation
from .material import Material, aligned
from .mesh import Mesh

_DAMPING = 0.08  # times the Courant number
_MOST_DAMPING = 0.03  # that is stable at the full time step
_TILE_BYTES = 20_000  # of one field in one plane


def _spaced(size: int) -> int:
    """At least `size` floats, and such that arrays this far apart do not share cache sets."""
    return size + (16 * 67 - size) % 4096


class Wavefield:
    """Velocities and stresses on a mesh. It takes over the material, and scales it in place."""

    def __init__(
        self, mesh: Mesh, material: Material, attenuation: Attenuation | None, time_step: float
    ) -> None:
        self.mesh, self.material, self.time_step = mesh, material, time_step
        nz, ny, nx = mesh.shape
        material.buoyancy[:] *= time_step / mesh.spacing
        for kind in set(range(material.moduli.shape[2])) - {LOSS - C11}:
            material.moduli[:, :, kind] *= time_step / mesh.spacing
        row = nx + WIDTH
        plane = (ny + 2) * row  # two rows of zeros lie between planes, eight cells between rows
        field, origin = _spaced((nz + 4) * plane + 3 * row), 2 * plane + 3 * row
        layout = [nx, ny, nz, origin, field, plane, row]
        scales = [
            [9 / 8 * mesh.stretching(axis, kind) for kind in (WHOLE, HALF)] for axis in (2, 1)
        ]
        self.block = Block(
            aligned(9 * field),
            aligned(12 * mesh.cells if attenuation else 0),
            material.buoyancy.reshape(-1),
            material.moduli.reshape(-1),
            material.rows,
            np.array(layout, np.int64),
            *(np.array(scale, "f4") for scale in scales),
            *mesh.vertical_differences(),
            attenuation.coefficients(time_step) if attenuation else np.zeros(5, "f4"),
        )
        self._damping = (*mesh.damping_profiles(), *self._damping_strengths())
        self._tile = max(4, _TILE_BYTES // (4 * nx))

    def _damping_strengths(self) -> list[Array]:
        """In step with the speed of waves at each face, so that slow ground is not overdamped."""
        nz, ny, nx = self.mesh.shape
        k, j, i = np.arange(nz)[:, None], np.arange(ny), np.arange(nx)

        def strength(*place: Array | int) -> Array:
            at = self.material.at
            courant = np.sqrt(np.sqrt(at(C55, *place) * at(C11, *place)) * at(BZ, *place))
            return np.minimum(_DAMPING * courant, _MOST_DAMPING)

        faces = (
            [strength(k, j, edge) for edge in (0, nx - 1)],
            [strength(k, edge, i) for edge in (0, ny - 1)],
            strength(nz - 1, j[:, None], i),
        )
        return [np.array(face, "f4") for face in faces]

    def index(self, field: int, k: Array | int, j: Array | int, i: Array | int) -> Array:
        layout = self.block.layout
        return layout[ORIGIN] + field * layout[FIELD] + k * layout[PLANE] + j * layout[ROW] + i

    def view(self, field: int) -> Array:
        """One field over (k, j, i), without a copy."""
        layout = self.block.layout
        start = self.block.fields[self.index(field, 0, 0, 0) :]
        strides = (4 * layout[PLANE], 4 * layout[ROW], 4)
        return np.lib.stride_tricks.as_strided(start, self.mesh.shape, strides)

    def absorb(self) -> None:
        _edge_kernels.damp(self.block.fields, self.block.layout, *self._damping)

    def advance(self) -> None:
        strips = min(numba.get_num_threads(), self.mesh.shape[1] // 8)
        _kernels.advance(self.block, strips, self._tile)

    def kinetic_energy(self) -> float:
        """In joules, with the absorbing layers counted at their stretched size."""
        mesh, total = self.mesh, 0.0
        for component, buoyancy in enumerate((BX, BY, BZ)):
            kinds = [int(axis == 2 - component) for axis in range(3)]
            z, y, x = (1 / mesh.stretching(axis, kind) for axis, kind in enumerate(kinds))
            for k, (plane, thickness) in enumerate(
                zip(self.view(component), z * mesh.weights(kinds[0]), strict=True)
            ):
                per_mass = self.material.at(buoyancy, k, *np.indices(plane.shape))
                total += thickness * (y @ (plane.astype(float) ** 2 / per_mass) @ x)
        return total * self.time_step * mesh.spacing**2 / 2
