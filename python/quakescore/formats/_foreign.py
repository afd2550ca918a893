"""Results from other programs' files, which store figures but no verdict."""

from __future__ import annotations

import math

from quakescore._checks import Floats
from quakescore.evaluations import _judging
from quakescore.evaluations._counts import count_tails
from quakescore.results import ComparisonResult, NumberResult, Result
from quakescore.results.descriptions import DESCRIPTIONS


def foreign_result(
    fields: _judging.Fields,
    statistic: float | None,
    distribution: Floats | None,
    at_most: float | None,
    at_least: float | None = None,
) -> Result:
    """A result with the file's own P(simulated ≤ observed) and P(simulated ≥ observed)."""
    test, alpha = fields["test"], fields["alpha"]
    observed = math.nan if statistic is None else float(statistic)
    quantile = float(at_most) if at_most is not None and 0 <= at_most <= 1 else math.nan
    upper = 1 - quantile if at_least is None or math.isnan(quantile) else float(at_least)
    fields = fields | {"statistic": observed, "quantile": quantile, "distribution": distribution}
    if distribution is not None:
        fields |= {
            "num_simulations": len(distribution),
            "tie_probability": (distribution == observed).mean(),
        }
    if at_least is not None and not math.isnan(quantile):
        fields["tie_probability"] = max(0.0, quantile + upper - 1)
    if test not in DESCRIPTIONS or math.isnan(quantile):
        fields.setdefault("reason", "the file gives no quantile of a test that quakescore knows")
        return Result(**fields)
    tail = DESCRIPTIONS[test].tail
    fields |= _judging.verdict(tail, quantile, upper, alpha)
    if distribution is not None:
        fields["critical_range"] = _judging.critical_range(distribution, tail, alpha)
    if test == "R":
        return ComparisonResult(**fields, better=None if fields["passed"] else False)
    if test not in ("N", "NB", "catalog-N"):
        return Result(**fields)
    if distribution is not None:
        fields["expected"] = distribution.mean()
    elif test == "N" and "expected" in fields:
        fields["critical_range"] = _judging.count_range(*count_tails(fields["expected"]), alpha)
    return NumberResult(**fields, num_events=int(observed), delta1=upper, delta2=quantile)
