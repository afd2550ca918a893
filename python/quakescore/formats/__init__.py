"""Reading and writing files. Readers tell the format from the content, and `write` from the name.

Every format may be packed with gzip.
"""

from quakescore.formats._reading import (
    read_catalog,
    read_catalog_forecast,
    read_forecast,
    read_result,
)
from quakescore.formats._writing import write

__all__ = ["read_catalog", "read_catalog_forecast", "read_forecast", "read_result", "write"]
