"""Opening the files that a project names for its report: a logo, a basemap and a catalogue."""

import base64
import io
import json
from pathlib import Path
from typing import TYPE_CHECKING

from ...io.files import read_bytes
from ...runtime.errors import InputError, error_context
from ..hashes import digest
from ..project import Project, parse_toml, project_text
from ..side_cars import with_side_cars

if TYPE_CHECKING:
    from ...views.report.front import Front

_LOGO = 800, 300  # pixels at most


def _catalogue(project: Project) -> Path:
    return project.path.with_name(f"{project.report.language}.toml")


def front_key(project: Project) -> str:
    """Changes with those files."""
    own = project.report
    paths = [_catalogue(project), *(source.path for source in own.basemap)]
    files = with_side_cars({str(n): path for n, path in enumerate(filter(Path.is_file, paths))})
    options = [source.options for source in own.basemap]
    return json.dumps([own.language, options, *map(digest, files.values())])


def front_of(project: Project) -> "Front":
    from ...views.report.front import Front
    from ...views.report.language import Language
    from ..inputs import open_layer

    own, path = project.report, _catalogue(project)
    if own.language != "en" and not path.is_file():
        raise InputError(
            f'language = "{own.language}" needs the catalogue {path}. A run in English writes '
            "sentences.toml among its results. Copy that, and translate it."
        )
    with error_context(path.name):
        language = Language(own.language, parse_toml(project_text(path)) if path.is_file() else {})
    with error_context("[project]: basemap"):
        layers = [open_layer("vector", source, own.crs) for source in own.basemap]
    logo = _logo(own.logo) if own.logo else ""
    shown = own.parties, logo, layers, language, project.corrections, front_key(project)
    return Front(project.title, project.description, *shown)


def _logo(path: Path) -> str:
    from PIL import Image, ImageOps

    data, kind = read_bytes(path), "svg+xml"  # in an <img>, its scripts and links are dead
    if path.suffix.lower() != ".svg":
        try:
            image = ImageOps.exif_transpose(Image.open(io.BytesIO(data))).convert("RGBA")
        except (OSError, Image.DecompressionBombError) as error:
            raise InputError(f"The logo {path.name} is no PNG, JPEG or SVG picture.") from error
        image.thumbnail(_LOGO)
        image.save(buffer := io.BytesIO(), "png")
        data, kind = buffer.getvalue(), "png"
    return f"data:image/{kind};base64,{base64.b64encode(data).decode()}"
