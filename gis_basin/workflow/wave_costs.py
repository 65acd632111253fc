"""What the tools that run the 3D solver will take, from its plans."""

from collections.abc import Mapping, Sequence
from typing import Any

from ..hazard.basin_factor import resonant_frequencies
from ..hazard.basin_response import drawn_models, simulated_frequencies, simulated_sites
from ..hazard.basin_runs import BasinRuns, Experiment
from ..layers.arrays import frequencies
from ..model.model import Model
from ..runtime.amounts import size_text
from ..waves.plan import Plan
from ..waves.settings import Solver
from ..waves.synthetic_noise import plan_noise
from .costs import Cost
from .tools.earthquake import planned


def _cost(plans: Sequence[Plan], given: Mapping[str, Any], results: float) -> Cost:
    """Of runs one after another, with `results` in bytes."""
    largest = max(plans, key=lambda plan: plan.memory)
    size = f"{largest.cells:,} cells from {largest.spacing:g} m, {largest.steps:,} steps"
    if len(plans) > 1:
        size = f"{len(plans)} runs of up to {size}"
    if largest.run.settling:
        size += " expected"
    states = 0.0
    if max(plan.seconds for plan in plans) > given["checkpoint_interval"]:
        states = 2 * largest.run.state_bytes + sum(plan.run.sample_bytes for plan in plans)
        size += f", {size_text(states)} of checkpoints"
    return Cost(
        largest.memory * largest.run.abreast,
        results + states,
        sum(plan.seconds for plan in plans),
        size,
    )


def earthquake(model: Any, voxet: Any, **given: Any) -> Cost:
    plan, receivers = planned(model or voxet, given)[0].plan, given["receivers"]
    count = 0 if receivers is None else len(receivers)
    return _cost([plan], given, 1e7 * given["maps"] + 36 * count * plan.run.samples)


def synthetic_noise(model: Any, voxet: Any, stations: Any, **given: Any) -> Cost:
    plan = plan_noise(model or voxet, stations, given["duration"], Solver.of(given))
    return _cost([plan] * given["realizations"], given, 2e4 * len(stations))


def amplification_3d(model: Model, frequency: list[float] | None, **given: Any) -> Cost:
    wanted = frequencies(frequency) if frequency else resonant_frequencies(model)
    low, how = wanted[simulated_frequencies(wanted, given["crossover"])], Experiment.of(given)
    chosen = Solver.of(given, max_frequency=given["max_frequency"] or float(low.max()))

    def plans_of(ground: Model, sites: Any = None) -> list[Plan]:
        runs = BasinRuns.of(ground, low, chosen, how, sites)
        count = len(runs.sets)
        return [runs.in_basin] * count + [runs.in_rock] * (1 if runs.rock_is_shared else count)

    # A realization's slowest spot sets its cells, so a few are planned to stand for all.
    drawn = drawn_models(model, given["model_realizations"], how.seed)
    tried = [plans_of(drawn[index]) for index in range(min(len(drawn), 3))]
    plans = plans_of(model, simulated_sites(model, given["sites"], chosen))
    plans += [one for n in range(len(drawn)) for one in tried[n % len(tried)]]
    cells = len(plans[0].run.places)
    return _cost(plans, given, (24 if drawn else 12) * wanted.size * cells)
