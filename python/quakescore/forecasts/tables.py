"""The sums and sampling tables of a rate array, made once and shared by every test of it."""

from __future__ import annotations

import numpy as np

from quakescore import _core
from quakescore._checks import Floats
from quakescore._frozen import read_only
from quakescore.errors import InputError
from quakescore.forecasts.targets import View

# A table of all bins halves the cost of a draw, and takes 20 bytes and a few draws' time a bin.
_FLAT_BINS, _DRAWS_A_BIN = 1 << 20, 4


class Tables:
    """Checked rates of shape (cells, magnitudes, ...), flat and summed under each view."""

    def __init__(self, rates: Floats) -> None:
        by_cell = np.empty(len(rates))
        by_magnitude = _core.marginals(rates.reshape(-1), rates.shape[1], by_cell)
        if by_magnitude is None:
            raise InputError(_what_is_wrong(rates))
        self.total = float(by_magnitude.sum())
        self.rates: dict[View, Floats] = {
            "bins": read_only(rates.reshape(-1)),
            "cells": read_only(by_cell),
            "magnitudes": read_only(by_magnitude),
        }
        self._samplers: dict[View, _core.Sampler] = {}

    def sampler(self, view: View, threads: int | None = None, draws: float = 0) -> _core.Sampler:
        """Draws the bins of a view, about `draws` times.

        That of all bins borrows the cells' table, unless one of its own is small and pays.
        """
        rates = self.rates[view]
        if view == "bins" and not len(rates) <= min(_FLAT_BINS, draws / _DRAWS_A_BIN):
            return self.sampler("cells", threads).with_rows(rates)
        if view not in self._samplers:
            self._samplers[view] = _core.Sampler(rates, None, threads)
        return self._samplers[view]


def _what_is_wrong(rates: Floats) -> str:
    step = max(1, 2**20 // rates[0].size)
    for start in range(0, len(rates), step):
        block = rates[start : start + step]
        for cell, *rest in np.argwhere(~((block >= 0) & (block < np.inf)))[:1].tolist():
            value = block[(cell, *rest)]
            kind = "NaN" if np.isnan(value) else "negative" if value < 0 else "infinite"
            return (
                f"rates must be finite and at least 0, but rates{[start + cell, *rest]} is {kind}"
            )
    return "the total rate is too large: it overflows"
