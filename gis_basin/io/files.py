"""What all readers and writers share: finding, decoding and safely replacing files."""

import os
import re
import shutil
import tempfile
import unicodedata
import uuid
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from charset_normalizer import from_bytes

from ..runtime.errors import InputError, suggest

PathLike = str | os.PathLike[str]
Writer = Callable[[Path], object]

_MARGIN = 65_536  # bytes: a disk with less room is full
# With more code pages to choose from, units such as µs and m/s² are misread.
_ENCODINGS = ["utf_8", "utf_16", "utf_32", "utf_16_le", "cp1252", "cp1251"]


def existing(path: PathLike) -> Path:
    """The path of a file or folder that exists and is not an empty file."""
    path = Path(path)
    if not path.exists():
        names = sorted(item.name for item in path.parent.iterdir()) if path.parent.is_dir() else []
        raise InputError(f"{path} does not exist. {suggest(path.name, names) if names else ''}")
    if path.is_file() and not path.stat().st_size:
        raise InputError(f"{path} is empty.")
    return path


def read_bytes(path: PathLike) -> bytes:
    try:
        return existing(path).read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from error


def decoded(data: bytes, encoding: str | None = None) -> str:
    """Text as people save it; empty if the data are none. What is valid UTF-8 is taken as that."""
    found = from_bytes(data, threshold=1, cp_isolation=[encoding] if encoding else _ENCODINGS)
    text = str(
        max(found, key=lambda one: one.encoding == "utf_8" and b"\0" not in data[:2], default="")
    )
    return re.sub(
        r"\r+\n?", "\n", unicodedata.normalize("NFC", text.lstrip("\ufeff").rstrip("\0\x1a"))
    )


def read_text(path: PathLike, encoding: str | None = None) -> str:
    text = decoded(read_bytes(path), encoding)
    if not text or "\0" in text:
        raise InputError(
            f"{Path(path).name} is not a text file{f' in {encoding}' * bool(encoding)}."
        )
    return re.sub(r"(?m)^```\w*$", "", text)  # the fence of text copied from a web page


@contextmanager
def replacing(path: PathLike, slot: str | None = None) -> Iterator[Path]:
    """Yield a temporary path. What is written there takes the place of `path` once it is on disk.

    What a killed writer left behind is cleared by the next one that names the same `slot`.
    """
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    folder = path.parent / f".partial-{slot or uuid.uuid4().hex[:12]}"
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    try:
        yield folder / path.name
        if free_space(folder) < _MARGIN:  # GDAL may have met the disk's end and kept silent
            (folder / f"{path.name}.probe").write_bytes(os.urandom(_MARGIN))
        for written in filter(Path.is_file, folder.rglob("*")):
            sync_file(written)
        put_in_place(folder / path.name, path)
        sync_folder(path.parent)
    except Exception as error:
        full = free_space(folder) < _MARGIN
        with suppress(OSError):
            os.truncate(folder / path.name, 0)  # HDF5 keeps a failed file open, and so its space
        if isinstance(error, InputError) or not (full or _is_of_a_writer(error)):
            raise
        cause = "the disk is full" if full else f"{str(error).rstrip('.')}. Is the disk full?"
        raise OSError(f"{path.name} cannot be written: {cause}") from error
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def sync_file(path: Path) -> None:
    with path.open("r+b") as file:
        os.fsync(file.fileno())


def sync_folder(folder: Path) -> None:
    """Bring a folder's names to the disk. Windows and some network drives cannot."""
    with suppress(OSError):
        handle = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)


def _is_of_a_writer(error: Exception) -> bool:
    """Whether GDAL or netCDF failed to write, which they do not raise as an OSError."""
    library = type(error).__module__.partition(".")[0]
    return library in ("rasterio", "pyogrio") or str(error).startswith("NetCDF: HDF error")


def free_space(folder: Path) -> float:
    """Bytes free on the disk that the folder is or will be on; infinite if it does not say."""
    usage = shutil.disk_usage(next(p for p in (folder, *folder.resolve().parents) if p.exists()))
    return usage.free if usage.total else float("inf")


def put_in_place(source: Path, target: Path) -> None:
    """Rename a file or a folder. A folder that it replaces goes at once, not file by file."""
    if source.is_dir() and target.is_dir():
        remove(target)
    source.replace(target)


def remove(path: Path) -> None:
    """Remove a file or a folder, so that a kill leaves no part of it under its name."""
    if not path.is_dir():
        path.unlink(missing_ok=True)
        return
    with tempfile.TemporaryDirectory(prefix=".partial-", dir=path.parent) as aside:
        path.replace(Path(aside, ".replaced"))


def write_text(path: PathLike, text: str) -> None:
    with replacing(path) as temporary:
        temporary.write_text(text, encoding="utf-8", newline="\n")


def relative_path(path: Path, folder: Path) -> str:
    """The way from a folder to a path, with /. To another drive it is the whole path."""
    try:
        return Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:
        return path.as_posix()


def safe_name(text: str) -> str:
    """Users' text as the name of a file on any system."""
    name = re.sub(r"[^\w.-]+", "_", text).encode()[:200].decode(errors="ignore")
    name = name[:100].strip(".") or "_"
    return f"_{name}" if re.fullmatch(r"(?i)(con|prn|aux|nul|com\d|lpt\d)(\..*)?", name) else name


def distinct_names(names: Iterable[str], taken: Iterable[str] = ()) -> list[str]:
    """The names, with "_" added to each until it differs from those before it in more than case."""
    seen, result = {name.casefold() for name in taken}, []
    for name in names:
        while name.casefold() in seen:
            name += "_"
        seen.add(name.casefold())
        result.append(name)
    return result


def safe_names(texts: Iterable[str]) -> list[str]:
    """Users' texts as the names of distinct files in one folder."""
    return distinct_names(map(safe_name, texts))
