"""The assumptions that move the result, and the steps' notes as a client is to read them."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

from ...model.model import subsurface
from ...model.text import assumption
from ..results import StepResults, last
from .language import sentences

_ADVICE = re.compile(
    r"((If|To) [^,]*, )?(?i:add|allow|check|choose|give|leave|look|measure|name|reject|say|see"
    r"|set|take|use|widen) "
)
"""The start of a sentence that tells the author what to do."""

_DEFAULTS = {
    "The design PGA on rock is assumed": ("pga", [1.0]),
    "of type 1, for magnitudes": ("spectrum_type", None),
    "The water table is assumed": ("water_table", ...),  # the settings say it
    "plasticity index is assumed": ("plasticity", ...),
    "is taken to be at the design level": ("hazard", ...),
    "is taken as a mean of directions": ("direction", ...),
    "Liquefaction is screened for": ("magnitude", ...),
}
"""What a new study's description says of a default, and the value for which that still holds."""


def for_client(text: str) -> str:
    """A note without its advice, which the terminal and QGIS give to the author."""
    return " ".join(own for own in sentences(text) if not _ADVICE.match(own))


def grouped_notes(steps: Sequence[StepResults]) -> dict[str, list[StepResults]]:
    """Each note once, with the steps that gave it."""
    notes: dict[str, list[StepResults]] = {}
    for step in steps:
        for note in filter(None, map(for_client, step.notes)):
            notes.setdefault(note, []).append(step)
    return notes


def _last_of(steps: Sequence[StepResults], *tools: str) -> StepResults | None:
    found = (s for s in reversed(steps) if s.provenance and s.provenance["tool"] in tools)
    return next(found, None)


def _shaking(steps: Sequence[StepResults]) -> StepResults | None:
    """The step that gave the shaking of the last design spectra, or else the last of its kind."""
    zones = _last_of(steps, "design_spectra")
    links = zones.provenance["inputs"]["response"] if zones and zones.provenance else []
    named = [step for step in steps for link in links if link.get("step") == step.name]
    return _last_of(named or steps, "spectral_amplification", "site_study")


def _settings(step: StepResults | None) -> dict[str, Any]:
    return (
        step.provenance["settings"] | step.provenance["inputs"] if step and step.provenance else {}
    )


def remarks(paragraphs: Sequence[str], steps: Sequence[StepResults]) -> list[str]:
    """The description's later paragraphs, without those that the settings have overtaken."""
    given = _settings(_shaking(steps))
    outdated = [text for text, (name, value) in _DEFAULTS.items() if given.get(name) != value]
    return [
        for_client(own) if any(text in own for text in _DEFAULTS) else own
        for own in paragraphs
        if not any(text in own for text in outdated)
    ]


def assumptions(steps: Sequence[StepResults], said: Sequence[str]) -> list[str]:
    """`said` are the `remarks`."""
    lines, model = [], last(steps, "model.model")
    if model is not None and (assumed := assumption(subsurface(model))):
        lines.append(
            f"All but the depths rest on the {assumed}. "
            "A design needs measured velocities in their place."
        )
    lines += [own for own in said if re.search("is assumed|is taken|of type 1|be far off", own)]
    notes = (own for own in grouped_notes(steps) if re.search("(is|are) assumed", own))
    lines += [*_of_the_shaking(steps), *notes]
    if magnitude := _settings(_last_of(steps, "special_ground")).get("magnitude"):
        lines.append(f"Liquefaction is screened for a magnitude of {magnitude:g}.")
    return list(dict.fromkeys(lines))


def _of_the_shaking(steps: Sequence[StepResults]) -> Iterator[str]:
    if not (given := _settings(_shaking(steps))):
        return
    if given["curves"] == "linear" and not given["soils"]:
        yield "The soil is taken to stay linear, however strong the shaking."
    else:
        depth, mapped = given["water_table"], given.keys() & {"water", "profiles"}
        start = "Where the data do not give it, the" if mapped else "The"
        where = f"{depth:g} m deep" if depth else "at the ground, which makes the soil soften most"
        yield f"{start} water table is taken to be {where}."
        if given["plasticity"] is not None:
            yield f"The soil's plasticity index is taken to be {given['plasticity']:g}."
    if "basin" not in given:
        yield "Waves are taken to rise through flat layers. Basin edges and relief are left out."
