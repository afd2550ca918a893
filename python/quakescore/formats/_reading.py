"""The public readers, which hand a file to the module of its format."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from functools import partial
from typing import Any, Literal

from numpy.typing import ArrayLike

from quakescore import _checks, _times
from quakescore._times import TimeLike
from quakescore.catalog import Catalog, concatenate
from quakescore.errors import FormatError
from quakescore.forecasts import CatalogForecast, Completeness, GriddedForecast
from quakescore.formats import (
    binary,
    csep_csv,
    dat,
    forecastml,
    geojson,
    hdf5,
    ndk,
    pycsep_json,
    quakeml,
    result_json,
    resultsml,
    table,
    ucerf3,
    wide,
    zmap,
)
from quakescore.formats._clock import TIME_FORMATS
from quakescore.formats._detect import detect
from quakescore.formats._events import CatalogOptions
from quakescore.formats._source import PathLike, Source
from quakescore.space import Grid, RegularGrid
from quakescore.space.axis import ANY_MAGNITUDE

CATALOGS: dict[str, Callable[[Source, CatalogOptions], Catalog]] = {
    "csep-csv": csep_csv.read,
    "table": table.read,
    "zmap": zmap.read,
    "ndk": ndk.read,
    "quakeml": quakeml.read,
    "geojson": geojson.read,
    "pycsep-catalog": pycsep_json.read_catalog,
    "ucerf3": ucerf3.read,
}
FORECASTS: dict[str, Callable[[Source, bool], dict[str, Any]]] = {
    "dat": dat.read,
    "quadtree-text": partial(dat.read, quadtree=True),
    "floatcsep-csv": wide.read,
    "quadtree-csv": wide.read,
    "forecastml": forecastml.read,
    "hdf5": hdf5.read,
    "binary": binary.read,
}
CATALOG_FORECASTS = {"csep-csv": csep_csv.read_parts, "ucerf3": ucerf3.read_parts}
RESULTS: dict[str, Callable[[Source, float], Any]] = {
    "json": result_json.read,
    "resultsml": resultsml.read,
    "pycsep-result": pycsep_json.read_result,
}
Kind = Literal["catalog", "gridded forecast", "catalog forecast", "result"]


def read_catalog(
    path: PathLike,
    *,
    format: str | None = None,
    name: str | None = None,
    columns: Mapping[str, str | int] | None = None,
    time_format: str | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    location: Literal["centroid", "hypocentre"] = "centroid",
    skip_incomplete: bool = False,
) -> Catalog:
    """The catalog in a table, ZMAP, NDK, QuakeML, GeoJSON or pyCSEP JSON file.

    `columns` maps our names (lon, lat, magnitude, depth, id, time, date, year, month, day, hour,
    minute, second, or any other) to a table's names, or to positions counted from 0.

    `time_format`, `decimal` and `encoding` settle what a file leaves ambiguous. The time formats
    are "dmy", "mdy", "decimal_year", "unix_s", "unix_ms" and "spreadsheet". `location` chooses
    between the two of an NDK file. An event with no position or magnitude is an error, or with
    `skip_incomplete` is left out with a warning.
    """
    options = CatalogOptions(
        name=name,
        columns=columns,
        time_format=time_format and _checks.choice("time_format", time_format, TIME_FORMATS),
        decimal=decimal and _checks.choice("decimal", decimal, (".", ",")),
        location=_checks.choice("location", location, ("centroid", "hypocentre", "hypocenter")),
        skip_incomplete=skip_incomplete,
    )
    return catalog_from(Source(path, encoding), format, options)


def catalog_from(source: Source, format: str | None, options: CatalogOptions) -> Catalog:
    """The catalog in a file or in a service's reply."""
    if format is None and options.columns:
        with source.blamed():
            format = detect(source, tables=False)
        format = format if format in CATALOGS else None
    reader = CATALOGS[_format(source, format, CATALOGS, "catalog")]
    with source.blamed():
        return reader(source, options)


