"""The code's own spectra for a study, and the floor that they set under each cell's."""

from dataclasses import dataclass, replace
from typing import Annotated, Literal

import numpy as np
import pandas as pd
import xarray as xr

from ...declare import Settings, t
from ...layers.arrays import Array
from ...layers.tables import first_column, numbers, optional_numbers, refuse_rows, source, texts
from ...layers.units import GRAVITY
from ...runtime.errors import InputError, listing, require_choice, warn
from . import codes
from .cell_spectra import asce_fit, branches, eurocode_fit
from .codes import Code, Shape

_AS_THE_REFERENCE = 0.1  # in ln Vs30


class Design(Settings):
    """How a site's spectrum becomes one to design with.

    Args:
        percentile: Of the spectrum within its uncertainty; 50 is the median.
        floor: The least share of the code's spectrum that a design spectrum keeps; by default that
            of the code's table, which is 80.
        hazard: For ASCE 7-22: whether the shaking was at the design level, or is MCE_R, of which
            two thirds are taken. By default the first, which is the safer.
        direction: For ASCE 7-22: whether the shaking was a mean of directions, which is raised to
            the strongest, or is the maximum. By default the first, which is the safer.
    """

    percentile: Annotated[float, t.Traits(unit="%", minimum=1, maximum=99)] = 50.0
    floor: Annotated[float, t.Traits(unit="%", minimum=0, maximum=100)] | None = None
    hazard: Literal["design", "mcer"] | None = None
    direction: Literal["mean", "maximum"] | None = None

    def floored(self, code: Code) -> Code:
        """The code with this `floor`."""
        if self.floor is None:
            return code
        if self.floor <= 1:
            raise InputError(f"floor is in per cent, such as 80, and not {self.floor:g}.")
        if self.floor < 100 * (own := max(code.floors.values())):
            warn(
                f"The floor is assumed to be {self.floor:g}%, under the {own:.0%} of {code.title}."
            )
        return replace(code, floors=dict.fromkeys(code.floors, self.floor / 100))


@dataclass(frozen=True)
class CodeSpectra:
    """What a code makes of the levels of shaking of a response.

    Attributes:
        code: The code.
        spectra: Each class's `branches` over (branch, level, class); NaN where they are not known.
        periods: The response's.
        rock: The spectra on its reference rock as the code counts them, over (period, level, 1).
        rock_vs30: That rock's.
        long_period: The mapped TL of ASCE 7-22.
    """

    code: Code
    spectra: Array
    periods: Array
    rock: Array
    rock_vs30: float
    long_period: float

    @classmethod
    def of(
        cls,
        code: Code,
        response: xr.Dataset,
        values: pd.DataFrame | None,
        kind: int | None,
        design: Design,
    ) -> "CodeSpectra":
        periods, rock = response.period.values, response.rock.values
        if code.form == "asce":
            spectra, long_period = _asce_spectra(code, response, values)
            rock = rock * _asce_factors(periods, design.hazard, design.direction)
        elif values is not None or design.hazard or design.direction:
            raise InputError("code_values, hazard and direction are for the code ASCE7-22 alone.")
        else:
            spectra, long_period = _tabled_spectra(code, response, kind), np.nan
        return cls(code, spectra, periods, rock.T[..., None], response.reference_vs30, long_period)

    def fit(self, psa: Array, share: float, mean_vs: Array) -> Array:
        """The branches of spectra over (period, level, cell), by this code's rules."""
        if self.code.form == "eurocode":
            return eurocode_fit(self.periods, psa, share, self.code.rise)
        return asce_fit(self.periods, psa, share, mean_vs > codes.ASCE_STIFF, self.long_period)

    def floors(self, classes: Array, mean_vs: Array, assumed: Array) -> Array:
        """Over (branch, level, cell): a share of the code's, or all of it where a Vs is `assumed`.

        There, and on ground like the reference, the rock's own spectrum is kept too.
        """
        code, unknown = self.code, np.isnan(self.spectra[0, 0])
        if len(missing := np.array(code.classes)[np.unique(classes[unknown[classes]])]):
            if code.form == "eurocode":
                raise InputError(
                    f"The table of {code.title} has no spectrum for the class {listing(missing)}."
                )
            raise InputError(
                "ASCE 7-22 keeps a site's spectrum at 80% of that from the USGS, and code_values "
                f"lacks the class {listing(missing)}. Give it a row for each class on the "
                "map, with site_class, sds (g), sd1 (g) and tl."
            )
        shares = np.array([code.floors[name] for name in code.classes])[classes]
        found = self.spectra[..., classes] + np.log(np.where(assumed, 1, shares))
        if code.form == "asce":
            factors = codes.ASCE_ESTIMATED ** np.linspace(-1, 1, 9)[:, None]
            near = code.classify(mean_vs * factors)
            for index, name in enumerate(code.classes):
                possible = assumed & (near == index).any(axis=0)
                found[..., possible] = np.fmax(found[..., possible], self.spectra[..., [index]])
                if unknown[index] and possible.any():
                    warn(f"With its assumed Vs the ground may be {name}, which code_values lacks.")
        keeps = assumed | (classes == code.rock_class(self.rock_vs30))
        keeps |= np.abs(np.log(mean_vs / self.rock_vs30)) < _AS_THE_REFERENCE
        of_rock = self.fit(
            np.broadcast_to(self.rock, (*self.rock.shape[:2], len(classes))), 1.0, mean_vs
        )
        return np.where(keeps, np.maximum(found, of_rock), found)


