"""Tests of whether paired differences are centred on zero."""

from __future__ import annotations

import math

import numpy as np

from quakescore import _core
from quakescore._checks import Floats
from quakescore.errors import InputError
from quakescore.evaluations._judging import Fields, undefined

# The most differences for which the W-test is exact by default, and on request.
_EXACT_BY_DEFAULT = 50
_EXACT_LIMIT = 1000


def gains(log_rates: Floats, totals: Floats) -> tuple[Floats, float]:
    """Each event's gain of the first forecast over the second, and the size of its terms."""
    count = log_rates.shape[1]
    differences = log_rates[0] - log_rates[1] - (totals[0] - totals[1]) / count
    return differences, float(np.abs(log_rates).sum(axis=0).max() + totals.sum() / count + 1)


def student(differences: Floats, alpha: float, scale: float, lags: int = 0) -> Fields:
    """Student's test of finite differences, each made of terms of total size `scale`.

    With `lags`, the variance takes in that many autocovariances with Bartlett's weights
    (Newey and West 1987).
    """
    from scipy.special import stdtr, stdtrit

    count, mean = len(differences), float(differences.mean())
    fields: Fields = {"information_gain": mean}
    if count < 2:
        return fields | undefined("one value gives no estimate of the variance")
    residuals, critical = differences - mean, -stdtrit(count - 1.0, alpha / 2)
    fields |= {"interval": (mean, mean), "critical_range": (-critical, critical)}
    if np.abs(residuals).max() <= _core.tie_tolerance(scale):
        return fields | undefined("every difference is the same, so their variance is zero")
    squares = residuals @ residuals + sum(
        2 * (1 - lag / (lags + 1)) * (residuals[lag:] @ residuals[:-lag])
        for lag in range(1, lags + 1)
    )
    error = math.sqrt(squares / (count - 1) / count)
    statistic = mean / error
    quantile = stdtr(count - 1.0, statistic)
    return fields | {
        "statistic": statistic,
        "quantile": quantile,
        "quantile_interval": (quantile, quantile),
        "interval": (mean - critical * error, mean + critical * error),
        **_verdict(2 * float(stdtr(count - 1.0, -abs(statistic))), mean, alpha),
    }


def signed_rank(differences: Floats, alpha: float, scale: float, method: str) -> Fields:
    """Wilcoxon's test of finite differences. Zeros are dropped, and ties share their rank."""
    tolerance = _core.tie_tolerance(scale)
    nonzero = differences[np.abs(differences) > tolerance]
    if not len(nonzero):
        return undefined("every difference is zero")
    ordered = nonzero[np.argsort(np.abs(nonzero))]
    # Whole numbers in the same order, equal where only rounding parts two differences.
    levels = np.cumsum(np.diff(np.abs(ordered), prepend=0) > tolerance)
    untied = levels[-1] == len(differences)
    if method == "exact" and not (untied and len(levels) <= _EXACT_LIMIT):
        raise InputError(
            f"the exact W-test needs at most {_EXACT_LIMIT} differences with no ties or zeros; "
            "use method='normal'"
        )
    sizes = np.bincount(levels)[1:].astype(float)
    ranks = (np.cumsum(sizes) - (sizes - 1) / 2)[levels - 1]
    z = float(ranks @ np.sign(ordered) / math.sqrt(ranks @ ranks))
    if method == "exact" or (method == "auto" and untied and len(levels) <= _EXACT_BY_DEFAULT):
        from scipy.stats import wilcoxon

        pvalue = float(wilcoxon(np.copysign(ranks, ordered), method="exact").pvalue)
    else:
        pvalue = math.erfc(abs(z) / math.sqrt(2))
    fields = {"statistic": -abs(z), "quantile": pvalue, "quantile_interval": (pvalue, pvalue)}
    return fields | _verdict(pvalue, z, alpha)


def _verdict(pvalue: float, direction: float, alpha: float) -> Fields:
    better = bool(direction > 0) if pvalue < alpha else None
    return {"pvalue": pvalue, "better": better, "passed": better is not False}


def ruled_out(ours: str | None, theirs: str | None) -> Fields | None:
    """The outcome if the forecast, its reference or both gave an event a zero rate."""
    if ours and theirs:
        return undefined(f"{ours}, and {theirs}")
    if not (ours or theirs):
        return None
    gain = math.inf if theirs else -math.inf
    verdict = {"pvalue": 0.0, "better": gain > 0, "passed": gain > 0, "reason": ours or theirs}
    return {"information_gain": gain, **verdict}
