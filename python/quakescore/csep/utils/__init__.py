"""pyCSEP's utilities."""

from collections.abc import Iterable, Mapping
from typing import Any

from quakescore.csep import _install

_MODULES = (
    "basic_types",
    "calc",
    "comcat",
    "constants",
    "datasets",
    "plots",
    "readers",
    "scaling_relationships",
    "stats",
    "time_utils",
)


def keys_in_dict(adict: Mapping[Any, Any], keys: Iterable[Any]) -> list[Any]:
    """Those of `keys` that a mapping has."""
    return [key for key in keys if key in adict]


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return _install.load(f"csep.utils.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
