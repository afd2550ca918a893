"""A search of ComCat or another FDSN service. Details and products of events are not provided."""

from __future__ import annotations

import datetime as dt
from collections.abc import Mapping
from types import SimpleNamespace
from typing import Any

import numpy as np

from quakescore import _times
from quakescore.catalog import Catalog
from quakescore.csep import _bridge
from quakescore.csep.utils.time_utils import epoch_time_to_utc_datetime


def fetch(service: str, start: Any, end: Any, parameters: Mapping[str, Any]) -> Catalog:
    """The events from `start` to `end` inclusive, under the FDSN parameters that are given."""
    from quakescore import fdsn

    given = {name: value for name, value in parameters.items() if value is not None}
    return fdsn.fetch(
        service,
        start=start,
        end=_times.to_time("end", end) + np.timedelta64(1, "us"),
        parameters=given,
    )


def search(
    starttime: Any = None, endtime: Any = None, host: str | None = None, **parameters: Any
) -> list[Any]:
    """Events with an id, time, position, depth and magnitude; by default the last 30 days'."""
    end = endtime or dt.datetime.now(dt.UTC)
    service = "usgs" if host is None else host if "://" in host else f"https://{host}"
    events = _bridge.events_of(fetch(service, starttime or end - dt.timedelta(30), end, parameters))
    return [
        SimpleNamespace(
            id=id.decode(),
            time=epoch_time_to_utc_datetime(time),
            latitude=lat,
            longitude=lon,
            depth=depth,
            magnitude=size,
        )
        for id, time, lat, lon, depth, size in events.tolist()
    ]