def _tabled_spectra(code: Code, response: xr.Dataset, kind: int | None) -> Array:
    """Anchored to the PGA that was given, or to what that means on the code's rock."""
    shaken = response.attrs.get("spectrum_type")
    require_choice("spectrum_type", kind := kind or shaken or 1, (1, 2))
    if shaken and kind != shaken:
        raise InputError(
            f"The shaking has a spectrum of type {shaken}, and spectrum_type is {kind} here. Give "
            "it to spectral_amplification alone."
        )
    pga = response.get("given_pga", response.rock.sel(period=0)).values
    ground = code.rock_class(response.attrs.get("given_vs30", response.reference_vs30))
    if ground != code.rock_class(code.reference_vs30):
        factor = code.shape(name := code.classes[ground], 1.0, kind).pga
        warn(f"The reference rock is of type {name}, so ag is its PGA over {factor:g}.")
        pga = pga / factor
    return np.stack([branches(code.shape(own, pga, kind)) for own in code.classes], axis=-1)


def _asce_spectra(
    code: Code, response: xr.Dataset, table: pd.DataFrame | None
) -> tuple[Array, float]:
    """The table is of the strongest level, and is scaled to the others by the rock's PGA."""
    if table is None:
        raise InputError(
            "ASCE 7-22 keeps a site's spectrum at 80% of that from the USGS. Give code_values: a "
            "table of site_class, sds (g), sd1 (g) and tl from the USGS design maps."
        )
    shapes, long_period = read_code_values(table, code)
    own = [branches(shapes.get(name.upper(), Shape(*[np.nan] * 5))) for name in code.classes]
    pga = response.rock.sel(period=0).values
    return np.transpose(own)[:, None] + np.log(pga / pga[-1])[:, None], long_period


def read_code_values(table: pd.DataFrame, code: Code) -> tuple[dict[str, Shape], float]:
    """The design spectrum of each class, and the mapped TL."""
    sds, sd1 = (_design_value(table, *names) for names in (("sds", "sms"), ("sd1", "sm1")))
    wrong = ~((sds > 0) & (sd1 > 0) & (np.maximum(sds, sd1) < 5 * GRAVITY))
    refuse_rows(table, wrong, "sds and sd1 must be positive accelerations, under 5 g.")
    names = [name.upper() for name in texts(table, None, ["site_class", "class"])]
    names = ["".join(filter(str.isalpha, name.rpartition("CLASS")[2])) for name in names]
    known = [name.upper() for name in code.classes]
    refuse_rows(table, ~np.isin(names, [*known, "DEFAULT"]), f"the classes are {listing(known)}.")
    refuse_rows(table, pd.Series(names).duplicated().to_numpy(), "the class comes twice.")
    mapped = optional_numbers(table, None, ["tl", "t_sub_l"])
    refuse_rows(table, (mapped < 2) | (mapped > 20), "tl is a period from 2 to 20 s.")
    if np.isnan(mapped).all():
        warn(f"{source(table)} gives no tl, so the longest on the maps is assumed, 16 s.")
    long_period = float(np.nanmax(mapped)) if np.isfinite(mapped).any() else codes.ASCE_LONGEST
    rows = zip(names, sds, sd1, strict=True)
    return {name: codes.asce_shape(a, b, long_period) for name, a, b in rows}, long_period


def _design_value(table: pd.DataFrame, design: str, mcer: str) -> Array:
    if first_column(table, [mcer]) and not first_column(table, [design]):
        return numbers(table, mcer, quantity="acceleration") / codes.ASCE_MCER
    return numbers(table, design, quantity="acceleration")


def _asce_factors(periods: Array, hazard: str | None, direction: str | None) -> Array:
    """What turns the ground's spectrum into that for design, in the strongest direction."""
    if hazard is None:
        warn(
            'The shaking is assumed to be at the design level. If it is MCE_R, give hazard="mcer".'
        )
    if direction is None:
        warn(
            "The shaking is assumed to be a mean of directions, and is raised to the strongest. If "
            'it is that already, give direction="maximum".'
        )
    strongest = np.interp(periods, *codes.ASCE_DIRECTION)
    factors = np.where((periods > 0) & (direction != "maximum"), strongest, 1)
    return factors / (codes.ASCE_MCER if hazard == "mcer" else 1)
