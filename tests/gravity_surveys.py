"""A synthetic basin whose anomaly is summed over rings, not prisms; and the two real surveys."""

import geopandas as gpd
import numpy as np
import shapely
from helpers import CRS, X0, Y0, grid, points

import gis_basin as gb

GRID = grid(12_000, 10_000, 400)
OUTLINE = gpd.GeoDataFrame(
    geometry=[shapely.affinity.scale(shapely.Point(X0 + 6000, Y0 + 5000).buffer(1), 4500, 3200)],
    crs=CRS,
)


def basement(x, y):
    inwards = np.maximum(1 - ((x - 6000) / 4500) ** 2 - ((y - 5000) / 3200) ** 2, 0)
    return 600 * inwards**1.3 * (1 + 0.25 * np.sin(x / 1300) * np.cos(y / 1700))


TRUTH = basement(*np.meshgrid(GRID.x - X0, GRID.y - Y0))


def attraction(x, y, decay):
    edges, angle = np.append(0, np.geomspace(10, 12_000, 70)), np.arange(48)[:, None] * np.pi / 24
    radius = (edges[1:] + edges[:-1]) / 2
    depth = basement(x + radius * np.cos(angle), y + radius * np.sin(angle))
    levels = np.linspace(0, 1, 11 if decay else 2)[:, None, None] * depth
    density = -450 * np.exp(-(levels[1:] + levels[:-1]) / 2 / (decay or np.inf))
    rings = np.hypot(edges[1:], levels) - np.hypot(edges[:-1], levels)
    return 6.6743e-6 * np.pi / 24 * (density * -np.diff(rings, axis=0)).sum()


def synthetic(decay=None):
    """400 stations with 0.05 mGal of noise, on a regional slope."""
    random = np.random.default_rng(0)
    xy = random.uniform(0, [12_000, 10_000], (400, 2))
    basin = np.array([attraction(*place, decay) for place in xy])
    bouguer = basin - 80 + xy @ [4e-4, -7e-4] + random.normal(0, 0.05, 400)
    return points(xy, bouguer=bouguer, basin=basin, elevation=np.full(400, 300.0))


def bern(field):
    """The stations, the drillings and the published bedrock of Bandou et al. (2022)."""
    folder = field / "gravity-bern"
    lines = (folder / "initial_input_bern1.txt").read_text(encoding="utf-8").splitlines()

    def table(header, count):
        start = next(i for i, line in enumerate(lines) if line.startswith(header)) + 1
        return np.loadtxt(lines[start : start + count])

    def layer(rows, **columns):
        geometry = gpd.points_from_xy(rows[:, 1], rows[:, 2], crs=2056)
        return gpd.GeoDataFrame({"elevation": rows[:, 3], **columns}, geometry=geometry)

    stations, holes = table("#MP", 40), table("#Nb", 31)
    dem = np.loadtxt(folder / "DEM_bern1_PRISM.txt")
    # The drillings give the bedrock's elevation only. The ground is that of the nearest point.
    ground = np.vstack([dem[:, 1:4], stations[:, 1:4]])
    nearest = np.linalg.norm(holes[:, None, 1:3] - ground[:, :2], axis=2).argmin(axis=1)
    return (
        layer(stations, residual=stations[:, 6]),
        layer(holes, depth=ground[nearest, 2] - holes[:, 3]),
        layer(np.loadtxt(folder / "bedrock_bern1_PRISM.txt")),
    )


BERN = {
    "at": gb.Grid((2596400, 1196700, 2601200, 1201500), spacing=120, crs=2056),
    "density_contrast": -300,
    "ratio": 0.1,
    "azimuth": 128,  # across the profile
}
LOST_RIVER = gb.Grid((236_000, 4_896_000, 274_000, 4_940_000), spacing=1000, crs=32612)


def lost_river(field, name="LRV_AllGrav_tcg_parsedElev.csv"):
    stations = gb.read_points(field / "gravity-lost-river" / name, crs=32612)
    west, south, east, north = LOST_RIVER.bounds
    return stations.cx[west:east, south:north]
