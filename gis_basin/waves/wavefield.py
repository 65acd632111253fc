"""The state of a simulation on one rank, and what a time step does to it."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ..layers.arrays import Array
from .grid.overlaps import resamplers
from .kernels.layout import HALF, VX, VY, VZ, WHOLE, XY, YY, YZ
from .kernels.update import FLUX, RIM, SWEEP
from .ranks import Communicator, Messages
from .refinement import RefinementInterface
from .subdomain import HALO, Subdomain


class Wavefield:
    """A rank's subdomains, one for each level, joined to each other and to their neighbours."""

    def __init__(self, subdomains: Sequence[Subdomain], comm: Communicator) -> None:
        self.subdomains, self.comm, self.time_step = subdomains, comm, subdomains[0].time_step
        self._interfaces = []
        for fine, coarse in pairwise(subdomains):
            axes = (fine.level.north, coarse.level.north), (fine.level.east, coarse.level.east)
            both = [[resamplers(*pair, kind) for kind in (WHOLE, HALF)] for pair in axes]
            for way, (source, target) in enumerate(((coarse, fine), (fine, coarse))):
                north, east = ([pair[way] for pair in kinds] for kinds in both)
                self._interfaces.append(RefinementInterface(source, target, north, east, comm))
        self._halos = []  # the neighbour, the rows to send, and the rows to fill
        for view in (subdomain.view(HALO) for subdomain in subdomains):
            if comm.rank > 0:
                self._halos.append((comm.rank - 1, view[:, :, HALO : 2 * HALO], view[:, :, :HALO]))
            if comm.rank < comm.size - 1:
                own, halo = view[:, :, -2 * HALO : -HALO], view[:, :, -HALO:]
                self._halos.append((comm.rank + 1, own, halo))

    def advance(self, step: int) -> None:
        """Damp and step the velocities, then step the stresses."""
        self._share_rows([YY, XY, YZ])
        if self._interfaces and self.subdomains[0].level.relief:
            self._stage(step, FLUX)
        self._share_planes(stresses=True)
        self._stage(step, SWEEP)
        self._share_planes(stresses=False)
        self._share_rows([VX, VY, VZ])
        self._stage(step, RIM)

    def _stage(self, step: int, stage: int) -> None:
        for subdomain in self.subdomains:
            subdomain.advance(step, stage)

    def _share_rows(self, fields: list[int]) -> None:
        """With the ranks to the south and the north, the fields that are differenced that way."""
        if self._halos:
            out = [(peer, np.ascontiguousarray(own[fields])) for peer, own, _ in self._halos]
            into = [(peer, np.empty_like(rows)) for peer, rows in out]
            self.comm.swap([Messages(out, into)])
            for (_, _, halo), (_, rows) in zip(self._halos, into, strict=True):
                halo[fields] = rows

    def _share_planes(self, stresses: bool) -> None:
        """Bring the stresses or the velocities beyond each level's faces up to date."""
        self.comm.swap([interface.begin(stresses) for interface in self._interfaces])
        for interface in self._interfaces:
            interface.end(stresses)

    def state(self) -> list[Array]:
        """The arrays that change from step to step."""
        return [
            array
            for subdomain in self.subdomains
            for array in (subdomain.block.fields, subdomain.block.memory)
        ]

    def kinetic_energy(self) -> float:
        """This rank's, in joules."""
        return sum(subdomain.kinetic_energy() for subdomain in self.subdomains)
