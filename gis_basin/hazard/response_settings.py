"""The shaking on rock and the soil's curves of a map of spectra, as settings."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd

from ..declare import Settings, t
from ..layers.grid import Grid
from ..runtime.errors import InputError, error_context, listing, require_choice, suggest, warn
from ..site.soils import Darendeli, Soil, SoilCurves, VuceticDobry
from .design.codes import Code
from .rock_motions import RockMotion, of_code, scaled, spectrum_type_of
from .rock_tables import from_table

_STRENGTH = "strength", "friction_angle"
_SOILS: dict[str, Any] = {
    "darendeli": (Darendeli, ("plasticity", "ocr", *_STRENGTH)),
    "vucetic_dobry": (VuceticDobry, ("plasticity", *_STRENGTH)),
    "table": (SoilCurves, ("strain", "modulus", "damping", *_STRENGTH)),
    "linear": (None, ()),
}


class Shaking(Settings):
    """The shaking of the reference rock, where no table gives it.

    Args:
        pga: The code's value on the code's rock, for each level of shaking; ag in Eurocode 8. The
            spectrum is scaled to it. 1 g is 9.81 m/s².
        code: The building code, which the design spectra then follow.
        spectrum_type: Of Eurocode 8: 2 where the hazard comes from magnitudes up to 5.5, else 1.
        magnitude: Of an earthquake, whose median motion on rock comes from a ground-motion model.
        distance: To its rupture.
        gmm: The ground-motion model of the earthquake.
        levels: Those of the rock's levels that are wanted; by default all.
    """

    pga: Sequence[t.Acceleration] | None = None
    code: t.Code = "EC8"
    spectrum_type: t.SpectrumType = None
    magnitude: float | None = None
    distance: t.Metres | None = None
    gmm: t.Advanced[Literal["BSSA14", "ASK14", "CB14", "CY14", "ASB14"]] = "BSSA14"
    levels: t.Advanced[Sequence[str] | None] = None

    def motions(
        self, rock: Any, code: Code, grid: Grid | None, rock_vs30: Callable[[], float]
    ) -> tuple[list[RockMotion], int | None]:
        """The levels from the weakest up, and the type of Eurocode 8's spectrum that they have.

        The grid chooses among the sites of a table, and an earthquake shakes rock of `rock_vs30`.
        """
        if isinstance(rock, pd.DataFrame):
            motions = from_table(rock, self.levels, grid)
        elif rock is not None:
            motions = [rock] if isinstance(rock, RockMotion) else list(rock)
        elif self.magnitude is not None and self.distance is not None:
            size = self.magnitude, self.distance
            vs30 = round(min(rock_vs30(), 1500)) if self.pga is None else code.reference_vs30
            motions = [RockMotion.from_earthquake(*size, vs30=vs30, model=self.gmm)]
        else:
            motions = [of_code(code, self.spectrum_type)]
        kind = spectrum_type_of(motions, self.spectrum_type)
        if self.pga is not None:
            if len(motions) > 1:
                raise InputError(
                    "pga scales one spectrum, and rock has several. Choose one with levels."
                )
            shape = replace(motions[0], vs30=code.reference_vs30)
            motions = [scaled(shape, level) for level in np.unique(self.pga).tolist()]
        names = [motion.name for motion in motions]
        if not names or len(set(names)) < len(names):
            raise InputError(
                f"Each level of shaking needs a name of its own, unlike {listing(names)}."
            )
        return sorted(motions, key=lambda one: one.pga), kind


class Soils(Settings):
    """How the sediment that is slower than 800 m/s softens and damps.

    Args:
        curves: How the sediment softens and damps.
        plasticity: The sediment's plasticity index; by default 15. Sand and gravel have 0.
        soil: Curves as an object, in place of these two. None is linear.
        soils: Curves for single units, such as {unit = "clay", plasticity = 40, ocr = 2}, or with
            lists of strain, modulus and damping. Each may have a strength in Pa and a
            friction_angle. In Python it may be a dict of objects by unit.
        water_table: Its depth.
    """

    curves: Literal["darendeli", "vucetic_dobry", "linear"] = "darendeli"
    plasticity: Annotated[t.NotNegative, t.Traits(unit="%")] | None = None
    soil: Any = ...
    soils: t.Advanced[Sequence[t.Structure] | Mapping[str, Soil | None] | None] = None
    water_table: t.Length = 0.0

    def check(self) -> None:
        self.by_unit()

    def by_unit(self) -> Mapping[str, Soil | None]:
        if isinstance(self.soils, Mapping):
            return self.soils
        found = {}
        for given in self.soils or ():
            if "unit" not in given:
                raise InputError(
                    'Each soil names its unit, as in {unit = "clay", plasticity = 30}.'
                )
            own = {"curves": "table" if "strain" in given else "darendeli", **given}
            with error_context(f"The soil of '{(name := str(own.pop('unit')))}'"):
                found[name] = soil_of(**own)
        return found

    def general(self, names: Sequence[str]) -> Soil | None:
        """The curves of the units that have none of their own."""
        if self.soil is not ... or self.curves == "linear":
            return None if self.soil is ... else self.soil
        rest = sorted(set(names) - set(self.by_unit()))
        if self.plasticity is None and rest:
            warn(f"A plasticity index of 15 is assumed for {listing(rest, 3)}. Give plasticity.")
        return soil_of(self.curves, plasticity=15 if self.plasticity is None else self.plasticity)


def soil_of(curves: str, **settings: Any) -> Soil | None:
    require_choice("curves", curves, _SOILS)
    kind, keys = _SOILS[curves]
    for key in settings.keys() - keys:
        known = suggest(key, ["unit", "curves", *keys])
        raise InputError(f"the curves '{curves}' take no '{key}'. {known}")
    if curves == "table" and not settings.keys() >= set(keys[:3]):
        raise InputError("curves of your own need strain, modulus and damping.")
    return kind and kind(**settings)
