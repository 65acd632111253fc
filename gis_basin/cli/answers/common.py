"""What the answers share: results that stay loaded, and figures at a widget's size."""

import base64
import io
from collections.abc import Callable, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from ...io.files import existing
from ...io.store import load
from ...views.drawing import STYLE

_DPI = 96


def stored(path: str) -> Any:
    """A result, read again only when its file has changed."""
    state = existing(path).stat()
    return _load(Path(path), (state.st_mtime_ns, state.st_size, state.st_ino))


@lru_cache(maxsize=4)
def _load(path: Path, _: tuple[int, ...]) -> Any:
    return load(path)


def picture(draw: Callable[[], Figure], size: Sequence[float]) -> tuple[Figure, str]:
    """A figure and its PNG. `size` is the width and height in pixels, and the screen's scale."""
    width, height, scale = size
    buffer = io.BytesIO()
    with matplotlib.rc_context(STYLE):
        figure = draw()
        figure.set_size_inches(width / _DPI, height / _DPI)
        figure.savefig(buffer, format="png", dpi=_DPI * scale)
    return figure, base64.b64encode(buffer.getvalue()).decode()
