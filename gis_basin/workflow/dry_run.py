"""What a run would take, found without running its heavy steps or touching its results.

An estimate needs its step's inputs. Those come from the results at hand, or else from running the
quick steps before it in a temporary folder. A step is quick if its tool has no estimate, or if the
estimate is under `QUICK`.
"""

import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import psutil

from ..io.files import free_space
from ..runtime.amounts import size_text, time_text
from ..runtime.errors import collect_warnings, error_context, listing
from ..runtime.progress import Progress, portion
from .costs import Cost
from .estimates import ESTIMATES, cost_of
from .folders import cached
from .hashes import Hashes
from .project import Link, Project, Step
from .runner import WORK, checked_jobs, named, with_its_edits
from .steps import StepRecord

QUICK = 30.0  # seconds


@dataclass(frozen=True)
class Planned:
    """A step as a dry run finds it. `state` is "unchanged", "light", "estimated" or "waiting"."""

    name: str
    state: str
    text: str
    cost: Cost | None = None
    notes: list[str] = field(default_factory=list)


def dry_run(
    project: Project, out: Path, force: bool, progress: Progress | None
) -> Iterator[Planned]:
    project = with_its_edits(project, out, keep=False)
    listed, keys, _ = checked_jobs(project, out, force, hashes := Hashes(out))
    jobs = {job.step.name: job for job in listed}
    finished: dict[str, tuple[Path, StepRecord]] = {}
    heavy: set[str] = set()

    def before(name: str) -> list[str]:
        """The steps that must run for this one's inputs, in order."""
        needed = {name}
        for other in reversed(jobs):
            if other in needed:
                needed |= _sources(jobs[other].step) - finished.keys()
        return [other for other in jobs if other in needed - {name}]

    with tempfile.TemporaryDirectory(prefix="gis-basin-") as temporary:
        for index, (name, job) in enumerate(jobs.items()):
            share = portion(progress, index / len(jobs), (index + 1) / len(jobs))
            # Even when forced, an unchanged result serves the estimates after it.
            if found := cached(keys[name], [out / name, out / WORK / name], hashes):
                finished[name] = found
            if found and not force:
                yield Planned(name, "unchanged", "Unchanged.")
            elif job.step.tool.name not in ESTIMATES:
                yield Planned(name, "light", "Will run; not a heavy step.")
            elif waits := [other for other in before(name) if other in heavy]:
                heavy.add(name)
                text = f"Will run. Its estimate must wait for the results of {listing(waits)}."
                yield Planned(name, "waiting", text)
            else:
                for other in before(name):
                    folder, own = Path(temporary, other), named(portion(share, 0, 0), other)
                    with error_context(f"Step '{other}'"):
                        finished[other] = folder, jobs[other].run(folder, finished, own)
                named(share, f"Estimating {name}")
                with (
                    error_context(f"Step '{name}'"),
                    collect_warnings(),
                ):  # a trial's are not the step's
                    cost = cost_of(job.step.tool.loaded, job.arguments(finished))
                lacks = _shortages(cost, out)
                if cost.seconds > QUICK or lacks or cost.disk > free_space(Path(temporary)) / 2:
                    heavy.add(name)
                text = f"{cost.size}: {_amounts(cost)}." if cost.size else f"{_amounts(cost)}."
                yield Planned(name, "estimated", text, cost, lacks)


def verdict(planned: Sequence[Planned], out: Path) -> str:
    """The sum of a dry run."""
    costs = [step.cost for step in planned if step.cost]
    lines = ["A dry run: no result was written."]
    if costs:
        total = Cost(
            max(cost.memory for cost in costs),
            sum(cost.disk for cost in costs),
            sum(cost.seconds for cost in costs),
        )
        lines += [f"The estimated steps, on this machine: {_amounts(total)}."]
        lines += _shortages(total, out)
    if waiting := [step.name for step in planned if step.state == "waiting"]:
        lines += [f"Not counted: {listing(waiting)}."]
    return "\n".join(lines)


def _sources(step: Step) -> set[str]:
    return {one.step for items in step.layers.values() for one in items if isinstance(one, Link)}


def _amounts(cost: Cost) -> str:
    sizes = f"{size_text(cost.memory)} of memory, {size_text(cost.disk)} of disk"
    return f"about {sizes} and {time_text(cost.seconds)}"


def _shortages(cost: Cost, out: Path) -> list[str]:
    free = {"memory": psutil.virtual_memory().available, "disk": free_space(out)}
    return [
        f"That will not fit: {size_text(room)} of {name} is free."
        for name, room in free.items()
        if getattr(cost, name) > room
    ]
