"""The material of each cell, as the effective medium of what the cell holds.

Down a column, layers are averaged after Backus (1962), which makes a cell with an interface
transversely isotropic. Four columns are then averaged across each cell, stiffnesses harmonically
(Moczo et al. 2002). So an interface need not lie on a node.
"""

from dataclasses import dataclass

import numpy as np
from numba import njit, prange

from ..layers.arrays import KERNEL, Array
from ..layers.progress import Progress, chunks
from ._kernels import BULK_LOSS, BX, BY, BZ, C11, C12, C13, C33, C44, C55, C66, HALF, LOSS, WHOLE
from ._simd import WIDTH
from .attenuation import Attenuation
from .columns import Ground, Layers
from .mesh import Mesh


@dataclass(frozen=True)
class Material:
    """Buoyancies and unrelaxed moduli as the kernel takes them, and each row of cells' row."""

    buoyancy: Array  # (stored row, vector, kind, cell)
    moduli: Array
    rows: Array
    fastest: float
    surface_coupling: Array  # −εzz / (εxx + εyy) on the free surface, over (j, i)

    def at(self, kind: int, k: Array | int, j: Array | int, i: Array | int) -> Array:
        values, kind = (self.buoyancy, kind) if kind < C11 else (self.moduli, kind - C11)
        return values[self.rows[k, j], i // WIDTH, kind, i % WIDTH]


@njit(parallel=True, **KERNEL)
def slab_means(thickness: Array, values: Array, edges: Array) -> Array:
    """From `values` over (quantity, column, layer), their means over (quantity, slab, column)."""
    means = np.zeros((len(values), len(edges) - 1, len(thickness)))
    for column in prange(len(thickness)):
        layer, depth, base = 0, edges[0], thickness[column, 0]
        for slab in range(len(edges) - 1):
            while depth < edges[slab + 1]:
                last = layer == thickness.shape[1] - 1
                if base <= depth and not last:
                    layer += 1
                    base += thickness[column, layer]
                    continue
                end = edges[slab + 1] if last else min(base, edges[slab + 1])
                share = (end - depth) / (edges[slab + 1] - edges[slab])
                for quantity in range(len(values)):
                    means[quantity, slab, column] += share * values[quantity, column, layer]
                depth = end
    return means


def _backus(layers: Layers, mesh: Mesh) -> dict[str, Array]:
    """Over (level, column): the quantities that are then averaged across cells."""
    rho = layers["density"]
    mu, modulus = rho * layers["vs"] ** 2, rho * layers["vp"] ** 2
    coupling = 1 - 2 * mu / modulus

    def means(kind: int, *values: Array) -> Array:
        # Each level takes the slab that it stands for; the absorbing layer repeats the last.
        edges = np.cumsum([0, *mesh.weights(kind)[: mesh.shape[0] - mesh.layer - 1]])
        return slab_means(layers["thickness"], np.array(values), mesh.spacing * edges)

    areal = mu * (1 + 2 * coupling)  # of equal strain in x and y, without stress in z
    whole = means(WHOLE, rho, mu, areal, 1 / modulus, coupling, 1 / (modulus * layers["qp"]))
    half = means(HALF, rho, 1 / mu, 1 / (mu * layers["qs"]))
    whole[1:3] = 1 / whole[1:3]
    names = ("rho", "per_c66", "per_areal", "per_c33", "coupling", "p_loss")
    return dict(zip((*names, "rho_half", "per_c44", "s_loss"), (*whole, *half), strict=True))


def _cells(fine: dict[str, Array], attenuation: Attenuation | None) -> tuple[Array, Array, float]:
    """From quantities over (level, 2j, 2i): the material, surface coupling and fastest Vp."""

    def mean(name: str, north: int = WHOLE, east: int = WHOLE) -> Array:
        values = fine[name]
        rows = (
            values[:, north : north - 2 : 2]
            + values[:, north + 1 :: 2][:, : values.shape[1] // 2 - 1]
        )
        return (
            rows[..., east : east - 2 : 2] + rows[..., east + 1 :: 2][..., : rows.shape[2] // 2 - 1]
        ) / 4

    c33, coupling = 1 / mean("per_c33"), mean("coupling")
    areal, shear = 1 / mean("per_areal"), 1 / mean("per_c66")
    c33[0] = 0  # no vertical stress on the surface
    cells = np.zeros((12 if attenuation else 10, *c33.shape))
    cells[BX], cells[BY] = 1 / mean("rho", east=HALF), 1 / mean("rho", north=HALF)
    cells[BZ] = 1 / mean("rho_half")
    cells[C11], cells[C12] = areal + coupling**2 * c33 + [shear, -shear]
    cells[C13], cells[C33] = coupling * c33, c33
    cells[C66] = 1 / mean("per_c66", HALF, HALF)
    cells[C55], cells[C44] = 1 / mean("per_c44", east=HALF), 1 / mean("per_c44", north=HALF)
    if attenuation:
        cells[LOSS] = half = attenuation.loss(mean("s_loss") / mean("per_c44"))
        loss = (half + np.concatenate([half[:1], half[:-1]])) / 2
        # P waves cannot lose less than their shearing costs them, or compression would gain energy.
        least = loss * (1 - 1 / (1 + c33 * (1 - coupling) ** 2 / areal))
        p_loss = np.maximum(attenuation.loss(mean("p_loss") / mean("per_c33")), least)
        stiffer, p_stiffer = attenuation.stiffening(loss), attenuation.stiffening(p_loss)
        cells[C11 : C66 + 1] *= stiffer
        cells[C11 : C33 + 1] += (p_stiffer - stiffer) * c33
        cells[C55 : C44 + 1] *= attenuation.stiffening(half)
        cells[BULK_LOSS] = (p_loss - loss) * cells[C33]
    fastest = np.sqrt(np.maximum(cells[C11], cells[C33]) / mean("rho")).max()
    return cells, coupling[0], float(fastest)


def build_material(
    ground: Ground, mesh: Mesh, attenuation: Attenuation | None, progress: Progress | None
) -> Material:
    nz, ny, nx = mesh.shape
    west, south, east, north = mesh.bounds
    # Two columns to a cell along each axis. Beyond the bounds, the edge's ground goes on.
    y, x = (
        (mesh.corner[axis] + mesh.spacing * (np.arange(2 * count + 2) - 0.5) / 2).clip(low, high)
        for axis, count, low, high in ((1, ny, south, north), (2, nx, west, east))
    )
    kinds = 12 if attenuation else 10
    buoyancy, moduli = (
        aligned(mesh.cells * count).reshape(nz * ny, -1, count, WIDTH) for count in (3, kinds - 3)
    )
    rows, coupling = np.empty((nz, ny), np.int64), np.empty((ny, nx), "f4")
    stored, fastest = 0, 0.0
    last = np.full((kinds, nz, 1, nx), np.nan, "f4")
    for part in chunks(ny, max(1, 150_000 // (nx * nz)), progress, "Sampling the model"):
        places = np.meshgrid(x, y[2 * part.start : 2 * part.stop + 2])
        layers, inverse = ground.columns(*(axis.ravel() for axis in places))
        inverse = inverse.reshape(places[0].shape)
        if uniform := not inverse.any():
            inverse = inverse[:4, :4]
        fine = {name: level[:, inverse] for name, level in _backus(layers, mesh).items()}
        cells, coupling[part], speed = _cells(fine, attenuation)
        fastest, levels = max(fastest, speed), cells.shape[1]
        cells = np.broadcast_to(
            cells.astype("f4"), (kinds, levels, 1 if uniform else cells.shape[2], nx)
        )
        # A row is stored only if it differs from the one south of it.
        new = (cells != np.concatenate([last[:, :levels], cells[:, :, :-1]], axis=2)).any(
            axis=(0, 3)
        )
        packed = cells[:, new].reshape(kinds, -1, nx // WIDTH, WIDTH).transpose(1, 2, 0, 3)
        free = slice(stored, stored + len(packed))
        buoyancy[free], moduli[free] = packed[:, :, :C11], packed[:, :, C11:]
        own = np.where(new, stored + np.cumsum(new).reshape(new.shape) - 1, -1)
        rows[:levels, part] = -1
        rows[:levels, part.start : part.start + own.shape[1]] = own
        stored, last = stored + int(new.sum()), cells[:, :, -1:]
    rows[:levels] = np.maximum.accumulate(rows[:levels], axis=1)
    rows[levels:] = rows[levels - 1]
    return Material(buoyancy[:stored], moduli[:stored], rows, fastest, coupling)


def aligned(size: int) -> Array:
    """Float32 zeros that start on a cache line. They take no memory until they are written."""
    buffer = np.zeros(size + 16, "f4")
    offset = -buffer.ctypes.data % 64 // 4
    return buffer[offset : offset + size]
