"""What was found in a folder, and what the user has said about it."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from shlex import quote
from typing import Any, NamedTuple
from unicodedata import normalize

from ...runtime.errors import InputError, collect_warnings, require_choice, suggest


class Role(NamedTuple):
    """What a file can be, with the columns that it needs and those that it may have."""

    title: str
    needs: tuple[str, ...] = ()
    takes: tuple[str, ...] = ()

    @property
    def columns(self) -> tuple[str, ...]:
        return (*self.needs, *self.takes)

    @property
    def phrase(self) -> str:
        """The title within a sentence."""
        name = self.title.startswith(("Vs ", "Bouguer "))
        return self.title if name else self.title[0].lower() + self.title[1:]


_PLACED = ("x", "y", "name", "elevation")
ROLES = {
    "noise": Role("Noise recordings or H/V curves"),
    "stations": Role("A list of stations", (), (*_PLACED, "role")),
    "f0": Role(
        "Stations with their f0",
        ("f0",),
        (*_PLACED, "f0_std", "depth", "bedrock_elevation", "role"),
    ),
    "boreholes": Role(
        "Boreholes with the depth to bedrock",
        (),
        ("depth", "bedrock_elevation", *_PLACED, "f0", "f0_std"),
    ),
    "collars": Role("The positions of boreholes", ("name",), ("x", "y", "elevation")),
    "intervals": Role("The units that boreholes passed", ("name", "unit"), ("top", "base")),
    "ags": Role("Boreholes in AGS4"),
    "site_data": Role("Stations with their Vs30", ("vs30",), (*_PLACED, "t0", "f0", "role")),
    "profiles": Role(
        "Vs profiles or well logs",
        (),
        ("x", "y", "name", "depth", "top", "base", "thickness", "vs"),
    ),
    "soundings": Role("Cone tests or blow counts", (), ("name",)),
    "water": Role("The depth of the water table", ("water_depth",), _PLACED),
    "geology": Role("A geological map"),
    "gravity": Role("Bouguer anomalies", ("bouguer",), _PLACED),
    "dem": Role("The ground's elevation"),
    "bedrock_elevation": Role("A map of the bedrock's elevation"),
    "bedrock_depth": Role("A map of the depth to bedrock"),
    "outline": Role("The edge of the sediment"),
    "earthquakes": Role("Earthquake records"),
    "rock_spectra": Role("Response spectra on rock", (), ("psa",)),
    "hazard_curves": Role("Hazard curves on rock"),
    "code_table": Role("A building code's classes and spectra"),
    "code_values": Role("The values of ASCE 7-22 by site class", (), ("sds", "sd1", "sms", "sm1")),
    "observed": Role("Amplification in earthquakes"),
    "ignore": Role("Not used"),
}
POINTS = ("stations", "f0", "boreholes", "collars", "site_data", "gravity", "water")

SETTINGS = {
    "pga": "The design PGA on rock, in m/s²; several levels are parted by a comma and a space",
    "bedrock": "What the boreholes' logs call the bedrock; several names are parted by commas",
    "law": "a,b of a known law, depth = a × f0^b",
    "magnitude": "That of the design earthquake, for liquefaction",
    "density_contrast": "The sediment's density minus the bedrock's, in kg/m³",
    "code": "EC8, ASCE7-22 or NTC2018",
    "spectrum_type": "For Eurocode 8, 2 where the hazard is from magnitudes up to 5.5, or else 1",
    "hazard": "For ASCE 7-22, which level the shaking on rock is: design or mcer",
    "direction": "For ASCE 7-22, which direction the spectra on rock are of: mean or maximum",
    "reference_vs30": "The Vs30 of the rock that the spectra on rock are for, in m/s",
    "water_table": "The depth of the water table, in metres",
    "plasticity": "The soil's plasticity index, in per cent",
    "curves": "How the soil softens: darendeli, vucetic_dobry or linear",
    "floor": "The least share of the code's spectrum that a design spectrum keeps, in per cent",
    "outline": "The file of the sediment's edge, for a study that is revised without --from",
    "spacing": "The side of the maps' cells, in metres",
    "title": "That of the report",
    "client": "For whom the study is made",
    "author": "Who makes it",
    "revision": "The report's. The results of the one before are kept",
    "logo": "A picture for the head of the report",
    "language": "That of the report, such as fr for the catalogue fr.toml",
}
_CHOICES = {
    "code": ("EC8", "ASCE7-22", "NTC2018"),
    "spectrum_type": ("1", "2"),
    "curves": ("darendeli", "vucetic_dobry", "linear"),
    "hazard": ("design", "mcer"),
    "direction": ("mean", "maximum"),
}

NEEDS = (
    "A study needs the depth of the bedrock from at least one of these: noise recordings with a "
    "list of their stations, a table of f0, boreholes, Bouguer anomalies, or a map of the bedrock. "
    "Three places with a Vs30, a profile or a sounding give a first map too. "
    "A study of one site needs Vs profiles and earthquake records. "
    "Each table needs positions, in columns such as Easting and Northing, or lon and lat."
)


class Remark(NamedTuple):
    """A sentence for any front end, and the command's flag that answers or changes it."""

    text: str
    flag: str = ""
    setting: str = ""  # the key of SETTINGS, or "crs", that the flag sets
    file: str = ""


