"""The table of the user's picks, and its place in a project file."""

import csv
import io
import tomllib
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

import tomlkit

from ...io.files import relative_path, write_text
from ...io.waveforms.survey import user_picks
from ...layers.tables import NAME, texts
from ...layers.text import inert
from ...runtime.errors import InputError
from ...workflow.inputs import open_layer
from ...workflow.project import Source, project_text, source_of

Pick = float | str  # a value, "reject", or "" for one that was undone
Picks = dict[str, Pick]


class Kind(NamedTuple):
    """What is picked: the tools that take such picks, and the first lines of their table."""

    tools: tuple[str, ...]
    head: str

    def write(self, path: Path, picks: Picks) -> None:
        rows = io.StringIO()
        csv.writer(rows, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC).writerows(
            (inert(name), pick) for name, pick in sorted(picks.items())
        )
        write_text(path, self.head + rows.getvalue())

    def is_ours(self, path: Path) -> bool:
        """Whether writing the table anew would lose nothing: no remarks, and no other columns."""
        with suppress(OSError, ValueError):
            text = path.read_text(encoding="utf-8")
            rows = csv.reader(text.removeprefix(self.head).splitlines())
            plain = all(len(row) == 2 and not row[0].startswith("#") for row in rows if row)
            return text.startswith(self.head) and plain
        return False


OF_HV = Kind(("hvsr",), "# Picks made in QGIS. f0 is a frequency in Hz, or 'reject'.\nname,f0\n")
OF_DISPERSION = Kind(
    ("array_dispersion", "masw"),
    "# Picks made in QGIS. velocity is in m/s, or 'reject'.\nfrequency,velocity\n",
)


def read_picks(path: Path, stations: Sequence[str], options: dict[str, str] | None = None) -> Picks:
    table = open_layer("table", Source(path, options or {}), None)
    # The curves may be of a few stations, and the table of all.
    folded = {name.casefold() for name in stations}
    others = [name for name in texts(table, None, NAME) if name.casefold() not in folded]
    return {name: f0 or "reject" for name, f0 in user_picks(table, [*stations, *others]).items()}


@dataclass(frozen=True)
class PickStore:
    """The `table` of the picks on a result, and the `step` of a `project` that reads it."""

    kind: Kind
    table: Source | None = None
    project: str | None = None
    step: str = ""
    inputs: Path = Path()

    @classmethod
    def of(
        cls,
        kind: Kind,
        result: Path,
        picks: str | None = None,
        project: str | None = None,
        inputs: str | None = None,
    ) -> "PickStore":
        """In `picks`; or else for the given project, or the one near that writes the result."""
        if picks is not None:
            return cls(kind, Source(Path(picks)) if picks else None)
        name, out = result.parent.name, result.resolve().parent.parent
        near = [path for folder in (out, *out.parents[:2]) for path in folder.glob("*.toml")]
        found = []
        for path in [Path(project)] if project else near:
            with suppress(InputError, tomllib.TOMLDecodeError, KeyError, TypeError):
                document = tomllib.loads(project_text(path))
                header, step = document["project"], document["steps"][name]
                own = (path.parent / header.get("out", "results")).resolve()
                if step["tool"].replace("-", "_") in kind.tools and (project or own == out):
                    folder = Path(inputs) if inputs else path.parent / header.get("inputs", ".")
                    table = source_of(step["picks"], "table", folder) if "picks" in step else None
                    found.append(cls(kind, table, str(path), name, folder))
        return found[0] if len(found) == 1 else cls(kind)

    def keep(self, picks: Picks) -> dict[str, Any]:
        """Write the picks where the next run reads them. A table of the user's is left as it is."""
        if self.table and (not self.project or self.kind.is_ours(self.table.path)):
            path, is_new = self.table.path, not self.table.path.exists()
            self.kind.write(path, picks)
            if not picks:  # a table without rows is refused
                path.unlink()
            if self.project and not picks:
                self._name_in_project(None)
            changed = f"Picks are kept in {path}, and used on these records." * is_new
            return {"picks": str(path), "changed": changed}
        if not self.project:
            raise InputError(
                "The pick is not kept, because it is not known what made these curves. Run "
                "their project file, or their tool, from QGIS first."
            )
        project = Path(self.project)
        names = (f"{self.step}_picks{f'_{n}' if n > 1 else ''}.csv" for n in count(1))
        path = next(p for name in names if not (p := project.with_name(name)).exists())
        if not picks:
            self._name_in_project(None)
            return {"picks": "", "changed": f"The step '{self.step}' no longer reads any picks."}
        self.kind.write(path, picks)
        self._name_in_project(relative_path(path.resolve(), self.inputs.resolve()))
        changed = f"The step '{self.step}' of {project.name} now reads its picks from {path.name}"
        changed += f", which holds those of {self.table.path.name} too." if self.table else "."
        return {"picks": str(path), "changed": changed}

    def _name_in_project(self, entry: str | None) -> None:
        document: Any = tomlkit.parse(project_text(path := Path(str(self.project))))
        document["steps"][self.step].pop("picks", None)
        document["steps"][self.step].update({"picks": entry} if entry else {})
        write_text(path, tomlkit.dumps(document))
