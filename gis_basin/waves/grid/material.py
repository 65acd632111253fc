"""The material of each cell, as the effective medium of what the cell holds.

Down a column, layers are averaged after Backus (1962), which makes a cell with an interface
transversely isotropic, less so where the interface dips. Four columns are then averaged across
each cell, stiffnesses harmonically (Moczo et al. 2002). So no interface need lie on a node.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numba import njit, prange
from scipy import ndimage

from ...layers.arrays import KERNEL, Array
from ...runtime.errors import InputError
from ...runtime.progress import Progress, chunks
from ...runtime.simd import SHORT, WIDTH
from ..kernels.layout import (
    AREAL,
    BX,
    BY,
    BZ,
    C33,
    C44,
    C55,
    C66,
    COUPLING,
    HALF,
    HALF_LOSS,
    LOSS,
    MEAN_LOSS,
    SHEAR,
    UNITS,
    WHOLE,
    ZZ_LOSS,
    aligned,
)
from .attenuation import Attenuation
from .columns import Ground, Layers
from .mesh import Level

_GROUPS = (BX, COUPLING, LOSS)  # the first kind of each array
_MOST_SAMPLING = 300_000_000  # bytes


@dataclass(frozen=True)
class Material:
    """Buoyancies and unrelaxed moduli as the kernel takes them, and each row of cells' row.

    They are rounded to 16 bits, which moves a velocity by at most 0.05%. The normal stresses are

        σzz = C33 (εzz + COUPLING (εxx + εyy))
        σxx, σyy = AREAL (εxx + εyy) + COUPLING σzz ± SHEAR (εxx − εyy)

    In this form no small modulus is the difference of two large ones, at any Vp/Vs.
    """

    buoyancy: Array  # (stored row, vector, kind, cell)
    moduli: Array
    losses: Array
    rows: Array
    fastest: Array  # Vp in each plane
    longest: Array  # the seconds in which S waves cross a cell's longest side, in each plane

    def at(self, kind: int, k: Array | int, j: Array | int, i: Array | int) -> Array:
        """In SI units."""
        group = int(np.searchsorted(_GROUPS, kind, "right")) - 1
        values, own = (self.buoyancy, self.moduli, self.losses)[group], kind - _GROUPS[group]
        return UNITS[kind] * values[self.rows[k, j], i // WIDTH, own, i % WIDTH].astype(float)

    def p_modulus(self, k: Array | int, j: Array | int, i: Array | int) -> Array:
        """The greater of the horizontal and the vertical one."""
        areal, shear, coupling, c33 = (self.at(n, k, j, i) for n in (AREAL, SHEAR, COUPLING, C33))
        return np.maximum(areal + shear + coupling**2 * c33, c33)


@njit(parallel=True, **KERNEL)
def interval_means(thickness: Array, values: Array, edges: Array) -> Array:
    """From `values` over (quantity, column, layer), the means over (quantity, plane, column)."""
    means = np.empty((len(values), len(edges) - 1, len(thickness)))
    for column in prange(len(thickness)):
        layer, depth, base = 0, edges[0], thickness[column, 0]
        for plane in range(len(edges) - 1):
            for quantity in range(len(values)):
                means[quantity, plane, column] = 0
            while depth < edges[plane + 1]:
                last = layer == thickness.shape[1] - 1
                if base <= depth and not last:
                    layer += 1
                    base += thickness[column, layer]
                    continue
                end = edges[plane + 1] if last else min(base, edges[plane + 1])
                share = (end - depth) / (edges[plane + 1] - edges[plane])
                for quantity in range(len(values)):
                    means[quantity, plane, column] += share * values[quantity, column, layer]
                depth = end
    return means


def _backus(layers: Layers, edges: list[Array]) -> dict[str, Array]:
    """Over (plane, column): the quantities that are then averaged across cells."""
    rho = layers["density"]
    mu, modulus = rho * layers["vs"] ** 2, rho * layers["vp"] ** 2
    coupling = 1 - 2 * mu / modulus

    def means(kind: int, *values: Array) -> Array:
        return interval_means(layers["thickness"], np.array(values), edges[kind])

    areal = mu * (1 + 2 * coupling)  # of equal strain in x and y, without stress in z
    p_loss = 1 / (modulus * layers["qp"])
    whole = means(WHOLE, rho, mu, areal, 1 / modulus, coupling, p_loss, 1 / mu)
    half = means(HALF, rho, 1 / mu, 1 / (mu * layers["qs"]))
    if edges[HALF][0] <= 0:
        share = _borne(layers, edges[HALF][1])
        half[1:, 0] = (share / mu).sum(axis=1), (share / (mu * layers["qs"])).sum(axis=1)
    whole[1:3] = 1 / whole[1:3]
    names = ("rho", "per_c66", "per_areal", "per_c33", "coupling", "p_loss", "per_mu")
    return dict(zip((*names, "rho_half", "per_c44", "s_loss"), (*whole, *half), strict=True))


def _borne(layers: Layers, depth: float) -> Array:
    """Each layer's share in the shear compliance of the top plane, which ends at `depth`.

    Backus takes the stress as even, but here it grows from nil with the mass above. Thin soil
    would otherwise be the spring under the whole plane's mass, and ring far too low.
    """
    bases = np.cumsum(layers["thickness"], axis=1).clip(max=depth)
    bases[:, -1] = depth
    thickness = np.diff(bases, prepend=0)
    mass = thickness * layers["density"]
    share = thickness * (np.cumsum(mass, axis=1) - mass / 2)
    return share / share.sum(axis=1, keepdims=True)


def _allow_for_dip(fine: dict[str, Array], sides: Sequence[Array]) -> None:
    """Soften the level stiffnesses where an interface dips, by the square of the dip's sine.

    Backus's stiff layers bear along themselves only while they are level. Left as they are, a
    sloping floor would reach into the sediment as a stair of stiff plates.
    """
    per_mu = fine["per_mu"]
    down, north, east = np.gradient(per_mu, 1, 0.5, 0.5)
    down, north, east = down / sides[0][:, None, None], north / sides[1][:, None], east / sides[2]
    level = 1e-3 * per_mu / sides[0][:, None, None]  # a change too slight to have a direction
    share = (north**2 + east**2) / (north**2 + east**2 + down**2 + level**2)
    coupling = 1 - 2 * fine["per_c33"] / per_mu
    soft = {"per_c66": per_mu, "per_areal": per_mu / (1 + 2 * coupling), "coupling": coupling}
    for name, values in soft.items():
        fine[name] += share * (values - fine[name])


def _cells(
    fine: dict[str, Array], attenuation: Attenuation | None, level_top: bool
) -> tuple[Array, Array, Array]:
    """From quantities over (plane, 2j, 2i): the material, and each cell's Vp and Vs.

    A `level_top` bears no vertical stress, and so has no vertical stiffness.
    """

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
    c33[0] *= not level_top
    cells = np.zeros((ZZ_LOSS + 1 if attenuation else C44 + 1, *c33.shape))
    cells[BX], cells[BY] = 1 / mean("rho", east=HALF), 1 / mean("rho", north=HALF)
    cells[BZ] = 1 / mean("rho_half")
    cells[COUPLING], cells[C33], cells[AREAL], cells[SHEAR] = coupling, c33, areal, shear
    cells[C66] = 1 / mean("per_c66", HALF, HALF)
    cells[C55], cells[C44] = 1 / mean("per_c44", east=HALF), 1 / mean("per_c44", north=HALF)
    if attenuation:
        cells[HALF_LOSS] = half = attenuation.loss(mean("s_loss") / mean("per_c44"))
        cells[LOSS] = loss = (half + np.concatenate([half[:1], half[:-1]])) / 2
        # P waves cannot lose less than their shearing costs them, or compression would gain energy.
        least = loss * (1 - 1 / (1 + c33 * (1 - coupling) ** 2 / areal))
        p_loss = np.maximum(attenuation.loss(mean("p_loss") / mean("per_c33")), least)
        stiffer, p_stiffer = attenuation.stiffening(loss), attenuation.stiffening(p_loss)
        # All moduli stiffen as those of S waves do. What P waves differ by is in the bulk modulus.
        share = 1 - stiffer / p_stiffer
        cells[C33] *= p_stiffer
        cells[COUPLING] += share * (1 - coupling) * (c33 > 0)
        cells[AREAL] += share * c33 * (1 - coupling) ** 2
        cells[AREAL : C66 + 1] *= stiffer
        cells[C55 : C44 + 1] *= attenuation.stiffening(half)
        # It loses (p_loss − loss) C33 of each unit of dilatation, here in terms of the stresses.
        sideways = cells[C33] * (1 - cells[COUPLING]) / cells[AREAL]
        more = np.maximum(p_loss - loss, -0.99 * loss / (1 + sideways * (1 - cells[COUPLING])))
        cells[MEAN_LOSS] = more * sideways
        cells[ZZ_LOSS] = more * (c33 > 0) - cells[COUPLING] * cells[MEAN_LOSS]
    c11 = cells[AREAL] + cells[SHEAR] + cells[COUPLING] ** 2 * cells[C33]
    vp = np.sqrt(np.maximum(c11, cells[C33]) / mean("rho"))
    return cells, vp, np.sqrt(cells[C55] * cells[BZ])


def padded(cells: int) -> int:
    """The cells of a row as it is stored: a whole number of vectors."""
    return -(-cells // WIDTH) * WIDTH


def _column_bytes(planes: int, layers: int) -> int:
    """To sample one column of cells. Gradients are cut into many layers, which then take most."""
    return 500 * planes + 900 * layers


def sampling_bytes(level: Level, layers: int) -> int:
    """What `build_material` holds at a time, in ground with so many layers to a column."""
    return min(_MOST_SAMPLING, level.plane_cells * _column_bytes(len(level.planes), layers))


def build_material(
    ground: Ground,
    level: Level,
    own_rows: range,
    attenuation: Attenuation | None,
    progress: Progress | None,
) -> Material:
    """The material of some rows of a level. It does not depend on how the rows are shared out."""
    nz, ny, nx = len(level.planes), len(own_rows), level.east.count
    # Two columns to a cell along each axis. Beyond the bounds, the edge's ground goes on. A row
    # and a plane more on each side give the dip.
    i, j = (np.arange(2 * nx + 2) - 0.5) / 2, own_rows.start + (np.arange(2 * ny + 4) - 1.5) / 2
    x, y = level.east.position(i).clip(*level.east.span), level.north.position(j)
    y, x_sides, y_sides = y.clip(*level.north.span), level.east.side(i), level.north.side(j)
    depths, top = level.depths, level.planes.start
    end = min(level.planes.stop, depths.sampled)  # the absorbing layer repeats the last plane
    above, below = max(top - 1, 0), min(end + 1, depths.sampled)
    edges = [depths.edges(kind)[above : below + 1] for kind in (WHOLE, HALF)]
    heights, own = depths.heights(WHOLE)[above:below], slice(top - above, end - above)
    store = _Rows(end - top, nz, ny, nx, ZZ_LOSS + 1 if attenuation else C44 + 1)
    fastest, longest = np.zeros((2, end - top))
    tried = np.meshgrid(*(np.linspace(*axis.span, 9) for axis in (level.east, level.north)))
    count = ground.columns(*(axis.ravel() for axis in tried))[0]["vs"].shape[1]
    at_once = max(1, _MOST_SAMPLING // (nx * _column_bytes(max(nz, 50), count)))
    for part in chunks(ny, at_once, progress, "Sampling the model"):
        near = slice(2 * part.start, 2 * part.stop + 4)
        (east, across), (north, along) = (np.unique(v, return_inverse=True) for v in (x, y[near]))
        layers, inverse = ground.columns(*(axis.ravel() for axis in np.meshgrid(east, north)))
        inverse = inverse.reshape(len(north), len(east))[np.ix_(along, across)]
        if not inverse.any():  # one cell stands for all
            inverse = inverse[:6, :4]
        fine = {name: values[:, inverse] for name, values in _backus(layers, edges).items()}
        _allow_for_dip(fine, (heights, y_sides[near][: len(inverse)], x_sides[: inverse.shape[1]]))
        fine = {name: values[own, 1:-1] for name, values in fine.items()}
        cells, vp, vs = _cells(fine, attenuation, not (top or level.relief))
        sides = np.maximum(y_sides[near][2:-2:2, None], x_sides[:-2:2])
        # A wave that is too short for the cells still feels the ground as deep as they are wide.
        reach = max(3, int(x_sides.min() / heights.min()))
        felt = ndimage.uniform_filter1d(1 / vs, reach, 0, mode="nearest", origin=-(reach // 2))
        crossing = np.maximum(sides * felt, heights[own, None, None] / vs)
        fastest = np.maximum(fastest, vp.max(axis=(1, 2)))
        longest = np.maximum(longest, crossing.max(axis=(1, 2)))
        store.add(part, cells)
    fastest, longest = (np.pad(v, (0, nz - len(v)), "edge") for v in (fastest, longest))
    return Material(*store.finished(), fastest, longest)


class _Rows:
    """Packs rows of cells for the kernel. A row that equals the one before is not stored."""

    def __init__(self, sampled: int, nz: int, ny: int, nx: int, kinds: int) -> None:
        shapes = [(sampled * ny, padded(nx) // WIDTH, n, WIDTH) for n in np.diff([*_GROUPS, kinds])]
        self._arrays = [aligned(int(np.prod(shape)), SHORT).reshape(shape) for shape in shapes]
        self._rows, self._stored, self._nx = np.full((nz, ny), -1, np.int64), 0, nx
        self._last = np.full((kinds, sampled, 1, padded(nx)), np.nan, "f2")

    def add(self, part: slice, cells: Array) -> None:
        """`cells` is over (kind, plane, row, cell), or has one row and cell for all."""
        kinds, planes, count, _ = cells.shape
        scaled = cells / UNITS[:kinds, None, None, None]
        if not np.abs(scaled).max() < np.finfo("f2").max:
            raise InputError(
                "The model holds ground that is stiffer or lighter than any rock. Velocities are "
                "in m/s, and densities in kg/m³."
            )
        short = np.zeros((kinds, planes, count, padded(self._nx)), "f2")
        short[..., : self._nx] = scaled
        before = np.concatenate([self._last, short[:, :, :-1]], axis=2)
        new = (short.view("u2") != before.view("u2")).any(axis=(0, 3))
        packed = short[:, new].reshape(kinds, -1, short.shape[3] // WIDTH, WIDTH)
        packed, free = packed.transpose(1, 2, 0, 3), slice(self._stored, self._stored + new.sum())
        for array, own in zip(self._arrays, np.split(packed, _GROUPS[1:], axis=2), strict=True):
            array[free] = own
        numbers = np.where(new, self._stored + np.cumsum(new).reshape(new.shape) - 1, -1)
        self._rows[:planes, part.start : part.start + count] = numbers
        self._stored, self._last = free.stop, short[:, :, -1:]

    def finished(self) -> tuple[Array, Array, Array, Array]:
        rows, planes = np.maximum.accumulate(self._rows, axis=1), self._last.shape[1]
        rows[planes:] = rows[planes - 1]
        buoyancy, moduli, losses = (array[: self._stored] for array in self._arrays)
        return buoyancy, moduli, losses, rows
