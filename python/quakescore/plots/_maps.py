"""Maps on plain axes of longitude and latitude. Cells are drawn as one raster, however many."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize, SymLogNorm
from matplotlib.patheffects import withStroke
from matplotlib.ticker import FuncFormatter, MaxNLocator
from numpy.typing import ArrayLike

from quakescore import _checks
from quakescore._checks import Floats
from quakescore.catalog import Catalog
from quakescore.errors import InputError, ServiceError
from quakescore.forecasts import CatalogForecast, GriddedForecast
from quakescore.plots import _style
from quakescore.plots._events import event_sizes
from quakescore.plots._style import BLUE, INK
from quakescore.space import Grid, RegularGrid

_MAX_PIXELS = 3600
_QUADTREE_PIXELS = 2048
_MAX_OUTLINED_CELLS = 70_000
# The rate map's colours span at most this many powers of ten.
_DECADES = 6


class Extent(NamedTuple):
    """The edges of a map in degrees."""

    west: float
    east: float
    south: float
    north: float


def rate_map(
    forecast: GriddedForecast | CatalogForecast,
    catalog: Catalog | None = None,
    *,
    coastlines: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """The expected events per km², with a catalog's targets on top. Cells of zero rate are grey.

    `coastlines` need the `maps` extra, whose Cartopy downloads them from Natural Earth once.
    """
    if not isinstance(forecast, CatalogForecast):
        _checks.instance("forecast", forecast, GriddedForecast)
    with np.errstate(divide="ignore"):
        logs = np.log10(forecast.spatial_rates / forecast.grid.areas)
    finite = logs[np.isfinite(logs)] if forecast.total else np.zeros(1)
    high = finite.max()
    low = min(max(finite.min(), high - _DECADES), high - 0.5)
    ax = cell_map(
        forecast.grid, logs, Normalize(low, high), "viridis", "log₁₀ expected events per km²", ax
    )
    ax.set_title(_style.label(forecast.name, "Forecast"))
    return overlay(ax, None if catalog is None else forecast.targets(catalog), coastlines)


def score_map(
    grid: Grid,
    scores: ArrayLike,
    catalog: Catalog | None = None,
    *,
    coastlines: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """Each cell's score, as from `poisson.cell_scores`. The darkest cells cost the most."""
    values = _checks.floats("scores", scores, 1)
    if len(values) != len(_checks.instance("grid", grid, Grid)):
        raise InputError(
            f"scores must have a value for each of the {len(grid):,} cells, not {len(values):,}"
        )
    finite = values[np.isfinite(values)]
    low, high = min(finite.min(initial=0), -1e-9), finite.max(initial=0)
    norm = SymLogNorm(10 ** np.floor(np.log10(max(-low, high)) - 3), vmin=low, vmax=high)
    ax = cell_map(grid, np.maximum(values, low), norm, "magma", "Log-likelihood of the cell", ax)
    ax.set_title(
        "Score of each cell" + (" (−∞ drawn as the lowest)" if np.isneginf(values).any() else "")
    )
    return overlay(ax, catalog and catalog.select(grid=grid), coastlines)


