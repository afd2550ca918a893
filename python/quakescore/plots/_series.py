"""Figures of tests through time."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from numpy.typing import ArrayLike

from quakescore import _checks
from quakescore.errors import InputError
from quakescore.plots import _style
from quakescore.plots._style import GREY, INK, VERDICTS
from quakescore.plots._verdicts import one_test
from quakescore.results import CalibrationResult, ComparisonResult, Result
from quakescore.results.descriptions import describe

_BAND = "#DADADA"


def scores_through_time(results: Iterable[Result], *, ax: Axes | None = None) -> Axes:
    """One test's statistic in each window, over the range that would pass, as in `series["N"]`.

    For a comparison, it is the information gain over its interval.
    """
    listed = [result for _, result in _style.listed("results", results, Result)]
    description = describe(one_test(listed))
    if any(result.start is None or result.end is None for result in listed):
        raise InputError("every result needs a window")
    ax = _style.axes(ax, 3.8)
    starts, ends = (
        np.array([getattr(r, end) for r in listed], "datetime64[us]") for end in ("start", "end")
    )
    # Cumulative windows share their start, so each is drawn from the end of the one before.
    starts[1:] = np.maximum(starts[1:], np.minimum(ends[:-1], ends[1:]))
    gains = [r for r in listed if isinstance(r, ComparisonResult) and r.test != "R"]
    values = np.array([r.information_gain for r in gains] or [r.statistic for r in listed], float)
    ranges = np.array([r.interval for r in gains] or [r.critical_range for r in listed], float)
    verdicts = [r.better for r in gains] or [r.passed for r in listed]
    limits = _style.span([*values, *ranges[np.isfinite(ranges)]])
    times = np.column_stack([starts, ends, ends]).ravel()
    low, high = (
        np.column_stack([end, end, end * np.nan]).ravel() for end in ranges.clip(*limits).T
    )
    ax.fill_between(times, low, high, color=_BAND, linewidth=0.5)
    middles, shown = starts + (ends - starts) / 2, _style.pinned(values, limits)
    for verdict in (None, True, False):
        chosen, style = np.array([each is verdict for each in verdicts]), dict(VERDICTS[verdict])
        style["markersize"] *= 1 if len(listed) < 50 else 0.5
        ax.plot(middles[chosen], shown[chosen], **style)
    title = f"{description.title} of {_style.label(listed[0].forecast_name)}"
    ax.set(
        ylim=limits,
        title=title,
        ylabel="Information gain (nats)" if gains else description.statistic,
    )
    _style.time_axis(ax)
    words = (
        {True: "better", False: "worse", None: "no significant difference"}
        if gains
        else _style.WORDS
    )
    entries = [
        (Patch(color=_BAND), "interval" if gains else "range that passes"),
        *_style.verdict_keys(verdicts, words),
    ]
    if np.isinf(values).any():
        entries.append((_style.key(linestyle=""), "at the edge: infinite"))
    _style.legend(ax, entries)
    return ax


def calibration(result: CalibrationResult, *, ax: Axes | None = None) -> Axes:
    """The sorted quantiles against uniform ones, in the band that the calibration test allows."""
    quantiles = np.sort(_checks.instance("result", result, CalibrationResult).quantiles)
    ax, count = _style.axes(ax, 5.2, 5.4), len(quantiles)
    # A quantile may be this far from the middle of its step of the empirical distribution.
    reach, ends = result.critical_range[1] - 0.5 / max(count, 1), np.array([0.0, 1.0])
    ax.fill_between(ends, ends - reach, ends + reach, color=_BAND, linewidth=0)
    ax.plot(ends, ends, color=GREY, linewidth=1)
    style: _style.Style = VERDICTS[result.passed] | {"markersize": 6 if count < 50 else 3}
    ax.plot((np.arange(count) + 0.5) / max(count, 1), quantiles, clip_on=False, **style)
    tested = describe(result.calibrated_test or "test").title
    ax.set(xlim=(0, 1), ylim=(0, 1), xlabel="Uniform quantile", ylabel="Observed quantile")
    ax.set_title(f"Calibration of the {tested}\n{_style.label(result.forecast_name)}")
    _style.legend(
        ax,
        [
            (Patch(color=_BAND), f"band at α = {result.alpha:g}"),
            *_style.verdict_keys([result.passed]),
        ],
    )
    return ax


def rejections(
    shares: Mapping[str, ArrayLike], *, alpha: float = 0.05, ax: Axes | None = None
) -> Axes:
    """The share of catalogs that each named test rejects, window by window, beside `alpha`."""
    ax, entries = _style.axes(ax, 4.0 + 0.2 * len(shares)), []
    for (name, values), style in zip(shares.items(), _style.line_styles(True), strict=False):
        series = _checks.floats(name, values, 1)
        entries.append(
            (ax.plot(np.arange(len(series)) + 1, series, **style)[0], _style.label(name))
        )
    entries.append((ax.axhline(alpha, color=INK, linewidth=0.8), f"α = {alpha:g}"))
    ax.set(xlabel="Window", ylabel="Share of catalogs rejected", ylim=(0, None))
    _style.legend(ax, entries)
    return ax
