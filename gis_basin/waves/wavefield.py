"""The state of a simulation on one rank, and what a time step does to it."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ..layers.arrays import Array
from ._kernels import VX, VY, VZ, XY, YY, YZ
from .ranks import Messages, Team
from .seams import Resampling
from .slab import HALO, Slab

_ACROSS_ROWS = {False: [VX, VY, VZ], True: [YY, XY, YZ]}  # what is differenced from south to north


class Wavefield:
    """A rank's slab of each level, joined to each other and to those of the ranks beside it."""

    def __init__(self, slabs: Sequence[Slab], team: Team) -> None:
        self.slabs, self.team, self.time_step = slabs, team, slabs[0].time_step
        pairs = [*pairwise(slabs), *pairwise(slabs[::-1])]
        self._seams = [Resampling(source, target, team) for source, target in pairs]
        self._halos = []  # the neighbour, the rows to send, and the rows to fill
        for view in (slab.view() for slab in slabs):
            if team.rank > 0:
                self._halos.append((team.rank - 1, view[:, :, HALO : 2 * HALO], view[:, :, :HALO]))
            if team.rank < team.size - 1:
                own, halo = view[:, :, -2 * HALO : -HALO], view[:, :, -HALO:]
                self._halos.append((team.rank + 1, own, halo))

    def absorb(self) -> None:
        for slab in self.slabs:
            slab.absorb()

    def advance(self) -> None:
        """Step the velocities, then the stresses."""
        self._share(stresses=True)
        for slab in self.slabs:
            slab.advance(rim=False)
        self._share(stresses=False)
        for slab in self.slabs:
            slab.advance(rim=True)

    def _share(self, stresses: bool) -> None:
        """Bring the stresses or the velocities beyond each slab's faces up to date."""
        fields = _ACROSS_ROWS[stresses]
        out = [(peer, np.ascontiguousarray(own[fields])) for peer, own, _ in self._halos]
        into = [(peer, np.empty_like(rows)) for peer, rows in out]
        self.team.swap([Messages(out, into), *(seam.begin(stresses) for seam in self._seams)])
        for (_, _, halo), (_, rows) in zip(self._halos, into, strict=True):
            halo[fields] = rows
        for seam in self._seams:
            seam.end(stresses)

    def state(self) -> list[Array]:
        """The arrays that change from step to step."""
        return [array for slab in self.slabs for array in (slab.block.fields, slab.block.memory)]

    def kinetic_energy(self) -> float:
        """This rank's, in joules."""
        return sum(slab.kinetic_energy() for slab in self.slabs)
