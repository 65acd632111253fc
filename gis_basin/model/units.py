"""A geological unit and the laws of its properties."""

from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass
from numbers import Real
from typing import Any

import numpy as np

from ..layers.arrays import Array
from ..layers.errors import InputError, blame, warn
from ..layers.profile import PROPERTIES, first_unphysical
from ..site.laws import Law
from .relations import FORMULAS, SOURCES, Ratio, Relation

Rule = float | Law | Ratio | Relation | str

_TWICE = Ratio(2.0)


@dataclass(frozen=True)
class Unit:
    """A unit of a Model. Each property is a number, a law of depth, a Ratio or a Relation.

    A Relation may be given by its name. Vs is a number or a law.
    """

    name: str
    _: KW_ONLY
    vs: float | Law
    vp: Rule = "brocher"
    density: Rule = "brocher"
    qs: Rule = "brocher"
    qp: Rule = _TWICE

    def __post_init__(self) -> None:
        for name in PROPERTIES:
            rule = getattr(self, name)
            with blame(f"Unit '{self.name}', {name}"):
                rule = Relation(rule) if isinstance(rule, str) and name != "vs" else rule
                if isinstance(rule, Real) and not isinstance(rule, bool):
                    rule = float(rule)
                elif not (
                    isinstance(rule, Law)
                    or (isinstance(rule, Ratio) and name in ("vp", "qs", "qp"))
                    or (isinstance(rule, Relation) and (name, rule.name) in FORMULAS)
                ):
                    raise InputError(f"{rule!r} cannot give this property.")
            object.__setattr__(self, name, rule)


def laws_of(unit: Unit) -> list[Law]:
    """The unit's laws of depth, that of Vs first. A unit without any is uniform."""
    rules = (getattr(unit, name) for name in ("vs", *SOURCES))
    inner = (rule.ratio if isinstance(rule, Ratio) else rule for rule in rules)
    return [rule for rule in inner if isinstance(rule, Law)]


def evaluate(
    unit: Unit, depth: Array, top: Any, names: Iterable[str] = PROPERTIES
) -> dict[str, Array]:
    """The named properties at depths in a unit whose top is at depth `top`."""
    found: dict[str, Any] = {}

    def direct(rule: float | Law) -> Any:
        return rule(depth, top=top) if isinstance(rule, Law) else np.float64(rule)

    def value(name: str) -> Any:
        if name not in found:
            rule = getattr(unit, name)
            if isinstance(rule, Ratio):
                found[name] = direct(rule.ratio) * value(SOURCES[name])
            elif isinstance(rule, Relation):
                formula = FORMULAS[name, rule.name]
                source = np.clip(value(SOURCES[name]), formula.low, formula.high)
                found[name] = formula.function(source, rule.frequency or 1.0)
            else:
                found[name] = direct(rule)
        return found[name]

    shape = np.broadcast_shapes(np.shape(depth), np.shape(top))
    return {name: np.broadcast_to(value(name), shape) for name in names}


def check_unit(unit: Unit, depth: Array, top: Array) -> None:
    """Refuse impossible material at these depths, and report relations beyond their range."""
    values = evaluate(unit, depth, top)
    if problem := first_unphysical(values):
        raise InputError(f"Unit '{unit.name}' at {depth.flat[problem[0]]:.0f} m: {problem[1]}.")
    for name, source in SOURCES.items():
        if isinstance(rule := getattr(unit, name), Relation):
            formula = FORMULAS[name, rule.name]
            beyond = depth[(values[source] < formula.low) | (values[source] > formula.high)]
            if beyond.size:
                warn(
                    f"Unit '{unit.name}', {beyond.min():.0f} to {beyond.max():.0f} m deep: "
                    f"{source} is outside the {formula.low:g} to {formula.high:g} m/s for which "
                    f"{formula.citation} holds, so {name} keeps the value at that limit."
                )
