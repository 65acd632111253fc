"""The report in another language, through a catalogue of its English sentences.

A sentence is looked up whole, with {1}, {2} and so on in place of its numbers. So one entry serves
every run and every study, and a translation can move a number but never change or drop one.
"""

import re
from collections.abc import Iterable, Mapping

import tomlkit

from ...runtime.errors import InputError

_TERMS = r"Vs30|f0|Z1\.0|Z2\.5|[123]D|P[159]0|T0|S[DM]1"
_ONE = rf"(?<![\w/{{])(?!(?:{_TERMS})\b)(?<!Z\d\.)[−-]?(?:[A-Za-z]+[:_-]?)?\d(?:\w|[.,:](?=\d))*"
_VALUE = re.compile(rf"{_ONE}(?:, {_ONE})*")  # a number, a name such as S07, or a list of them
_PLACE = re.compile(r"\{(\d+)\}")
_BETWEEN = re.compile(r"(?<=[.?])(?<!\bal\.)(\s+)(?=[A-Z\d])")
_HEAD = """\
# The sentences of this report. To translate it, copy this file to one such as fr.toml beside the
# project file, change what stands right of each =, and set language = "fr" under [project].
# {1}, {2} and so on stand for numbers. They may move, but each must stay.

"""


def sentences(text: str) -> list[str]:
    return _BETWEEN.split(text.strip())[::2]


class Language:
    """Translates text, and notes each sentence that it was asked for in `used`."""

    def __init__(self, code: str = "en", catalogue: Mapping[str, object] | None = None) -> None:
        self.code, self.used, self._known = code, dict[str, None](), dict[str, str]()
        for english, own in (catalogue or {}).items():
            if not isinstance(own, str):
                raise InputError(f'"{english}" needs its translation in quotes, and so does it.')
            if own and set(_PLACE.findall(own)) != set(_PLACE.findall(english)):
                raise InputError(f'"{own}" must have the same {{numbers}} as "{english}"')
            self._known |= {english: own} if own else {}

    def __call__(self, text: str) -> str:
        return "".join(map(self._sentence, _BETWEEN.split(str(text))))

    def _sentence(self, text: str) -> str:
        values: dict[str, str] = {}

        def numbered(found: re.Match[str]) -> str:
            values[place := f"{{{len(values) + 1}}}"] = found[0]
            return place

        english = _VALUE.sub(numbered, text.strip())
        if not re.search(r"[^\W\d]{3}", english):
            return text
        self.used[english] = None
        if english not in self._known:
            return text
        return _PLACE.sub(lambda place: values.get(place[0], place[0]), self._known[english])

    def note(self, used: Iterable[str]) -> None:
        self.used |= dict.fromkeys(used)

    def afresh(self) -> "Language":
        return Language(self.code, self._known)

    def missing(self) -> list[str]:
        return [] if self.code == "en" else [own for own in self.used if own not in self._known]

    def catalogue(self) -> str:
        """The text of one for this report, which begins with whatever is not yet translated."""
        keys = sorted(self.used | self._known, key=self._known.__contains__)
        lines = (
            " = ".join(tomlkit.string(own).as_string() for own in (key, self._known.get(key, key)))
            for key in keys
        )
        return (_HEAD + "\n".join(lines) + "\n").encode(errors="replace").decode()
