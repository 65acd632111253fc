"""The other files that are read with a file: those beside it, and those that it names."""

import html
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

from ..io.files import read_text
from ..layers.errors import InputError, collect_warnings

_OF_A_FORMAT = {
    ".shp": (".dbf", ".shx", ".cpg"),
    ".tab": (".dat", ".map", ".id"),
    ".mif": (".mid",),
    ".gml": (".xsd", ".gfs"),
    ".csv": (".csvt",),
    ".hv": (".log",),
    ".sdat": (".sgrd",),
    ".rst": (".rdc",),
}
_IN_PLACE_OF_ANY_ENDING = (".prj", ".wld", ".hdr", ".aux")
_AFTER_ANY_NAME = (".aux.xml", ".msk", ".hdr", "-wal")  # -wal holds edits that are not yet merged

_IN_A_VRT = re.compile(r"<(?:SourceFilename|SourceDataset|SrcDataSource)\b[^>]*>([^<]+)<", re.I)
_IN_GOCAD = re.compile(
    r"^\s*(?:PROP_FILE\s+\d+|(?:ASCII_DATA|FLAGS|POINTS|REGION_FLAGS)_FILE)\s+(.+?)\s*$",
    re.I | re.M,
)
_GOCAD = (".vo", ".sg", ".gocad")


def with_side_cars(files: dict[str, Path]) -> dict[str, Path]:
    """The files, and all that reading them depends on, under names that do not hold their place."""

    @cache
    def listing(folder: Path) -> dict[str, list[Path]]:
        """By names in lower case, as GDAL looks for them."""
        found: dict[str, list[Path]] = {}
        with suppress(OSError):
            for path in sorted(folder.iterdir()):
                found.setdefault(path.name.lower(), []).append(path)
        return found

    every, seen = dict(files), {path.resolve() for path in files.values()}
    waiting = list(files.items())
    for name, path in waiting:
        wanted = [(path.parent, own) for own in _beside(path)]
        wanted += [(own.parent, own.name) for own in _named(path)]
        others = (other for folder, own in wanted for other in listing(folder).get(own.lower(), ()))
        for other in others:
            if other.is_file() and other.stat().st_size and other.resolve() not in seen:
                seen.add(other.resolve())
                label = f"{name} > {other.name}"
                while label in every:  # a namesake in another folder
                    label += "'"
                every[label] = other
                waiting.append((label, other))
    return every


def _beside(path: Path) -> Iterator[str]:
    ending = path.suffix.lower()
    world = (ending[:2] + ending[-1] + "w", ending + "w") if ending else ()
    for other in (*_OF_A_FORMAT.get(ending, ()), *_IN_PLACE_OF_ANY_ENDING, *world):
        yield path.stem + other
    for other in _AFTER_ANY_NAME:
        yield path.name + other


def _named(path: Path) -> Iterator[Path]:
    """A name may count from the file or from the working folder, or carry a driver's prefix."""
    if path.suffix.lower() not in (".vrt", *_GOCAD):
        return
    try:
        with collect_warnings():
            text = read_text(path)
    except InputError:  # its reader says what is wrong
        return
    is_vrt = path.suffix.lower() == ".vrt"
    for entry in map(html.unescape, _IN_A_VRT.findall(text)) if is_vrt else _IN_GOCAD.findall(text):
        whole = re.sub(r"^/vsi(?:zip|gzip|tar)/", "", entry.strip().replace("\\", "/"))
        for part in dict.fromkeys([whole, *re.split(r'["{}:]', whole)]):
            own = Path(part.strip('"'))
            archives = [p for p in own.parents if p.suffix.lower() in (".zip", ".tar", ".gz")]
            for name in (own, *archives):
                yield from (path.parent / name, name if is_vrt else path.parent / name.name)
