"""The catalogs and results that pyCSEP writes as JSON."""

from __future__ import annotations

from typing import Any

import numpy as np

from quakescore import _checks, _times
from quakescore.catalog import Catalog
from quakescore.evaluations._judging import Fields
from quakescore.formats._events import CatalogOptions, Columns, to_catalog
from quakescore.formats._foreign import foreign_result
from quakescore.formats._source import Source, expecting
from quakescore.results import ComparisonResult, Result

# pyCSEP's names for its tests.
NAMES = {
    **{test: f"Poisson {test}-Test" for test in ("N", "L", "CL", "S", "M")},
    **{f"catalog-{test}": f"Catalog {test}-Test" for test in ("N", "M", "S", "PL")},
    "NB": "NBD N-Test",
    "binary-S": "Binary S-Test",
    "binary-CL": "Binary CL-Test",
    "Brier": "Brier score-Test",
    "T": "Paired T-Test",
    "binary-T": "binary paired T-Test",
    "W": "W-Test",
    "catalog-RM": "M-Test",
    "catalog-MLL": "M-Test",
}
# A name that two tests share tells neither.
_CODES = {name.lower(): test for test, name in NAMES.items() if name != "M-Test"}
_VERSION = "pyCSEP"


def read_catalog(source: Source, options: CatalogOptions) -> Catalog:
    """Rows of id, milliseconds since 1970, latitude, longitude, depth and magnitude."""
    with expecting("a pyCSEP catalog"):
        rows = source.json["catalog"] or []
        numbers = _checks.floats("catalog", [row[1:] for row in rows]).reshape(len(rows), 5)
        columns: Columns = dict(
            zip(("time", "lat", "lon", "depth", "magnitude"), numbers.T, strict=True)
        )
        columns["time"] = np.array(
            [row[1] and int(row[1]) for row in rows], "datetime64[ms]"
        ).astype(_times.UNIT)
        columns["id"] = np.array([str(row[0]) for row in rows], str)
    return to_catalog(source, columns, None, options)


def read_result(source: Source, alpha: float) -> Result:
    """The result in a file."""
    with expecting("a pyCSEP result"):
        return convert_result(source.json, alpha)


def convert_result(stored: dict[str, Any], alpha: float) -> Result:
    """Our result for pyCSEP's fields, whose `quantile` changes meaning from test to test."""
    name = str(stored["name"])
    test = _CODES.get(name.lower(), name)
    statistic, quantile, values = (
        stored[key] for key in ("observed_statistic", "quantile", "test_distribution")
    )
    values = [] if values is None else list(values)
    names = stored.get("sim_name")
    fields: Fields = {
        "test": test,
        "alpha": alpha,
        "version": _VERSION,
        "catalog_name": stored.get("obs_name"),
    }
    if isinstance(names, list | tuple):
        fields |= {"forecast_name": names[0], "reference_name": names[1]}
    else:
        fields["forecast_name"] = names
    if test in ("T", "binary-T") or (
        test not in NAMES and "t-test" in name.lower() and len(values) == 2
    ):
        (t, critical, *level), (low, high) = map(float, quantile), map(float, values)
        fields["alpha"] = level[0] if level else alpha
        better = t > 0 if abs(t) > critical else None
        verdict: Fields = {"better": better, "passed": None if np.isnan(t) else better is not False}
        return ComparisonResult(
            **fields,
            **verdict,
            statistic=t,
            information_gain=float(statistic),
            interval=(low, high),
            critical_range=(-critical, critical),
        )
    if test == "W":
        significant = {
            "reason": "the difference is significant, but the file does not say in whose favour"
        }
        verdict = significant if quantile < alpha else {"passed": True}
        return ComparisonResult(
            **fields,
            **verdict,
            statistic=float(statistic),
            quantile=float(quantile),
            pvalue=float(quantile),
        )
    fields.pop("reference_name", None)
    distribution = None
    if values and isinstance(values[0], str):
        if test in ("N", "NB"):
            fields |= dict(zip(("expected", "variance"), map(float, values[1:]), strict=False))
    elif values:
        distribution = _checks.floats("test_distribution", values, 1).copy()
    at_least, at_most = quantile if isinstance(quantile, list | tuple) else (None, quantile)
    if stored.get("status") not in (None, "normal"):
        fields["reason"] = f"pyCSEP gives it the status {stored['status']!r}"
    return foreign_result(fields, statistic, distribution, at_most, at_least)