def grid_map(
    grid: Grid,
    catalog: Catalog | None = None,
    *,
    coastlines: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """The outlines of a grid's cells or, where they are too many to see, their areas in colour."""
    if len(_checks.instance("grid", grid, Grid)) > _MAX_OUTLINED_CELLS:
        ax = cell_map(
            grid, np.log10(grid.areas), Normalize(), "viridis", "log₁₀ area of the cell in km²", ax
        )
    else:
        extent = _grid_extent(grid)
        ax = frame(extent, ax)
        corners = grid.bounds[:, [[0, 1], [2, 1], [2, 3], [0, 3], [0, 1]]]
        corners[:, :, 0] += (_wrapped(grid.bounds[:, 0], extent.west - 1e-6) - grid.bounds[:, 0])[
            :, None
        ]
        ax.add_collection(
            LineCollection(list(corners), colors=BLUE, linewidths=0.3, rasterized=True)
        )
    ax.set_title(grid._describe())
    return overlay(ax, catalog and catalog.select(grid=grid), coastlines)


def event_map(catalog: Catalog, *, coastlines: bool = False, ax: Axes | None = None) -> Axes:
    """A catalog's epicentres, sized by magnitude."""
    extent = Extent(-180, 180, -90, 90)
    if len(_checks.instance("catalog", catalog, Catalog)):
        west, east = _arc(catalog.lon, catalog.lon)
        south, north = catalog.lat.min(), catalog.lat.max()
        pad = max(0.06 * (east - west), 0.06 * (north - south), 0.2)
        west, east = (-180, 180) if east - west + 2 * pad > 330 else (west - pad, east + pad)
        extent = Extent(west, east, max(south - pad, -90), min(north + pad, 90))
    ax = frame(extent, ax)
    ax.set_title(_style.label(catalog.name, "Catalog"))
    return overlay(ax, catalog, coastlines)


def _wrapped(lon: Floats, west: float) -> Floats:
    return (lon - west) % 360 + west


def _arc(wests: Floats, easts: Floats) -> tuple[float, float]:
    """The shortest range of longitudes that holds some intervals. It may pass 180."""
    starts = _wrapped(wests, -180)
    order = np.argsort(starts)
    starts, reach = starts[order], np.maximum.accumulate((starts + (easts - wests))[order])
    gaps = np.append(starts[1:], starts[0] + 360) - reach
    if gaps.max() <= gaps[-1] + 1e-6:
        return starts[0], reach[-1]
    return starts[gaps.argmax() + 1], reach[gaps.argmax()] + 360


def _grid_extent(grid: Grid) -> Extent:
    if isinstance(grid, RegularGrid) and grid._is_world:
        return Extent(-180, 180, -90, 90)
    west, south, east, north = grid.bounds.T
    return Extent(*_arc(west, east), south.min(), north.max())


def frame(extent: Extent, ax: Axes | None) -> Axes:
    """Axes of longitude and latitude, true to shape at the middle latitude."""
    stretch = 1 / max(np.cos(np.radians((extent.south + extent.north) / 2)), 0.2)
    shape = stretch * (extent.north - extent.south) / (extent.east - extent.west)
    ax = _style.axes(ax, float(np.clip(5.3 * shape, 1.6, 5.6)) + 1.5)
    ax.set(xlim=extent[:2], ylim=extent[2:], aspect=stretch, xlabel="Longitude", ylabel="Latitude")
    for axis, names, fold in (
        (ax.xaxis, "WE", lambda lon: (lon + 180) % 360 - 180),
        (ax.yaxis, "SN", float),
    ):
        axis.set_major_locator(
            MaxNLocator(
                max(2, round(6 * min(1, 1 / shape if names == "WE" else shape * 2))),
                steps=[1, 2, 3, 5, 6, 10],
            )
        )
        axis.set_major_formatter(_degrees(names, fold))
    return ax


def _degrees(names: str, fold: Callable[[float], float]) -> FuncFormatter:
    def text(value: float, _: object) -> str:
        value = round(float(fold(value)), 6)
        return f"{abs(value):g}°{'' if abs(value) in (0, 180) else names[value > 0]}"

    return FuncFormatter(text)


def cell_map(
    grid: Grid, values: Floats, norm: Normalize, colours: str, text: str, ax: Axes | None
) -> Axes:
    """A value for each cell, in colour."""
    extent = _grid_extent(grid)
    ax = frame(extent, ax)
    longest = max(extent.east - extent.west, extent.north - extent.south)
    pixel = (
        max(grid.spacing, longest / _MAX_PIXELS)
        if isinstance(grid, RegularGrid)
        else longest / _QUADTREE_PIXELS
    )
    lon, lat = (
        np.linspace(low, high, 2 * max(1, round((high - low) / pixel)) + 1)[1::2]
        for low, high in (extent[:2], extent[2:])
    )
    cells = grid.locate(lon, lat[:, None])
    raster = np.where(cells >= 0, values[cells], np.nan).astype(np.float32)
    common: dict[str, Any] = {"extent": extent, "origin": "lower", "aspect": ax.get_aspect()}
    if (zero := np.isneginf(raster)).any():
        ax.imshow(
            np.where(zero, 0.2, np.nan),
            cmap="Greys",
            vmin=0,
            vmax=1,
            interpolation="nearest",
            **common,
        )
    smooth = "antialiased" if max(raster.shape) > 600 else "nearest"
    image = ax.imshow(raster, cmap=colours, norm=norm, interpolation=smooth, **common)
    # Ticks that follow the bar's length would change after the layout has made room for them.
    _style.colour_bar(ax, image, text, ticks=MaxNLocator(6) if type(norm) is Normalize else None)
    return ax


def overlay(ax: Axes, events: Catalog | None, coastlines: bool) -> Axes:
    """Draws events and coastlines on a map."""
    west, east = ax.get_xlim()
    if coastlines:
        shores = _shores("110m" if east - west > 60 else "50m")
        turned = (shore + np.array([turn, 0]) for turn in (-360, 0, 360) for shore in shores)
        seen = [shore for shore in turned if shore[:, 0].max() > west and shore[:, 0].min() < east]
        ax.add_collection(LineCollection(seen, colors="#777777", linewidths=0.5), autolim=False)
    if events is not None and len(events):
        look: dict[str, Any] = {"facecolors": "none", "edgecolors": INK, "linewidths": 0.7}
        # A white rim keeps the rings in sight on any colour of the map.
        look["path_effects"] = [withStroke(linewidth=1.9, foreground="white")]
        ax.scatter(
            _wrapped(events.lon, west - 1e-6),
            events.lat,
            event_sizes(events.magnitude),
            zorder=3,
            **look,
        )
        shown = np.unique(np.linspace(events.magnitude.min(), events.magnitude.max(), 3).round(1))
        ring = {"marker": "o", "linestyle": "", "markerfacecolor": "none", "color": INK}
        sizes = np.sqrt(event_sizes(shown, events.magnitude))
        _style.legend(
            ax,
            [
                (_style.key(markersize=size, **ring), f"M {m:g}")
                for m, size in zip(shown, sizes, strict=True)
            ],
        )
    return ax


def _shores(scale: str) -> list[Floats]:
    """Natural Earth's coastlines, from Cartopy's store of them."""
    reader = _checks.extra(
        "cartopy.io.shapereader", "quakescore's maps extra", "drawing coastlines"
    )
    try:
        shapes = reader.Reader(reader.natural_earth(scale, "physical", "coastline")).geometries()
    except OSError as error:
        raise ServiceError(f"Cartopy could not get the coastlines: {error}") from error
    return [np.array(line.coords) for shape in shapes for line in getattr(shape, "geoms", [shape])]
