"""QuakeML."""

from __future__ import annotations

from quakescore import _core
from quakescore.catalog import Catalog
from quakescore.formats._events import CatalogOptions, event_columns, strings, to_catalog
from quakescore.formats._source import Source


def read(source: Source, options: CatalogOptions) -> Catalog:
    """Each event's preferred origin and magnitude, with the depth turned from metres into km."""
    lines, times, numbers, texts = _core.read_quakeml(source.chunks())
    words = zip(("id", "magnitude_type", "type"), strings(texts).reshape(-1, 3).T, strict=True)
    return to_catalog(source, event_columns(times, numbers) | dict(words), lines, options)
