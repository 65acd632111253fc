"""From the arguments of the 3D tools to the solver's jobs, and what those will cost."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from .declare import Cost
from .estimates import Given
from .scratch import scratch_folder

if TYPE_CHECKING:
    from ..hazard.scenario import Scenario
    from ..waves.plan import Plan

_SAME = ("min_vs", "attenuation", "points_per_wavelength", "coarsen", "max_depth", "max_hours")


def solver(given: Given) -> dict[str, Any]:
    """The solver's settings. Two have other names here, or the project's grid would set them."""
    from ..io.checkpoints import Checkpoints

    settings = {name: given[name] for name in (*_SAME, "reference_frequency")}
    if folder := scratch_folder():
        settings["checkpoints"] = Checkpoints(folder, interval=given["checkpoint_interval"])
    return settings | {"extent": given["simulated_extent"], "spacing": given["cell_size"]}


def _ground(given: Given) -> Any:
    return given["voxet"] if given["model"] is None else given["model"]


def earthquake(given: Given) -> "Scenario":
    from ..hazard.scenario import plan_scenario
    from ..waves.columns import Ground
    from ..waves.source_layers import layer_sources, point_earthquake

    ground, pulse, corner = _ground(given), given["pulse"], given["corner_frequency"]
    if given["sources"] is None:
        fault = {name: given[name] for name in ("x", "y", "depth", "strike", "dip", "rake")}
        sources = [point_earthquake(fault, given["magnitude"], pulse, corner)]
    else:
        corner = corner or given["max_frequency"] / 2
        sources = layer_sources(given["sources"], Ground(ground).grid.crs, pulse, corner)
    settings = solver(given) | {"max_frequency": given["max_frequency"]}
    return plan_scenario(
        ground, sources, given["receivers"], given["maps"], given["duration"], settings
    )


def _cost(plans: Sequence["Plan"], given: Given, results: float) -> Cost:
    """Of runs one after another, with `results` in bytes."""
    from ..layers.amounts import size_text

    largest = max(plans, key=lambda plan: plan.memory)
    size = f"{largest.cells:,} cells from {largest.spacing:g} m, {largest.steps:,} steps"
    if len(plans) > 1:
        size = f"{len(plans)} runs of up to {size}"
    states = 0.0
    if max(plan.seconds for plan in plans) > given["checkpoint_interval"]:
        states = 2 * largest._run.state_bytes + sum(plan._run.sample_bytes for plan in plans)
        size += f", {size_text(states)} of checkpoints"
    return Cost(largest.memory, results + states, sum(plan.seconds for plan in plans), size)


def earthquake_cost(given: Given) -> Cost:
    plan = earthquake(given).plan
    receivers = 0 if given["receivers"] is None else len(given["receivers"])
    return _cost([plan], given, 1e7 * given["maps"] + 36 * receivers * plan._run.samples)


def noise_cost(given: Given) -> Cost:
    from ..hazard.synthetic_noise import plan_noise

    settings = solver(given) | {"max_frequency": given["max_frequency"]}
    plan = plan_noise(_ground(given), given["stations"], given["duration"], settings)
    return _cost([plan] * given["realizations"], given, 2e4 * len(given["stations"]))


def amplification_cost(given: Given) -> Cost:
    from ..hazard.basin_runs import BasinRuns
    from ..layers.arrays import frequencies

    names = ("method", "duration", "realizations", "subevents", "source_depth", "seed")
    wanted = frequencies(given["frequency"])
    runs = BasinRuns.of(given["model"], wanted, solver(given), **{n: given[n] for n in names})
    count, cells = len(runs.sets), runs.grid.x.size * runs.grid.y.size
    plans = runs.plans(0) + runs.plans(min(1, count - 1)) * (count - 1)
    return _cost(plans, given, 12 * wanted.size * cells)
