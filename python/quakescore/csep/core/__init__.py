"""pyCSEP's regions, catalogs, forecasts and evaluations."""

from quakescore.csep.core import (
    binomial_evaluations,
    brier_evaluations,
    catalog_evaluations,
    catalogs,
    exceptions,
    forecasts,
    poisson_evaluations,
    regions,
    repositories,
)

__all__ = [
    "binomial_evaluations",
    "brier_evaluations",
    "catalog_evaluations",
    "catalogs",
    "exceptions",
    "forecasts",
    "poisson_evaluations",
    "regions",
    "repositories",
]
