"""The one place that tells a file's format from its content."""

from __future__ import annotations

import math
import re

from quakescore import _core
from quakescore.errors import FormatError
from quakescore.formats import binary, dat, result_json, table, wide
from quakescore.formats._layout import EmptyTable, sniff
from quakescore.formats._source import Source

_XML_ROOTS = {"quakeml": "quakeml", "csepforecast": "forecastml", "csepresult": "resultsml"}
_HDF5 = b"\x89HDF\r\n\x1a\n"


def detect(source: Source, *, tables: bool = True) -> str:
    """The name of the file's format. Without `tables`, all delimited text is a "table"."""
    if source.magic.startswith(binary.MAGIC):
        return "binary"
    if source.magic.startswith(_HDF5):
        return "hdf5"
    if source.magic.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise FormatError("this is a zip archive or a spreadsheet; unpack it, or save it as CSV")
    if source.encoding is None and source.magic.startswith(b"\0"):
        return "ucerf3"
    text = "\n".join(source.head).lstrip()
    if text.startswith("<"):
        return _xml(text)
    if re.match(r"\{|\[\s*[{\]]", text):
        return _json(source.json)
    if re.search(r"^CENTROID:", text, re.MULTILINE | re.IGNORECASE):
        return "ndk"
    return _table(source) if tables else "table"


def _xml(text: str) -> str:
    root = re.search(r"<(?:[\w.-]+:)?([A-Za-z][\w.-]*)", re.sub(r"(?s)<!--.*?(-->|$)", "", text))
    if root is None or root[1].lower() not in _XML_ROOTS:
        found = f"<{root[1]}>" if root else "nothing"
        raise FormatError(
            f"this XML starts with {found}, and is not QuakeML, ForecastML or ResultsML"
        )
    return _XML_ROOTS[root[1].lower()]


def _json(document: object) -> str:
    if isinstance(document, dict):
        if document.get("format") == result_json.FORMAT:
            return "json"
        if document.get("type") in ("FeatureCollection", "Feature"):
            return "geojson"
        if "observed_statistic" in document:
            return "pycsep-result"
        if "catalog" in document:
            return "pycsep-catalog"
    raise FormatError(
        "this JSON is not GeoJSON, a pyCSEP catalog or result, or a quakescore result"
    )


def _table(source: Source) -> str:
    try:
        layout = sniff(
            source, lambda names: max(each.recognise(names) for each in (table, dat, wide))
        )
    except EmptyTable:
        if source.path.name.lower().removesuffix(".gz").endswith(".zmap"):
            return "zmap"  # With no header, this is how it holds no events.
        raise
    if layout.header:
        names = layout.names
        if dat.recognise(names):
            return "quadtree-text" if dat.QUADKEY.intersection(names) else "dat"
        if wide.recognise(names):
            return "quadtree-csv" if dat.QUADKEY.intersection(names) else "floatcsep-csv"
        return "csep-csv" if "catalog_id" in names else "table"
    fields = layout.sample[0]
    values = [
        math.nan if (value := _core.parse_number(field)) is None else value for field in fields
    ]
    if len(fields) == 7 or (len(fields) == 6 and math.isnan(values[3])):
        return "csep-csv"
    keyed = layout.width in (10, 11) and re.fullmatch("[0-3]+", fields[0])
    if keyed and math.isclose(values[2] - values[1], 360 * 0.5 ** len(fields[0]), rel_tol=1e-3):
        return "quadtree-text"
    if (
        layout.width in (9, 10, 13)
        and values[2] > 90
        and values[3] <= 12
        and values[4] <= 31
        and not _is_square(values)
    ):
        return "zmap"
    if keyed and not _is_square(values):
        return "quadtree-text"
    if layout.width in (9, 10):
        return "dat"
    raise FormatError(
        f"no known format has {layout.width} columns and no header; if it is a catalog, "
        "give the positions of its columns with columns=",
        None,
        layout.skipped + 1,
    )


def _is_square(values: list[float]) -> bool:
    """Whether a row starts with the edges of a .dat cell, and goes on with a depth layer."""
    west, east, south, north, top, bottom = values[:6]
    return east > west and abs((east - west) - (north - south)) < 1e-4 and bottom >= top
