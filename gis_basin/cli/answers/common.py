"""What the answers share: results that stay loaded, and figures at a widget's size."""

import base64
import io
import json
from collections.abc import Callable, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any

import geopandas as gpd
import matplotlib
import shapely
from matplotlib.figure import Figure

from ...io.files import existing
from ...io.store import load
from ...model.model import Model
from ...runtime.errors import InputError
from ...views.drawing import STYLE
from ...workflow.hashes import digest

Points = Sequence[Sequence[float]]

_DPI = 96


def stored(path: str) -> Any:
    """A result, read again only when its file has changed."""
    state = existing(path).stat()
    return _load(Path(path), (state.st_mtime_ns, state.st_size, state.st_ino))


@lru_cache(maxsize=4)
def _load(path: Path, _: tuple[int, ...]) -> Any:
    return load(path)


def in_model(path: str, shape: shapely.Geometry, crs: str | None) -> tuple[Model, gpd.GeoDataFrame]:
    """The model, and a shape in its CRS. A map without a CRS shows the model's coordinates."""
    layer = gpd.GeoDataFrame(geometry=[shape], crs=crs or stored_model(path).grid.crs)
    return stored_model(path), layer.to_crs(stored_model(path).grid.crs)


def stored_model(path: str) -> Model:
    if not isinstance(model := stored(path), Model):
        raise InputError(f"{Path(path).name} is not a stored model.")
    return model


def made_from(result: str, model: str) -> bool:
    """Whether a result is of this model: as a step of the same run, or by the file's hash."""
    (link,) = json.loads(stored(result).attrs["provenance"])["inputs"]["model"]
    if "step" in link:
        return Path(result).parents[1] / link["step"] == Path(model).parent
    return bool(link["sha256"] == digest(Path(model)))


def picture(draw: Callable[[], Figure], size: Sequence[float]) -> tuple[Figure, str]:
    """A figure and its PNG. `size` is the width and height in pixels, and the screen's scale."""
    width, height, scale = size
    buffer = io.BytesIO()
    with matplotlib.rc_context(STYLE):
        figure = draw()
        figure.set_size_inches(width / _DPI, height / _DPI)
        figure.savefig(buffer, format="png", dpi=_DPI * scale)
    return figure, base64.b64encode(buffer.getvalue()).decode()
