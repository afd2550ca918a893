"""pyCSEP's functions on arrays."""

from __future__ import annotations

from typing import Any

# Under its full name, which scripts get from `import *`.
import numpy

from quakescore._checks import Floats
from quakescore.csep._exceptions import CSEPException
from quakescore.errors import InputError


def nearest_index(array: Any, value: float) -> Any:
    """The index of the entry nearest to a value."""
    return numpy.abs(numpy.subtract(array, value)).argmin()


def find_nearest(array: Any, value: float) -> Any:
    """The entry nearest to a value."""
    return numpy.asarray(array)[nearest_index(array, value)]


def func_inverse(x: Any, y: Any, val: Any, kind: Any = "nearest", **kwargs: Any) -> Any:
    """The `y` at `val` along `x`, interpolated."""
    from scipy.interpolate import interp1d

    return interp1d(x, y, kind=kind, **kwargs)(val)


def bin1d_vec(p: Any, bins: Any, tol: float | None = None, right_continuous: bool = False) -> Any:
    """The bin of each value, given lower edges, or -1.

    The last bin is as wide as the first, or is open if `right_continuous` or the only one. A value
    within `tol` below an edge is on it; by default that is a few roundings of the value's type.
    """
    values, edges = numpy.asarray(p), numpy.asarray(bins, float)
    if not edges.size or (numpy.diff(edges) <= 0).any():
        raise InputError("bins must be one or more increasing edges")
    count = len(edges)
    if count > 1 and not right_continuous:
        edges = numpy.append(edges, edges[-1] + edges[1] - edges[0])
    rounding = numpy.finfo(values.dtype if values.dtype.kind == "f" else float).eps
    lowest = numpy.minimum(edges, edges.round(12)) - (
        2 * rounding * numpy.abs(edges) if tol is None else tol
    )
    places = numpy.searchsorted(lowest, values, "right") - 1
    return numpy.where((places < count) & ~numpy.isnan(values), places, -1)[()]


def discretize(data: Any, bin_edges: Any, right_continuous: bool = False) -> Any:
    """The lower edge of each value's bin."""
    places = bin1d_vec(data, bin_edges, right_continuous=right_continuous)
    if numpy.any(places < 0):
        raise CSEPException("a value is outside the bins")
    return numpy.asarray(bin_edges)[places]


def cleaner_range(start: float, end: float, h: float) -> Floats:
    """From `start` to the step nearest `end`, each with its decimal value."""
    return (start + h * numpy.arange(numpy.ceil((end - start) / h + 0.5 - 1e-9))).round(12)


def first_nonnan(arr: Any, axis: int = 0, invalid_val: int = -1) -> Any:
    """The index along an axis of the first value that is not NaN, or `invalid_val`."""
    known = ~numpy.isnan(arr)
    return numpy.where(known.any(axis), known.argmax(axis), invalid_val)


def last_nonnan(arr: Any, axis: int = 0, invalid_val: int = -1) -> Any:
    """The index along an axis of the last value that is not NaN, or `invalid_val`."""
    from_end = first_nonnan(numpy.flip(arr, axis), axis)
    return numpy.where(from_end < 0, invalid_val, numpy.shape(arr)[axis] - 1 - from_end)
