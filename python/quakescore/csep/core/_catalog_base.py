"""What pyCSEP's catalogs share: a mutable array of events, and perhaps a region."""

from __future__ import annotations

import copy
import datetime as dt
import importlib
import itertools
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from quakescore import _checks
from quakescore._checks import Floats
from quakescore.csep import _bridge, _install
from quakescore.csep._exceptions import CSEPCatalogException, CSEPSchedulerException
from quakescore.csep.core import _filters, repositories
from quakescore.csep.core._regions import CartesianGrid2D
from quakescore.csep.utils import readers, time_utils
from quakescore.csep.utils.calc import bin1d_vec, discretize
from quakescore.csep.utils.constants import CSEP_MW_BINS
from quakescore.errors import ArgumentTypeError
from quakescore.evaluations._b_value import b_value
from quakescore.forecasts import Completeness
from quakescore.formats import csep_csv
from quakescore.formats._output import csv_text, write_atomically

_STORED = (
    "filename",
    "catalog_id",
    "format",
    "name",
    "compute_stats",
    "filters",
    "metadata",
    "date_accessed",
)


class AbstractBaseCatalog:
    """Events in a structured array. Subclasses set `dtype`, or override the `get_` methods."""

    dtype: Any = None
    start_time: Any
    end_time: Any

    def __init__(
        self,
        filename: Any = None,
        data: Any = None,
        catalog_id: Any = None,
        format: Any = None,
        name: Any = None,
        region: Any = None,
        compute_stats: bool = True,
        filters: Any = None,
        metadata: Any = None,
        date_accessed: Any = None,
    ) -> None:
        self.filename, self.catalog_id, self.format, self.name = filename, catalog_id, format, name
        self.region, self.compute_stats = region, compute_stats
        self.filters, self.metadata = filters or [], metadata or {}
        self.date_accessed = date_accessed or time_utils.utc_now_datetime()
        self.catalog = data

    def __eq__(self, other: object) -> bool:
        return isinstance(other, AbstractBaseCatalog) and self.to_dict() == other.to_dict()

    def __str__(self) -> str:
        self.update_catalog_stats()
        facts = vars(self)
        ranges = [
            f"{name}: {facts[f'min_{name}']} to {facts[f'max_{name}']}"
            for name in ("latitude", "longitude", "magnitude")
        ]
        lines = [
            f"name: {self.name}",
            f"events: {self.event_count}",
            f"time: {self.start_time} to {self.end_time}",
            *ranges,
        ]
        return "".join(f"\n  {line}" for line in lines) + "\n"

    @property
    def catalog(self) -> Any:
        """The array of events. A list of tuples may be assigned."""
        return self._catalog

    @catalog.setter
    def catalog(self, events: Any) -> None:
        if isinstance(events, str):
            raise ArgumentTypeError("data must be an array or a list of events, not a string")
        if not (events is None or isinstance(events, np.ndarray)):
            rows = [
                (str(event[0]).encode() if isinstance(event[0], str) else event[0], *event[1:])
                for event in events
            ]
            events = np.array(rows, self.dtype)
        self._catalog = events
        if self.compute_stats and events is not None:
            self.update_catalog_stats()

    @property
    def data(self) -> Any:
        """The array of events."""
        return self._catalog

    @property
    def event_count(self) -> int:
        """The number of events."""
        return self.get_number_of_events()

    def get_number_of_events(self) -> int:
        """The number of events."""
        return 0 if self.catalog is None else len(self.catalog)

    def get_event_ids(self) -> Any:
        """The ids."""
        return self._column("id")

    def get_epoch_times(self) -> Any:
        """The times, in milliseconds since 1970."""
        return self._column("origin_time")

    def get_magnitudes(self) -> Any:
        """The magnitudes."""
        return self._column("magnitude")

    def get_latitudes(self) -> Any:
        """The latitudes."""
        return self._column("latitude")

    def get_longitudes(self) -> Any:
        """The longitudes."""
        return self._column("longitude")

    def get_depths(self) -> Any:
        """The depths."""
        return self._column("depth")

    def _column(self, name: str) -> Any:
        return np.empty(0) if self.catalog is None else self.catalog[name]

    def get_datetimes(self) -> list[Any]:
        """The times, as datetimes in UTC."""
        return [time_utils.epoch_time_to_utc_datetime(time) for time in self.get_epoch_times()]

    def get_cumulative_number_of_events(self) -> Floats:
        """1, 2 and so on, for each event."""
        return np.arange(1.0, self.event_count + 1)

    def get_bbox(self) -> Floats:
        """The west, east, south and north of the events."""
        return np.array(
            [
                end(values)
                for values in (self.get_longitudes(), self.get_latitudes())
                for end in (np.min, np.max)
            ]
        )

    def length_in_seconds(self) -> float:
        """The time from the first event to the last."""
        return float(np.ptp(self.get_epoch_times())) / 1000

    def update_catalog_stats(self) -> None:
        """Sets `min_magnitude`, `start_time` and the like from the events."""
        columns = {
            "magnitude": self.get_magnitudes(),
            "latitude": self.get_latitudes(),
            "longitude": self.get_longitudes(),
        }
        for name, values in columns.items():
            vars(self)[f"min_{name}"], vars(self)[f"max_{name}"] = _ends(values)
        self.start_time, self.end_time = map(
            time_utils.epoch_time_to_utc_datetime, _ends(self.get_epoch_times())
        )

    def filter(self, statements: Any = None, in_place: bool = True) -> Self:
        """Keeps the events that meet statements such as "magnitude >= 4.95", or else `filters`."""
        if not (statements or self.filters):
            raise CSEPCatalogException(
                "there is nothing to filter by: give statements or set filters"
            )
        self.filters = statements or self.filters
        return self._keeping(_filters.passing(self.catalog, self.filters), in_place)

    def filter_spatial(
        self, region: Any = None, update_stats: bool = False, in_place: bool = True
    ) -> Self:
        """Binds the catalog to a region, and keeps the events in it."""
        self.region = self.region if region is None else region
        if self.region is None:
            raise CSEPCatalogException("there is no region to filter by: give one or set region")
        return self._keeping(
            _bridge.locate(self.region, self.get_longitudes(), self.get_latitudes()) >= 0, in_place
        )

    def apply_mct(self, m_main: float, event_epoch: int, mc: float = 2.5) -> Self:
        """Drops the events below the completeness after a mainshock, while that is above `mc`."""
        events, rule = (
            _bridge.catalog_of(self),
            Completeness(np.datetime64(int(event_epoch), "ms"), m_main),
        )
        return self._keeping(
            rule.keeps(events) | rule.keeps(events._with(magnitude=np.full(len(events), mc))), True
        )

    def _keeping(self, keep: NDArray[np.bool_], in_place: bool) -> Self:
        kept = self if in_place else copy.copy(self)
        if not (in_place and keep.all()):
            kept.catalog = self.catalog[keep]
        return kept

    def get_spatial_idx(self) -> Any:
        """Each event's cell. One outside the region is a `ValueError`."""
        if self.region is None:
            raise CSEPSchedulerException("the catalog has no region to bin its events on")
        return _bridge.inside(
            _bridge.locate(self.region, self.get_longitudes(), self.get_latitudes())
        )

    def get_mag_idx(self) -> Any:
        """Each event's bin among the region's magnitudes, or -1."""
        return bin1d_vec(self.get_magnitudes(), self._edges(None, None), right_continuous=True)

    def spatial_counts(self) -> Floats:
        """The events in each cell."""
        return np.bincount(self.get_spatial_idx(), minlength=self.region.num_nodes).astype(float)

    def spatial_event_probability(self) -> Floats:
        """1 for each cell with events, and 0 for the others."""
        return self.spatial_counts().clip(0, 1)

    def magnitude_counts(
        self, mag_bins: Any = None, tol: float | None = None, retbins: bool = False
    ) -> Any:
        """The events in each magnitude bin. Those below the first are in none."""
        edges = self._edges(mag_bins, CSEP_MW_BINS)
        places = bin1d_vec(self.get_magnitudes(), edges, tol, right_continuous=True)
        counts = np.bincount(places[places >= 0], minlength=len(edges)).astype(float)
        return (edges, counts) if retbins else counts

    def spatial_magnitude_counts(self, mag_bins: Any = None, tol: float | None = None) -> Floats:
        """The events in each cell and magnitude bin. One outside them is a `ValueError`."""
        cells, edges = self.get_spatial_idx(), self._edges(mag_bins, None)
        places = _bridge.inside(
            bin1d_vec(self.get_magnitudes(), edges, tol, right_continuous=True), "magnitudes"
        )
        counts = np.zeros((self.region.num_nodes, len(edges)))
        np.add.at(counts, (cells, places), 1)
        return counts

    def _edges(self, given: Any, default: Any) -> Any:
        for edges in (given, getattr(self.region, "magnitudes", None), default):
            if edges is not None:
                return edges
        raise CSEPCatalogException(
            "there are no magnitude bins: give mag_bins, or a region that has them"
        )

    def get_bvalue(self, mag_bins: Any = None, return_error: bool = True) -> Any:
        """The b-value of the binned magnitudes, perhaps with its standard error, or None."""
        edges = self._edges(mag_bins, CSEP_MW_BINS)
        estimate = b_value(
            discretize(self.get_magnitudes(), edges, right_continuous=True), edges[1] - edges[0]
        )
        return estimate if return_error or estimate is None else estimate[0]

    def get_csep_format(self) -> Any:
        """The same events as a `CSEPCatalog`."""
        labels = {
            name: getattr(self, name) for name in ("filename", "catalog_id", "name", "region")
        }
        kind = importlib.import_module("quakescore.csep.core.catalogs").CSEPCatalog
        return kind(data=_bridge.events_of(_bridge.catalog_of(self)), format="csep", **labels)

    def to_dict(self) -> dict[str, Any]:
        """Its attributes, with the events as lists."""
        fields = {
            name: value.to_dict() if hasattr(value, "to_dict") else value
            for name, value in vars(self).items()
            if name != "_catalog"
        }
        rows = [] if self.catalog is None else self.catalog.tolist()
        return fields | {
            "catalog": [
                [x.decode(errors="replace") if isinstance(x, bytes) else x for x in row]
                for row in rows
            ]
        }

    @classmethod
    def from_dict(cls, adict: dict[str, Any], **kwargs: Any) -> Self:
        """The catalog that `to_dict` gave this for."""
        fields = {name: adict[name] for name in _STORED if name in adict}
        if isinstance(fields.get("date_accessed"), str):
            fields["date_accessed"] = dt.datetime.fromisoformat(fields["date_accessed"])
        if "dh" in (adict.get("region") or ()):
            fields["region"] = CartesianGrid2D.from_dict(adict["region"])
        return cls(data=adict.get("catalog"), **fields | kwargs)

    def to_dataframe(self, with_datetime: bool = False) -> Any:
        """A pandas frame, with each event's cell and magnitude bin if there is a region."""
        pandas = _checks.extra("pandas", "pandas", "to_dataframe")
        frame = pandas.DataFrame(self.catalog.astype(self.catalog.dtype.newbyteorder("=")))
        frame["counts"], frame["catalog_id"] = 1, self.catalog_id
        if with_datetime:
            frame["datetime"] = pandas.to_datetime(frame["origin_time"], unit="ms", utc=True)
            frame.index = frame["datetime"]
        if self.region is not None:
            frame["region_id"] = self.get_spatial_idx()
            if getattr(self.region, "magnitudes", None) is not None:
                frame["mag_id"] = self.get_mag_idx()
        return frame

    @classmethod
    def from_dataframe(cls, df: Any, **kwargs: Any) -> Self:
        """The catalog of a frame that has a column for each field of `dtype`."""
        if "catalog_id" in df and len(df):
            kwargs.setdefault("catalog_id", df["catalog_id"].tolist()[0])
        return cls(data=list(zip(*(df[name] for name in cls.dtype.names), strict=True)), **kwargs)

    @classmethod
    def load_catalog(cls, filename: Any, loader: Any = readers.csep_ascii, **kwargs: Any) -> Self:
        """The catalog of the events that `loader(filename)` lists."""
        if loader is readers.csep_ascii:
            events, number = readers.csep_ascii(filename, return_catalog_id=True)
            kwargs.setdefault("catalog_id", number)
            return cls(data=events, **kwargs)
        return cls(data=loader(filename), **kwargs)

    @classmethod
    def load_json(cls, filename: Any, **kwargs: Any) -> Self:
        """The catalog that `write_json` wrote."""
        loaded: Self = repositories.load_json(cls, filename)
        vars(loaded).update(kwargs)
        return loaded

    def write_json(self, filename: Any) -> None:
        """Writes `to_dict` as JSON."""
        repositories.write_json(self, filename)

    def write_ascii(
        self,
        filename: Any,
        write_header: bool = True,
        write_empty: bool = True,
        append: bool = False,
        id_col: str = "id",
    ) -> None:
        """Writes CSEP CSV. With `write_empty`, an empty catalog with an id gets a marker row."""
        events = _bridge.catalog_of(self)
        if len(events) and id_col != "id" and id_col in self.catalog.dtype.names:
            events = events._with(id=self.catalog[id_col])
        rows = [
            (*row[:5], self.catalog_id, row[6])
            for row in itertools.islice(csep_csv.rows_of(events), 1, None)
        ]
        if not rows and write_empty and self.catalog_id is not None:
            rows = [(*[None] * 5, self.catalog_id, None)]
        text = csv_text([csep_csv.HEADER] * write_header + rows)
        if append:
            with Path(filename).open("a", encoding="utf-8", newline="") as file:
                file.write("".join(text))
        else:
            write_atomically(filename, text)

    def plot(
        self,
        ax: Any = None,
        show: bool = False,
        extent: Any = None,
        set_global: bool = False,
        **kwargs: Any,
    ) -> Any:
        """Draws the events on a map."""
        return plots().plot_catalog(
            self, ax=ax, show=show, extent=extent, set_global=set_global, **kwargs
        )

    def plot_magnitude_versus_time(self, ax: Any = None, show: bool = False, **kwargs: Any) -> Any:
        """Draws each event's magnitude at its time."""
        return plots().plot_magnitude_versus_time(self, ax=ax, show=show, **kwargs)


def plots() -> Any:
    """The module of plots, loaded on first use."""
    return _install.load("csep.plots")


def _ends(values: Any) -> tuple[Any, Any]:
    return (np.min(values).item(), np.max(values).item()) if len(values) else (None, None)
