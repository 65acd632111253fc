"""Answers about a model and a voxet."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from ...io.files import existing
from ...io.netcdf import open_netcdf
from ...layers.cubes import value_range
from ...layers.text import figure
from ...model.model import subsurface
from ...runtime.errors import InputError
from ...views import plots
from ...views.styles import Scale
from .common import Points, in_model, picture, stored, stored_model

_NODES = 60  # along the longer side of a surface in the 3D view


def _are_drilled(points: Any) -> bool:
    return bool(
        (points["source"] == "borehole").any() if "source" in points else "std" not in points
    )


def section(
    model: str, points: Points, crs: str | None, size: Sequence[float], holes: Sequence[str] = ()
) -> dict[str, Any]:
    """`holes` are files of depths, of which the first with boreholes is drawn."""
    if len(points) < 2:
        raise InputError("A section needs two points or more.")
    ground, line = in_model(model, shapely.LineString(points), crs)
    cut, drilled = (
        ground.section(line.geometry[0]),
        next(filter(_are_drilled, map(stored, holes)), None),
    )
    drawn, png = picture(lambda: plots.section(cut, drilled), size)
    names = [text.get_text().strip() for text in drawn.axes[0].texts]
    return {"png": png, "length": cut.distance[-1].item(), "boreholes": names}


def surfaces(model: str) -> dict[str, Any]:
    """The elevations of the ground and each unit's base, over (y, x); None outside the model."""
    own = stored_model(model)
    inside, every = subsurface(own), slice(None, None, -(-max(own.grid.shape) // _NODES))
    ground = inside.ground[every, every]
    found = {"The ground": ground}
    for unit, depth in zip(own.units, inside.bases[:, every, every], strict=True):
        found[f"Base of {unit.name}"] = ground - depth
    return {
        "crs": own.grid.crs.to_wkt(),
        "x": own.grid.x[every].tolist(),
        "y": own.grid.y[every].tolist(),
        "surfaces": {
            k: np.where(np.isfinite(v), v.round(2), np.array(None)).tolist()
            for k, v in found.items()
        },
    }


def voxet(voxet: str, quantity: str | None = None) -> dict[str, Any]:
    """The levels of a voxet, and one colour scale for a quantity on all of them."""
    with open_netcdf(existing(voxet), cache=False) as cube:
        shapes = [(vertical, "y", "x") for vertical in ("depth", "elevation")]
        cubes = {str(name): v for name, v in cube.data_vars.items() if v.dims in shapes}
        if not cubes:
            raise InputError(f"{Path(voxet).name} is not a voxet.")
        quantity = quantity if quantity in cubes else next(iter(cubes))
        values = cubes[str(quantity)]
        if meanings := values.attrs.get("flag_meanings"):
            flags = zip(values.attrs["flag_values"].tolist(), meanings.split(), strict=True)
            levels, labels = zip(*flags, strict=True)
            hexes = ["#00ffffff", *Scale("cividis_r", 0, 1).hexes(len(levels) - 1)]
        else:
            ends = value_range(values)
            scale = Scale.over(ends, "viridis", log=quantity in ("vs", "vp"))
            levels, hexes = tuple(scale.values(9).tolist()), scale.hexes(9)
            labels = tuple(map(figure, levels))
        return {
            "voxet": voxet,
            "quantity": quantity,
            "quantities": {name: _title(name, v.attrs) for name, v in cubes.items()},
            "vertical": values.dims[0],
            "levels": cube[values.dims[0]].values.tolist(),
            "colours": list(zip(levels, hexes, labels, strict=True)),
        }


def _title(name: str, attrs: dict[str, Any]) -> str:
    units = attrs.get("units", "1")
    return str(attrs.get("long_name", name)) + ("" if units in ("", "1") else f" ({units})")
