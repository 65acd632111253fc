"""The tool that samples the model as a voxet, of any size."""

from typing import Annotated, Any, Literal

from ..declare import ADVANCED, Cost, Metres, Output, Outputs, StoredModel, tool


def _lazy(given: dict[str, Any]) -> Any:
    from ...layers.grid import Grid
    from ...model.voxets import lazy_voxet

    own = given["model"].grid
    grid = Grid(own.bounds, spacing=given["horizontal_spacing"] or own.spacing, crs=own.crs)
    levels = (given[name] for name in ("vertical", "max_depth", "vertical_spacing"))
    return lazy_voxet(given["model"], grid, *levels)


def _estimate(given: dict[str, Any]) -> Cost:
    import math

    from ...io import blockwise, zarr_stores
    from ...layers.cubes import block_shape, regions
    from ...layers.parallel import cores

    cube, zarr = _lazy(given), given["format"] == "zarr"
    shape = cube.vs.shape
    found = blockwise.forecast(cube, zarr_stores.packed if zarr else blockwise.deflated)
    threads = min(cores(), blockwise.AT_ONCE, len(regions(shape)))
    block = cube.nbytes / cube.vs.size * math.prod(block_shape(shape))
    seconds = (found.computing + found.packing) / threads
    seconds = seconds if zarr else max(seconds, found.packing)  # netCDF packs on one thread
    size = f"{' × '.join(map(str, shape[::-1]))} cells"
    return Cost((4 * threads + 2) * block, found.size, seconds, size)


@tool(
    "Voxet",
    "Model",
    Output("voxet", "dataset", "voxet", "Vp, Vs, density, Q and the unit.", optional=True),
    Output("cube", "dataset", "zarr_voxet", "The same as Zarr.", optional=True, suffix=".zarr"),
    estimate=_estimate,
)
def voxet(
    model: StoredModel,
    *,
    vertical: Literal["depth", "elevation"] = "depth",
    max_depth: Metres | None = None,
    vertical_spacing: Metres | None = None,
    horizontal_spacing: Metres | None = None,
    format: Annotated[Literal["netcdf", "zarr"], ADVANCED] = "netcdf",
) -> Outputs:
    """Sample the model at the centres of a regular 3D grid.

    The voxet is computed and written block by block, so it may be far larger than the memory.

    Args:
        model: The model.
        vertical: Whether levels are depths below the ground, or elevations.
        max_depth: How far under the (lowest) ground to go; by default a little under the basin.
        vertical_spacing: The height of a cell; by default there are 50 to 125 levels.
        horizontal_spacing: The side of a cell; by default the model's.
        format: netCDF is one file, which QGIS shows. Zarr is a folder, and quicker to write.
    """
    cube = _lazy(locals())
    return {"cube" if format == "zarr" else "voxet": cube}
