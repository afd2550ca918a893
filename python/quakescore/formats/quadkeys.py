"""A list of quadkeys, one a line."""

from __future__ import annotations

from quakescore.formats import _rates
from quakescore.formats._layout import sniff
from quakescore.formats._source import Source
from quakescore.formats.dat import QUADKEY
from quakescore.space import QuadtreeGrid


def is_list(source: Source) -> bool:
    """Whether the file's first row is a single field of digits."""
    rows = (line.strip(' \t"') for line in source.head)
    return next(
        (row.isdigit() for row in rows if row[:1] not in ("", "#") and row.lower() not in QUADKEY),
        False,
    )


def read(source: Source) -> QuadtreeGrid:
    """The grid, with its cells in the file's order."""
    ((_, (codes,)),) = sniff(source, lambda names: len(QUADKEY.intersection(names))).rows(
        "q", whole=True
    )
    return _rates.quadtree_grid(codes)