@dataclass
class Item:
    """A file, a sheet or layer of one, or a folder's records."""

    name: str
    path: Path
    kind: str  # "table", "points", "shapes", "raster", "records", "cones" or "other"
    role: str = "ignore"
    why: str = ""
    options: dict[str, str] = field(default_factory=dict)
    columns: dict[str, str] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    data: Any = None  # as it was read
    layer: Any = None  # its points, once the CRS is known
    files: Sequence[Path] = ()
    told: bool = False  # whether the user gave its role
    reading: Any = None  # how its title says that it gives the bedrock, until that is checked
    faulty: bool = False  # whether it was meant for the study, and cannot be used

    @property
    def title(self) -> str:
        """Its own name: that of the layer or the file, without folders."""
        return self.options.get("layer") or f"{self.path.stem} {self.options.get('sheet', '')}"

    def leave(self, why: str) -> None:
        self.role, self.why = "ignore", why

    def role_flag(self, role: str) -> str:
        return f"--role {quote(f'{self.name}={role}')}"

    def column_flag(self, key: str, column: str = "COLUMN") -> str:
        return f"--column {quote(f'{self.name}:{key}={column}')}"

    def unit_flag(self, key: str) -> str:
        return f"--unit {quote(f'{self.name}:{key}=UNIT')}"


@dataclass
class Corrections:
    """The user's word, which goes before what the files suggest. Files go by their names."""

    roles: dict[str, str] = field(default_factory=dict)
    columns: dict[tuple[str, str], str] = field(default_factory=dict)
    units: dict[tuple[str, str], str] = field(default_factory=dict)
    settings: dict[str, str] = field(default_factory=dict)
    cleared: list[str] = field(default_factory=list)  # settings that were given as empty
    crs: str | None = None
    with_3d: bool = False

    @classmethod
    def parse(
        cls,
        roles: Sequence[str],
        columns: Sequence[str],
        units: Sequence[str],
        settings: Sequence[str],
    ) -> "Corrections":
        def pair(text: str, form: str) -> tuple[str, str]:
            left, mark, right = normalize("NFC", text).partition("=")
            if not (mark and left):
                raise InputError(f"'{text}' is not of the form {form}.")
            return left.strip().replace("\\", "/"), right.strip()

        def keyed(texts: Sequence[str], form: str) -> dict[tuple[str, str], str]:
            found = {}
            for left, right in (pair(text, form) for text in texts):
                file, _, key = left.rpartition(":")
                require_choice("The column's role", key, KEYS)
                found[file, key] = right
            return found

        said = cls(dict(pair(text, "FILE=ROLE") for text in roles))
        said.columns, said.units = keyed(columns, "FILE:KEY=COLUMN"), keyed(units, "FILE:KEY=UNIT")
        said.settings = dict(pair(text, "NAME=VALUE") for text in settings)
        for role in said.roles.values():
            require_choice("A role", role, ROLES)
        for name, value in said.settings.items():
            require_choice("A setting", name, SETTINGS)
            require_choice(name, value, _CHOICES.get(name, [value]) if value else [value])
        said.cleared = [name for name, value in said.settings.items() if not value]
        said.settings = {name: value for name, value in said.settings.items() if value}
        return said

    def check_files(self, items: Sequence[Item]) -> None:
        for name in {*self.roles, *(file for file, _ in (*self.columns, *self.units))} - {""}:
            if not any(is_called(item, name) for item in items):
                names = [item.name for item in items]
                raise InputError(f"There is no file '{name}'. {suggest(name, names)}")

    def role_of(self, item: Item) -> str | None:
        return next((role for name, role in self.roles.items() if is_called(item, name)), None)

    def names_column(self, item: Item, *keys: str) -> bool:
        own = (key for file, key in self.columns if not file or is_called(item, file))
        return any(key in keys and key in item.columns for key in own)

    def numbers(self, name: str, *usual: float) -> list[float]:
        """A setting of as many numbers as its `usual` value has."""
        try:
            found = [float(part) for part in self.settings.get(name, "").split(",") if part]
        except ValueError:
            found = [0.0] * (len(usual) + 1)
        if len(found) not in (0, len(usual)):
            raise InputError(f"{name} cannot be '{self.settings[name]}'. It is: {SETTINGS[name]}.")
        return found or list(usual)

    def soil(self) -> dict[str, float]:
        keys = self.settings.keys() & {"water_table", "plasticity"}
        return {key: self.numbers(key, 0)[0] for key in sorted(keys)}


