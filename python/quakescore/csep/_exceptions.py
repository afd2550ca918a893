"""pyCSEP's exceptions. They are here so that `utils` can raise them without importing `core`."""

from quakescore.errors import QuakescoreError


class CSEPException(QuakescoreError):
    """A general fault."""


class CSEPSchedulerException(QuakescoreError):
    """Something that a step needs, such as a region, is missing."""


class CSEPEvaluationException(QuakescoreError):
    """A test cannot be run."""


class CSEPCatalogException(QuakescoreError):
    """A catalog cannot do what was asked."""


class CSEPIOException(QuakescoreError):
    """A file cannot be read."""


class CSEPValueException(QuakescoreError):
    """A value is wrong."""
