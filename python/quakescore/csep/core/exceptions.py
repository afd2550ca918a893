"""pyCSEP's exceptions."""

from quakescore.csep._exceptions import (
    CSEPCatalogException,
    CSEPEvaluationException,
    CSEPException,
    CSEPIOException,
    CSEPSchedulerException,
    CSEPValueException,
)

__all__ = [
    "CSEPCatalogException",
    "CSEPEvaluationException",
    "CSEPException",
    "CSEPIOException",
    "CSEPSchedulerException",
    "CSEPValueException",
]
