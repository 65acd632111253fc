"""The types of a tool's parameters: layers, and settings with their units and limits.

The first member of a union is the form that the front ends offer, and the others are for Python.
A parameter of any type that is not here, plain or a Literal is for Python alone.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypeVar

if TYPE_CHECKING:
    from geopandas import GeoDataFrame
    from numpy.typing import ArrayLike
    from pandas import DataFrame
    from xarray import DataArray
    from xarray import Dataset as Cube
else:
    GeoDataFrame = DataFrame = DataArray = Cube = ArrayLike = object

T = TypeVar("T")


@dataclass(frozen=True)
class Traits:
    """What a parameter is, beyond its Python type.

    Args:
        kind: A kind of input layer, or "column", "crs", "extent" or "structure".
        unit: The unit of a number.
        of: For a column, the layer parameters that it may belong to; the first given one counts.
        advanced: Whether most users can leave it alone.
        minimum: The least value of a number.
        maximum: The greatest.
        below: A value that it must stay under.
        positive: Whether it must be above 0.
        ordered: Whether a front end sorts the list, and drops what is repeated.
        own: Whether it takes no default from the project's setting of the same name.
        reader: For files: what a front end reads from them, and hands to the function.
    """

    kind: str = ""
    unit: str = ""
    of: tuple[str, ...] = ()
    advanced: bool = False
    minimum: float | None = None
    maximum: float | None = None
    below: float | None = None
    positive: bool = False
    ordered: bool = False
    own: bool = False
    reader: str = ""


def column(*layers: str) -> Traits:
    return Traits("column", of=layers)


def between(minimum: float, maximum: float | None = None) -> Traits:
    return Traits(minimum=minimum, maximum=maximum)


Points = Annotated[GeoDataFrame, Traits("points")]
Vector = Annotated[GeoDataFrame, Traits("vector")]
Table = Annotated[DataFrame, Traits("table")]
Raster = Annotated[Cube, Traits("raster")]
Band = Annotated[Cube | DataArray, Traits("raster")]
Dataset = Annotated[Cube, Traits("dataset")]
File = Annotated[Any, Traits("file")]
Files = Annotated[Any, Traits("files")]
"""A folder or a pattern. A function gets it as a Mapping of paths, or of what they would hold."""

Advanced = Annotated[T, Traits(advanced=True)]
Positive = Annotated[float, Traits(positive=True)]
NotNegative = Annotated[float, between(0)]
Share = Annotated[float, between(0, 1)]
Fraction = Annotated[float, Traits(minimum=0, below=1)]
Count = Annotated[int, between(1)]
Metres = Annotated[Positive, Traits(unit="m")]
OwnSpacing = Annotated[Metres, Traits(own=True)]
Length = Annotated[NotNegative, Traits(unit="m")]
Position = Annotated[float, Traits(unit="m")]
Hertz = Annotated[Positive, Traits(unit="Hz")]
BandEdge = Annotated[NotNegative, Traits(unit="Hz")]
Seconds = Annotated[Positive, Traits(unit="s")]
Time = Annotated[NotNegative, Traits(unit="s")]
Speed = Annotated[Positive, Traits(unit="m/s")]
Acceleration = Annotated[Positive, Traits(unit="m/s²")]
Degrees = Annotated[float, Traits(unit="degrees")]
Frequencies = Annotated[Sequence[Hertz] | ArrayLike, Traits(ordered=True)]
Crs = Annotated[Any, Traits("crs")]
Extent = Annotated[Sequence[float], Traits("extent", unit="m")]
Structure = Annotated[Mapping[str, Any], Traits("structure")]
Seed = Advanced[Annotated[int, between(0)]]
Realizations = Advanced[Annotated[int, between(2)]]
Smoothing = Advanced[Positive]
Horizontal = Advanced[Literal["quadratic", "geometric", "vector"]]
Decimal = Advanced[Literal[".", ","] | None]
Rare = Advanced[str | None]
Vertical = Literal["depth", "elevation"]
SpectrumType = Advanced[Annotated[int, between(1, 2)] | None]
Code = Literal["EC8", "ASCE7-22", "NTC2018"]
