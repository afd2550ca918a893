"""From an observed statistic and its distribution to a verdict, the same way for every test."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from quakescore import _checks, _core
from quakescore._checks import Floats
from quakescore._running import Run
from quakescore._times import Time
from quakescore.evaluations._counts import Tail, count_tails
from quakescore.forecasts.targets import Targets
from quakescore.results import NumberResult
from quakescore.results.descriptions import describe

# The fields of a result, gathered piece by piece.
Fields = dict[str, Any]

NO_EVENTS = "there are no target events"
_Z95 = 1.959963984540054


class Tested(Protocol):
    """What a result records of the forecast or model."""

    @property
    def name(self) -> str | None: ...
    @property
    def start(self) -> Time | None: ...
    @property
    def end(self) -> Time | None: ...


def context(
    test: str, forecast: Tested, targets: Targets, alpha: float, run: Run | None = None
) -> Fields:
    """The fields that say what was tested, and how."""
    fields = {"test": test, "forecast_name": forecast.name, **observation(forecast, targets)}
    fields["alpha"] = _checks.probability("alpha", alpha)
    return fields if run is None else fields | {"seed": run.seed, "num_simulations": run.count}


def observation(forecast: Tested, targets: Targets) -> Fields:
    """The fields that say which events were used."""
    return {
        "catalog_name": targets.catalog.name,
        "num_events": len(targets),
        "excluded": targets.excluded,
        "start": forecast.start,
        "end": forecast.end,
    }


def binomial_interval(successes: ArrayLike, trials: int) -> Floats:
    """Wilson's 95% interval of a proportion, along a new last axis."""
    hits = np.asarray(successes, float)
    spread = _Z95 * np.sqrt(hits * (trials - hits) / trials + _Z95**2 / 4)
    low, high = ((hits + _Z95**2 / 2 + side) / (trials + _Z95**2) for side in (-spread, spread))
    return np.stack([np.where(hits == 0, 0, low), np.where(hits == trials, 1, high)], axis=-1)


def ranked(fields: Fields, statistic: float, distribution: Floats, scale: float) -> Fields:
    """`fields` with the place of `statistic` in `distribution`, and the verdict.

    `scale` is the sum of the absolute values of the statistic's terms, which bounds its rounding.
    Simulated values that tie with `statistic` are set to it, in place.
    """
    count, tail, alpha = len(distribution), describe(fields["test"]).tail, fields["alpha"]
    below, tied = _core.rank(distribution, statistic, scale)
    at_most, at_least = (below + tied) / count, (count - below) / count
    return fields | {
        "statistic": statistic,
        "distribution": distribution,
        "num_simulations": count,
        "quantile": at_most,
        "quantile_interval": tuple(binomial_interval(below + tied, count)),
        "tie_probability": tied / count,
        "critical_range": critical_range(distribution, tail, alpha),
        **verdict(tail, at_most, at_least, alpha),
    }


def verdict(tail: str, at_most: float, at_least: float, alpha: float) -> Fields:
    """The p-value and the verdict, from the probabilities of the two tails."""
    pvalue = {"lower": at_most, "upper": at_least, "both": min(1.0, 2 * at_most, 2 * at_least)}[
        tail
    ]
    return {"pvalue": pvalue, "passed": pvalue >= alpha}


def critical_range(distribution: Floats, tail: str, alpha: float) -> tuple[float, float]:
    """The least and greatest statistic that pass against `distribution`."""
    count, level = len(distribution), alpha / 2 if tail == "both" else alpha
    near = max(1, math.ceil(level * count) - 1)
    needed = next(k for k in range(near, count + 1) if k / count >= level)
    low = -math.inf if tail == "upper" else np.partition(distribution, needed - 1)[needed - 1]
    high = math.inf if tail == "lower" else np.partition(distribution, -needed)[-needed]
    return float(low), float(high)


def undefined(reason: str) -> Fields:
    """The fields of a test that has no verdict."""
    return {"passed": None, "reason": reason}


def impossible(reason: str | None) -> Fields:
    """The fields that reject a forecast which ruled an event out, if `reason` names one."""
    return {"passed": False, "pvalue": 0.0, "reason": reason} if reason else {}


def simulated_number(fields: Fields, counts: ArrayLike) -> NumberResult:
    """The number test against simulated counts."""
    distribution = np.array(counts, float)
    observed = fields["num_events"]
    fields = ranked(fields, observed, distribution, 0)
    delta1 = (distribution >= observed).mean()
    return NumberResult(
        **fields,
        expected=distribution.mean(),
        variance=distribution.var(),
        delta1=delta1,
        delta2=fields["quantile"],
    )


def exact_number(fields: Fields, expected: float, variance: float | None = None) -> NumberResult:
    """The number test against a Poisson count, or a negative binomial one of this `variance`."""
    at_least, at_most = count_tails(expected, variance)
    observed, alpha = fields["num_events"], fields["alpha"]
    delta1, delta2 = at_least(observed), at_most(observed)
    return NumberResult(
        **fields,
        statistic=observed,
        expected=expected,
        variance=expected if variance is None else variance,
        delta1=delta1,
        delta2=delta2,
        quantile=delta2,
        quantile_interval=(delta2, delta2),
        tie_probability=max(0.0, delta1 + delta2 - 1),
        critical_range=count_range(at_least, at_most, alpha),
        **verdict("both", delta2, delta1, alpha),
    )


def count_range(at_least: Tail, at_most: Tail, alpha: float) -> tuple[float, float]:
    """The least and greatest count that pass."""
    low = first_true(lambda count: at_most(count) >= alpha / 2)
    return float(low), first_true(lambda count: at_least(count) < alpha / 2) - 1.0


def first_true(holds: Callable[[int], bool], limit: int = 2**1000) -> int:
    """The least count up to `limit` for which a monotone condition holds, else `limit` + 1."""
    failing, high = -1, 0
    while not holds(high):
        if high == limit:
            return limit + 1
        failing, high = high, min(limit, max(1, 2 * high))
    while high - failing > 1:
        middle = (failing + high) // 2
        failing, high = (failing, middle) if holds(middle) else (middle, high)
    return high