KEYS = sorted({key for role in ROLES.values() for key in role.columns})


def is_called(item: Item, name: str) -> bool:
    return name.rstrip("/") in (item.name, item.name.rpartition("/")[2])


@dataclass
class Survey:
    """The files, and what is to be said of them.

    `choices` were made between readings, `faults` keep an input out of the study, `questions`
    block it, and `wishes` would add to it.
    """

    root: Path
    said: Corrections
    items: list[Item] = field(default_factory=list)
    crs: str | None = None
    choices: list[Remark] = field(default_factory=list)
    faults: list[Remark] = field(default_factory=list)
    questions: list[Remark] = field(default_factory=list)
    wishes: list[Remark] = field(default_factory=list)

    def having(self, *roles: str) -> list[Item]:
        return [item for item in self.items if item.role in roles]

    def chose(self, item: Item, text: str, flag: str) -> None:
        self.choices.append(Remark(f"{item.name}: {text}", flag, file=item.name))

    def ask(self, item: Item, text: str, flag: str) -> None:
        self.questions.append(Remark(f"{item.name}: {text}", flag, file=item.name))

    def is_asked(self, item: Item) -> bool:
        return any(question.file == item.name for question in self.questions)

    def reject(self, item: Item, why: str, flag: str = "", setting: str = "") -> None:
        """Go on without an input that cannot be used, unless the user has asked for it."""
        text = why if why.startswith(item.name) else f"{item.name}: {why}"
        if item.told:
            raise InputError(f"{text}" + f" ({flag})" * bool(flag))
        item.leave(why)
        item.faulty, item.layer = True, None
        for remarks in (self.choices, self.questions):
            remarks[:] = [one for one in remarks if one.file != item.name or one.setting == "crs"]
        self.faults.append(Remark(f"{text} It is left out.", flag, setting, item.name))

    def drop_column(self, item: Item, key: str, why: str) -> None:
        """Go on without a column that the file's role can do without."""
        if self.said.names_column(item, key):
            raise InputError(why)
        text = why if why.startswith(item.name) else f"{item.name}: {why}"
        column = item.columns.pop(key)
        item.units.pop(key, None)
        self.faults.append(Remark(f"{text} The column '{column}' is left out.", file=item.name))

    @contextmanager
    def trying(self, *items: Item) -> Iterator[None]:
        """Reject the items if the block fails on them. Its notes are left for the run to give."""
        try:
            with collect_warnings():
                yield
        except (InputError, OSError) as error:
            for item in items:
                self.reject(item, str(error))

    def assume(self, setting: str, text: str, example: str) -> None:
        """Name a default, unless the user has set it."""
        if setting not in self.said.settings:
            self.choices.append(Remark(text, f"--set {quote(f'{setting}={example}')}", setting))

    def single(self, *roles: str) -> Item | None:
        """The one item of these roles. Several are a question, unless the user named one."""
        found = self.having(*roles)
        if len(told := [item for item in found if item.told]) == 1:
            for item in found:
                if not item.told:
                    item.leave(f"{told[0].name} is used in its place.")
            return told[0]
        if len(found) > 1:
            others = " or ".join(item.name for item in found[1:])
            text = f"is it this file or {others} that gives: {ROLES[found[0].role].phrase}?"
            self.ask(found[0], text, found[0].role_flag(found[0].role))
        return found[0] if found else None
