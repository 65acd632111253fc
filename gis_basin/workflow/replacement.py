"""Replacing results all together or not at all, without losing what the user made.

A replacement is a list of renames, written to a journal before the first. If one fails, or the
next run finds the journal, they are undone. Only a file with a recorded hash is ever deleted.
"""

import json
import re
import shutil
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from itertools import count
from pathlib import Path

from ..io.files import sync_folder, write_text
from ..runtime.errors import listing, warn
from .hashes import Hashes

_JOURNAL, _REPLACED = ".replacing.json", ".replaced"
_SIDE_CARS = ("-wal", "-shm", ".aux.xml", ".ovr")  # what QGIS and GDAL keep about a file
_AUTOMATIC = re.compile(
    rb"(?s)<Histograms>.*?</Histograms>|<MDI key=\"STATISTICS_.*?</MDI>"
    rb"|</?(PAMDataset|PAMRasterBand|Metadata)\b[^>]*>|<Description>.*?</Description>|\s"
)

Move = tuple[Path, Path]


class Replacement:
    """Gathers what leaves and what enters an output folder. Files that the run reads stay."""

    def __init__(self, out: Path, inputs: Collection[Path], hashes: Hashes) -> None:
        self._out, self._hashes = out, hashes
        self._inputs = {own for path in inputs for own in (path.resolve(), *path.resolve().parents)}
        self._leaving: dict[Path, Path] = {}
        self._entering: list[Move] = []
        self._kept: list[Path] = []

    def swap(
        self, source: Path, target: Path, new: Mapping[str, str], old: Mapping[str, str]
    ) -> None:
        """Have the `new` files of `source` take the place of the `old` ones of `target`.

        Both map names to hashes. What is named first leaves first and enters last.
        """
        for name in dict.fromkeys([*old, *new]):
            path = target / name
            if ".." in Path(name).parts or target not in path.parents:
                continue
            sha = self._hashes(path) if _is_there(path) else None
            ours = sha in (old.get(name, ""), new.get(name, "")) and not _has_edits(path)
            if name not in new:
                if ours and path.resolve() not in self._inputs:
                    self._take_out(path, keep=False)
                continue
            empty = path.is_file() and not path.stat().st_size
            restyled = sha and not (ours or empty) and name.endswith(".qml") and _is_whole(path)
            if restyled and name in old:
                continue  # the user's style stays in use
            for folder in path.parents:
                if self._out in folder.parents and _is_there(folder) and not folder.is_dir():
                    self._take_out(folder, keep=True)
            self._take_out(path, keep=sha is not None and not (ours or empty))
            self._entering.append((source / name, path))

    def _take_out(self, path: Path, *, keep: bool) -> None:
        if path in self._leaving:
            return
        aside = next(self._free_names(path))
        for ending in ("", *_SIDE_CARS):
            if _is_there(own := path.with_name(path.name + ending)):
                if keep or (ending == ".aux.xml" and _AUTOMATIC.sub(b"", own.read_bytes())):
                    self._leaving[own] = aside.with_name(aside.name + ending)
                    self._kept += [own] if not (keep and ending) else []
                else:
                    self._leaving[own] = self._out / _REPLACED / str(len(self._leaving))

    @staticmethod
    def _free_names(path: Path) -> Iterator[Path]:
        """Beside the file, where a QGIS project still finds its layers."""
        for number in count(1):
            aside = path.with_name(f"{path.stem}.kept-{number}{path.suffix}")
            if not any(_is_there(aside.with_name(aside.name + end)) for end in ("", *_SIDE_CARS)):
                yield aside

    def carry_out(self) -> None:
        """All the old go before any new comes."""
        out, moves = self._out, [*self._leaving.items(), *self._entering[::-1]]
        names = [[path.relative_to(out).as_posix() for path in move] for move in moves]
        write_text(out / _JOURNAL, json.dumps(names))
        try:
            for source, target in moves:
                target.parent.mkdir(parents=True, exist_ok=True)
                try:
                    source.replace(target)
                except PermissionError as error:
                    held = source if source in self._leaving else target
                    raise OSError(
                        f"{held} cannot be replaced. If it is open in QGIS or another program, "
                        "close it and run again."
                    ) from error
            for folder in {path.parent for move in moves for path in move}:
                sync_folder(folder)
        except BaseException:
            with suppress(OSError):  # or else the next run undoes the rest
                undo_unfinished(out)
            raise
        (out / _JOURNAL).unlink()
        sync_folder(out)
        shutil.rmtree(out / _REPLACED, ignore_errors=True)
        for folder in (f for path in self._leaving for f in path.parents if out in f.parents):
            with suppress(OSError):
                folder.rmdir()
        if self._kept:
            pairs = (
                f"{p.relative_to(out).as_posix()} as {self._leaving[p].name}" for p in self._kept
            )
            warn(f"Files in {out} that differ from what was written are kept: {listing(pairs)}.")


def undo_unfinished(out: Path) -> None:
    """Bring back the results that a failed or killed replacement had moved. Nothing is deleted."""
    if (journal := out / _JOURNAL).exists():
        try:
            moves = [(out / a, out / b) for a, b in json.loads(journal.read_bytes())]
        except (ValueError, TypeError):
            moves = []
        for source, target in reversed(moves):
            inside = all(
                out in p.parents and ".." not in p.relative_to(out).parts for p in (source, target)
            )
            if inside and _is_there(target) and not _is_there(source):
                source.parent.mkdir(parents=True, exist_ok=True)
                target.replace(source)
                if out in target.parent.parents:
                    with suppress(OSError):
                        target.parent.rmdir()
        journal.unlink()
    shutil.rmtree(out / _REPLACED, ignore_errors=True)


def _is_there(path: Path) -> bool:
    return path.exists() or path.is_symlink()


def _is_whole(style: Path) -> bool:
    return style.is_file() and style.read_bytes().rstrip().endswith(b"</qgis>")


def _has_edits(path: Path) -> bool:
    """Whether a GeoPackage has edits that are not yet merged into it."""
    log = path.with_name(f"{path.name}-wal")
    return log.is_file() and log.stat().st_size > 0
