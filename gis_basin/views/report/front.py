"""What makes a report its author's own."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from .language import Language


@dataclass(frozen=True)
class Front:
    """The report's settings.

    Attributes:
        title: Its title.
        description: Paragraphs, of which the first describes the study.
        parties: The client, the author and the revision, by these names, as far as they are given.
        logo: As a data URI.
        basemap: Layers of streets and places, which are drawn on every map.
        language: Its language.
        corrections: Rows of layer, name, column, value, former value and reason.
        key: Changes with whatever the figures take from here.
    """

    title: str
    description: str = ""
    parties: dict[str, str] = field(default_factory=dict)
    logo: str = ""
    basemap: Sequence[Any] = ()
    language: Language = field(default_factory=Language)
    corrections: Sequence[Sequence[str]] = ()
    key: str = ""