def read_forecast(
    path: PathLike,
    *,
    format: str | None = None,
    start: TimeLike | None = None,
    end: TimeLike | None = None,
    name: str | None = None,
    swap_latlon: bool = False,
    encoding: str | None = None,
) -> GriddedForecast:
    """The gridded forecast in a .dat, ForecastML, quadtree, floatCSEP or .qsf file.

    `start` and `end` say which window the rates are for, in place of any that the file states;
    they do not rescale them. The name is the file's own, or else that of the file. `swap_latlon`
    is for files that have latitude first.
    """
    first, last = _times.window(start, end)
    source = Source(path, encoding)
    chosen = _format(source, format, FORECASTS, "gridded forecast")
    given = {"start": first, "end": last, "name": name}
    with source.blamed():
        arguments = FORECASTS[chosen](source, swap_latlon)
        arguments.setdefault("name", source.stem)
        arguments.update((key, value) for key, value in given.items() if value is not None)
        return GriddedForecast(**arguments)


def read_catalog_forecast(
    path: PathLike,
    grid: Grid,
    magnitudes: ArrayLike,
    *,
    format: str | None = None,
    start: TimeLike | None = None,
    end: TimeLike | None = None,
    num_catalogs: int | None = None,
    name: str | None = None,
    completeness: Completeness | None = None,
    encoding: str | None = None,
) -> CatalogForecast:
    """The simulated catalogs in a CSEP CSV or UCERF3-ETAS file, filtered as they are read.

    Catalog ids count from 0, and one with no rows is an empty catalog. `num_catalogs` adds the
    empty ones after the last id, which a CSV file cannot show unless it has marker rows.
    """
    source = Source(path, encoding)
    sieve = CatalogForecast(
        concatenate([]),
        [0],
        grid,
        magnitudes,
        start=start,
        end=end,
        name=name or source.stem,
        completeness=completeness,
    )
    reader = CATALOG_FORECASTS[_format(source, format, CATALOG_FORECASTS, "catalog forecast")]
    with source.blamed():
        return sieve._gather(reader(source), num_catalogs)


def read_all_catalogs(
    path: PathLike,
    *,
    start: TimeLike | None = None,
    end: TimeLike | None = None,
    encoding: str | None = None,
) -> CatalogForecast:
    """A file's simulated catalogs with every event and its id, for where no bins are at hand."""
    source = Source(path, encoding)
    sieve = CatalogForecast(
        concatenate([]),
        [0],
        RegularGrid.world(180),
        [ANY_MAGNITUDE],
        start=start,
        end=end,
        name=source.stem,
    )
    binary_file = _format(source, None, CATALOG_FORECASTS, "catalog forecast") == "ucerf3"
    with source.blamed():
        return sieve._gather(
            ucerf3.read_parts(source) if binary_file else csep_csv.read_parts(source, ids=True),
            None,
        )


def read_result(
    path: PathLike, *, format: str | None = None, alpha: float = 0.05, encoding: str | None = None
) -> Any:
    """The result, or list of results, in our JSON, pyCSEP's JSON or ResultsML.

    The last two store no verdict, so they get theirs at `alpha`.
    """
    source, alpha = Source(path, encoding), _checks.probability("alpha", alpha)
    reader = RESULTS[_format(source, format, RESULTS, "result")]
    with source.blamed():
        result = reader(source, alpha)
    source.warn_if_guessed()
    return result


def identify(path: PathLike, encoding: str | None = None) -> tuple[Kind, str]:
    """What a file holds, and the name of its format."""
    source = Source(path, encoding)
    with source.blamed():
        return _kind(source, found := detect(source)), found


def _kind(source: Source, format: str) -> Kind:
    if (format == "ucerf3" and ucerf3.is_merged(source)) or (
        format == "csep-csv" and csep_csv.holds_many(source)
    ):
        return "catalog forecast"
    return (
        "catalog" if format in CATALOGS else "gridded forecast" if format in FORECASTS else "result"
    )


def _format(source: Source, format: str | None, known: Collection[str], wanted: Kind) -> str:
    if format is not None:
        return _checks.choice("format", format, known)
    with source.blamed():
        if (found := detect(source)) not in known:
            kind = _kind(source, found)
            hint = "; read it with read_catalog_forecast" if kind == "catalog forecast" else ""
            raise FormatError(f"this is a {kind} ({found}), not a {wanted}{hint}")
    return found
