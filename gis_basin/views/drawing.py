"""What all figures share. They are made without pyplot, so no window opens."""

import base64
import io
from collections.abc import Callable
from contextvars import ContextVar
from typing import Any, cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from .styles import Scale

WIDTH = 10.0  # inches
BLUE, RED, GREY, ORANGE, GREEN = "#1f5f99", "#b2182b", "#8a8f94", "#e08214", "#1b7837"

STYLE: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.titley": 1.0,  # or each title is placed by measuring every tick
    "axes.edgecolor": "#555555",
    "axes.linewidth": 0.6,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-5, 9),
    "grid.color": "#dddddd",
    "grid.linewidth": 0.5,
    "legend.fontsize": 8,
    "legend.framealpha": 0.85,
    "text.parse_math": False,  # users' names may hold dollar signs
}


canvas: ContextVar[Callable[[float, bool], Any] | None] = ContextVar("canvas", default=None)
"""For `gb.plot`: gives the user's figure for a height, or their axes if one panel will do."""


def new_figure(height: float, layout: Any = None, single: bool = False) -> Any:
    return own(height, single) if (own := canvas.get()) else Figure((WIDTH, height), layout=layout)


def panels(count: int, columns: int, height: float, **options: Any) -> tuple[Figure, list[Axes]]:
    """A figure with `count` panels in rows that are `height` inches high."""
    rows = -(-count // columns)
    figure = new_figure(rows * height, "constrained", count == 1)
    if isinstance(figure, Axes):
        return cast(Figure, figure.figure), [figure]
    axes = list(figure.subplots(rows, columns, squeeze=False, **options).flat)
    for spare in axes[count:]:
        spare.set_axis_off()
    return figure, axes[:count]


def plain_log(axis: Any, low: float, high: float) -> None:
    """Label a logarithmic axis with ordinary numbers, as many as its span has room for."""
    steps = (1, 2, 5) if high > 12 * low else (1, 1.5, 2, 3, 4, 5, 7)
    axis.set_major_locator(LogLocator(subs=steps) if high > 2 * low else MaxNLocator(5))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.6g}"))
    axis.set_minor_locator(NullLocator())


def log_axes(axes: Axes, which: str = "xy") -> None:
    """Make the named axes logarithmic. Call it when all is drawn."""
    for name in which:
        axes.set(**{f"{name}scale": "log"})
        plain_log(getattr(axes, f"{name}axis"), *sorted(getattr(axes, f"get_{name}lim")()))
    axes.grid(True)


def colours(scale: Scale) -> dict[str, Any]:
    return {
        "cmap": scale.colours,
        "norm": (LogNorm if scale.log else Normalize)(scale.low, scale.high),
    }


def colour_bar(axes: Axes, drawn: Any, scale: Scale, label: str = "", width: float = 0.03) -> None:
    place = axes.inset_axes((1 + width / 2, 0, width, 1))
    bar = axes.figure.colorbar(
        drawn, place, label=label, extend="max" if scale.capped else "neither"
    )
    if scale.log:
        plain_log(bar.ax.yaxis, scale.low, scale.high)


def one_to_one(axes: Axes, *values: Any) -> None:
    ends = np.nanmin(np.concatenate(values)), np.nanmax(np.concatenate(values))
    axes.plot(ends, ends, color="k", linewidth=0.7, zorder=0)
    axes.grid(True)


def data_uri(figure: Figure | bytes) -> str:
    if isinstance(figure, bytes):
        return "data:image/gif;base64," + base64.b64encode(figure).decode()
    buffer = io.BytesIO()
    figure.set_dpi(125)
    if engine := figure.get_layout_engine():  # or saving would draw the figure twice
        engine.execute(figure)
        figure.set_layout_engine(None)
    figure.savefig(buffer, format="png", dpi=125, pil_kwargs={"compress_level": 3})
    return "data:image/png;base64," + base64.b64encode(buffer.getvalue()).decode()
