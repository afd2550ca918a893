"""Forecasts that only put cells in order."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from quakescore import _checks
from quakescore._checks import Floats
from quakescore._frozen import read_only
from quakescore._times import TimeLike
from quakescore.errors import InputError
from quakescore.forecasts.targets import Binned
from quakescore.space import Grid
from quakescore.space.axis import ANY_MAGNITUDE


class AlarmFunction(Binned):
    """A value for each cell, or each cell and magnitude; the highest are the first under alarm.

    Only the order of `values` matters, and they may be negative or infinite. Booleans are a set of
    alarms. `magnitudes` are lower edges; for a value a cell, give the least target magnitude alone.
    """

    values: Floats
    """The values, in an array of shape (cells, magnitudes)."""

    def __init__(
        self,
        values: ArrayLike,
        grid: Grid,
        magnitudes: ArrayLike | None = None,
        *,
        start: TimeLike | None = None,
        end: TimeLike | None = None,
        name: str | None = None,
    ) -> None:
        edges = np.atleast_1d(ANY_MAGNITUDE if magnitudes is None else magnitudes)
        array = _checks.floats("values", values).copy()
        if array.ndim == 1:
            array, edges = array[:, None], edges[:1]
        self._set_bins(grid, edges, start, end, name)
        if array.shape != (shape := (len(grid), len(edges))):
            raise InputError(
                f"values must have shape {shape[:1]} or {shape}, not {np.shape(values)}"
            )
        if np.isnan(array).any():
            raise InputError(
                f"values cannot be NaN, as that of cell {np.isnan(array).any(1).argmax()} is"
            )
        self._set(values=read_only(array))

    def _arguments(self) -> dict[str, Any]:
        return {
            key: getattr(self, key)
            for key in ("values", "grid", "magnitudes", "start", "end", "name")
        }

    def _summary(self) -> tuple[str, dict[str, str]]:
        return f"AlarmFunction {self.name or ''}".strip(), self._bin_facts()
