"""Tools that take profiles to their curves, to other programs and to the parts of a model."""

from functools import partial
from typing import Annotated, Any

from ...layers.errors import InputError, blame
from ...layers.progress import Progress
from ..declare import (
    Dataset,
    Files,
    Hertz,
    Horizontal,
    Is,
    Output,
    Outputs,
    Points,
    StoredModel,
    Table,
    tool,
)
from .inversion import DEPTHS, PROFILE_HELP

Speed = Annotated[float, Is(unit="m/s", positive=True)]

_HELP = PROFILE_HELP | {
    "min_frequency": "The low end of the curves.",
    "max_frequency": "The high end of the curves.",
}


@tool("Import profiles", "Arrays", Output("profiles", "dataset", "layered", "The profiles."))
def import_profiles(files: Files) -> Outputs:
    """Read Geopsy layered models. Each file is a site, which takes the file's name.

    Of several models in a file the best is taken, and the others give its spread.

    Args:
        files: A folder, a file or a pattern.
    """
    from ...io.layered_models import read_ensemble
    from ...layers.profile_sets import join_sites, split_sites

    read = [read_ensemble(path).assign_attrs(name=path.stem) for path in files.values()]
    sites = {
        name: one.drop_dims("member", errors="ignore") for name, one in split_sites(read).items()
    }
    return {"profiles": join_sites(sites).drop_attrs(deep=False)}


@tool(
    "Export profiles",
    "Arrays",
    Output("models", "folder", "", "A Geopsy layered-model file for each site."),
    shared_help=_HELP,
)
def export_profiles(profiles: list[Dataset], *, ensemble: bool = False) -> Outputs:
    """Write profiles as Geopsy layered models.

    Args:
        ensemble: Whether the acceptable models follow the best one.
    """
    from ...io.layered_models import write_sites

    return {"models": partial(write_sites, profiles, ensemble=ensemble)}


@tool(
    "Theoretical curves of profiles",
    "Arrays",
    Output("curves", "dataset", "theory", "Dispersion, ellipticity, H/V and amplification."),
    shared_help=_HELP,
)
def profile_curves(
    profiles: list[Dataset],
    *,
    min_frequency: Hertz = 0.2,
    max_frequency: Hertz = 20.0,
    modes: Annotated[int, Is(minimum=1)] = 2,
    qs: Annotated[float, Is(minimum=1)] = 25.0,
    horizontal: Horizontal = "quadratic",
) -> Outputs:
    """Compute each profile's dispersion, ellipticity, H/V and transfer function.

    Phase and group velocities are of Rayleigh and Love waves. H/V is that of surface waves after
    Arai and Tokimatsu (2004). The quarter-wavelength velocity is given too.

    Args:
        modes: How many modes of each wave are given. H/V sums all of them.
        qs: For the transfer function, the Qs of layers that have none.
        horizontal: For H/V, the quadratic or geometric mean of the horizontals, or their sum.
    """
    from ...layers.arrays import log_frequencies
    from ...site.profile_curves import profile_curves as compute

    frequency = log_frequencies(min_frequency, max_frequency)
    return {"curves": compute(profiles, frequency, modes, qs, horizontal)}


def _check_interface(given: dict[str, Any]) -> None:
    if (given["base_of"] is None) == (given["vs"] is None):
        raise InputError("Give either base_of or vs.")


@tool(
    "Interface depths of profiles",
    "Arrays",
    DEPTHS,
    check=_check_interface,
    shared_help=_HELP,
)
def interface_depths(
    profiles: list[Dataset],
    sites: Points | None = None,
    *,
    base_of: Annotated[int | None, Is(minimum=1)] = None,
    vs: Speed | None = None,
) -> Outputs:
    """Turn an interface of several profiles into depth points with errors, ready for a horizon.

    Args:
        base_of: The layer whose base is wanted, counted from 1 at the top.
        vs: In place of that: the interface is where Vs first reaches this.
    """
    from ...site.interfaces import interface_depths as depths

    return {"points": depths(profiles, sites, base_of=base_of, vs=vs)}


