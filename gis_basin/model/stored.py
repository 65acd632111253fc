"""A Model as a Dataset, in which it is stored."""

import xarray as xr

from ..layers.errors import collect_warnings
from ..layers.grid import Grid
from .model import Model
from .serial import unit_from_dict, unit_to_dict

STORED_MODEL = "model_units"


def model_to_dataset(model: Model) -> xr.Dataset:
    units = [unit_to_dict(unit) for unit in (*model.units, model.bedrock)]
    grid = {"bounds": model.grid.bounds, "spacing": model.grid.spacing}
    return model.surfaces.assign_attrs({STORED_MODEL: units, "model_grid": grid})


def model_from_dataset(layer: xr.Dataset) -> Model:
    *units, bedrock = (unit_from_dict(values, "") for values in layer.attrs[STORED_MODEL])
    horizons = [layer[["depth", "std"]].isel(horizon=i, drop=True) for i in range(len(units))]
    grid = Grid(**layer.attrs["model_grid"], crs=layer.rio.crs)
    with collect_warnings():  # they were given when the model was built
        return Model(layer.ground, horizons, units, bedrock, grid=grid)