@tool(
    "Unit velocities from profiles",
    "Arrays",
    Output("laws", "dataset", "unit_velocities", "Each unit's velocities and laws."),
    shared_help=_HELP,
)
def unit_velocities(
    profiles: list[Dataset],
    downhole: Table | None = None,
    *,
    unit_names: list[str] | None = None,
    breaks: list[Speed] | None = None,
    gradient_unit: str | None = None,
) -> Outputs:
    """Average each unit's velocities over several profiles, weighted by its thickness in each.

    After Panzera et al. (2022). The model tool takes the result as its laws.

    Args:
        downhole: P-wave times in a borehole, for Vp: 'depth', 'time', and 'event' if they are
            arrivals on the clocks of several events.
        unit_names: Of the units from the top down, with the bedrock last.
        breaks: The Vs at which each unit after the first begins; by default each layer is a unit.
        gradient_unit: A unit whose Vs should rise exponentially with depth.
    """
    from ...model import unit_fits

    laws = unit_fits.unit_velocities(
        profiles,
        unit_names=unit_names,
        breaks=breaks,
        gradient_unit=gradient_unit,
        downhole=downhole,
    )
    return {"laws": laws}


def _check_rock(given: dict[str, Any]) -> None:
    from ...noise.picking import check_band

    check_band(given["band"])
    if bool(given["profiles"]) == bool(given["velocities"]):
        raise InputError("Give either profiles or velocities.")


@tool(
    "Rock gradient",
    "Arrays",
    Output("gradient", "dataset", "rock_gradient", "The law, beside the velocities that it fits."),
    check=_check_rock,
)
def rock_gradient(
    profiles: list[Dataset] | None = None,
    velocities: Table | None = None,
    *,
    start: Speed | None = None,
    limit: Speed | None = None,
    band: list[Hertz] = [1.0, 15.0],  # noqa: B006  (never changed)
) -> Outputs:
    """Fit an exponential law for the bedrock's Vs to quarter-wavelength velocities.

    After Panzera et al. (2022).

    Args:
        profiles: Profiles of sites on rock.
        velocities: In place of them, quarter-wavelength 'velocity' by 'frequency'.
        start: Vs at the top of the rock, if it is known.
        limit: Vs at great depth, if it is known.
        band: The lowest and highest frequency that is fitted.
    """
    import numpy as np

    from ...layers.profile_sets import as_profile, split_sites
    from ...layers.tables import numbers, source
    from ...layers.wave_curves import over_frequency
    from ...noise.ratios import default_frequencies
    from ...site import gradients

    low, high = band
    frequency = default_frequencies(low, high)
    if velocities is None:
        own = [as_profile(one) for one in split_sites(profiles or []).values()]
        each = [gradients.quarter_wavelength(one, frequency).quarter_velocity for one in own]
        velocity = np.exp(np.log(each).mean(axis=0))
    else:
        rows = np.array([numbers(velocities, name) for name in ("frequency", "velocity")])
        used = (rows[0] >= low) & (rows[0] <= high) & np.isfinite(rows[1])
        frequency, velocity = rows[:, used][:, rows[0, used].argsort()]
    with blame("The profiles" if velocities is None else source(velocities)):
        law = gradients.fit_rock_gradient(frequency, velocity, start=start, limit=limit)
    fitted = gradients.exponential_quarter_velocity(law, frequency)
    values = {"quarter_velocity": velocity, "fitted_velocity": fitted}
    return {"gradient": over_frequency(frequency, vars(law), **values)}


@tool(
    "Check the model's H/V",
    "Maps",
    Output("stations", "points", "hv_check", "How well the curves agree at each station."),
    Output("curves", "dataset", "hv_compared", "The observed and theoretical curves."),
)
def compare_hv(
    model: StoredModel,
    stations: Points,
    observed: Dataset,
    *,
    band: list[Hertz] | None = None,
    progress: Progress | None = None,
) -> Outputs:
    """Compare the theoretical H/V of the model under each station with the observed curve.

    The theory is that of surface waves in flat layers, after Arai and Tokimatsu (2004).

    Args:
        model: The model.
        stations: The stations' names and positions.
        observed: Their H/V curves.
        band: The lowest and highest frequency that is compared; by default all.
    """
    from ...hazard.hv_check import compare_hv as compare

    points, compared = compare(model, stations, observed, band=band, progress=progress)
    return {"stations": points, "curves": compared}
