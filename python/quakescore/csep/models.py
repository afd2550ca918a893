"""pyCSEP's plain classes: results, events and polygons."""

from __future__ import annotations

from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from quakescore import _checks, _core
from quakescore._checks import Floats
from quakescore.csep import _install
from quakescore.csep._geodesic import destinations
from quakescore.csep.utils.time_utils import datetime_to_utc_epoch, epoch_time_to_utc_datetime

_RESULT_FIELDS = (
    "name",
    "sim_name",
    "obs_name",
    "obs_catalog_repr",
    "quantile",
    "observed_statistic",
    "test_distribution",
    "status",
    "min_mw",
)


class Simulation:
    """Facts about a file of simulations."""

    def __init__(
        self,
        filename: str = "",
        min_mw: float = 2.5,
        start_time: int = -1,
        sim_type: str = "",
        name: str = "",
    ) -> None:
        self.filename, self.min_mw, self.start_time = filename, min_mw, start_time
        self.sim_type, self.name = sim_type, name


class Event:
    """One earthquake, such as the mainshock of a forecast."""

    def __init__(
        self,
        id: Any = None,
        magnitude: Any = None,
        latitude: Any = None,
        longitude: Any = None,
        time: Any = None,
    ) -> None:
        self.id, self.magnitude, self.time = id, magnitude, time
        self.latitude, self.longitude = latitude, longitude

    @classmethod
    def from_dict(cls, adict: dict[str, Any]) -> Self:
        """The event that `to_dict` gave this for."""
        return cls(**{**adict, "time": epoch_time_to_utc_datetime(adict["time"])})

    def to_dict(self) -> dict[str, Any]:
        """Its fields, with the time in milliseconds since 1970."""
        fields = {
            name: getattr(self, name) for name in ("id", "magnitude", "latitude", "longitude")
        }
        return fields | {"time": datetime_to_utc_epoch(self.time)}


class EvaluationResult:
    """The outcome of a test. Any field may be assigned."""

    def __init__(
        self,
        test_distribution: Any = None,
        name: Any = None,
        observed_statistic: Any = None,
        quantile: Any = None,
        status: str = "",
        obs_catalog_repr: str = "",
        sim_name: Any = None,
        obs_name: Any = None,
        min_mw: Any = None,
    ) -> None:
        self.test_distribution, self.observed_statistic, self.quantile = (
            test_distribution,
            observed_statistic,
            quantile,
        )
        self.name, self.status, self.min_mw = name, status, min_mw
        self.obs_catalog_repr, self.sim_name, self.obs_name = obs_catalog_repr, sim_name, obs_name
        self.named_type = type(self).__name__

    def to_dict(self) -> dict[str, Any]:
        """Its fields, with the distribution as a list."""
        values = self.test_distribution
        listed = (
            values.tolist() if hasattr(values, "tolist") else list(() if values is None else values)
        )
        return {name: getattr(self, name) for name in _RESULT_FIELDS} | {
            "test_distribution": listed,
            "type": self.named_type,
        }

    @classmethod
    def from_dict(cls, adict: dict[str, Any]) -> Self:
        """The result that `to_dict` gave this for."""
        return cls(**{name: adict[name] for name in _RESULT_FIELDS if name in adict})

    def plot(self, show: bool = False, plot_args: Any = None, axes: Any = None) -> Any:
        """Draws the test's distribution with the observation."""
        return _plots().plot_distribution_test(self, axes=axes, show=show, plot_args=plot_args)


class CatalogNumberTestResult(EvaluationResult):
    """The result of the catalog-based number test."""


class CatalogPseudolikelihoodTestResult(EvaluationResult):
    """The result of the pseudo-likelihood test."""


class CatalogMagnitudeTestResult(EvaluationResult):
    """The result of a catalog-based magnitude test."""


class CatalogSpatialTestResult(EvaluationResult):
    """The result of the catalog-based spatial test."""


class CalibrationTestResult(EvaluationResult):
    """The result of the calibration test."""

    def plot(self, show: bool = False, axes: Any = None, plot_args: Any = None) -> Any:  # type: ignore[override]
        """Draws the quantiles against uniform ones."""
        return _plots().plot_calibration_test(self, axes=axes, plot_args=plot_args, show=show)


def _plots() -> Any:
    return _install.load("csep.utils.plots")


class EvaluationConfiguration:
    """A record of which evaluations were run, and of their files."""

    def __init__(
        self,
        compute_time: Any = None,
        catalog_file: Any = None,
        forecast_file: Any = None,
        n_cat: Any = None,
        eval_start_epoch: Any = None,
        eval_end_epoch: Any = None,
        git_hash: Any = None,
        evaluations: list[dict[str, Any]] | None = None,
        forecast_name: Any = None,
    ) -> None:
        self.compute_time, self.git_hash = compute_time, git_hash
        self.catalog_file, self.forecast_file, self.forecast_name = (
            catalog_file,
            forecast_file,
            forecast_name,
        )
        self.n_cat, self.eval_start_epoch, self.eval_end_epoch = (
            n_cat,
            eval_start_epoch,
            eval_end_epoch,
        )
        self.evaluations = evaluations or []

    def to_dict(self) -> dict[str, Any]:
        """Its fields."""
        return dict(vars(self))

    @classmethod
    def from_dict(cls, adict: dict[str, Any]) -> Self:
        """The record that `to_dict` gave this for."""
        return cls(**adict)

    def get_evaluation_version(self, name: str) -> Any:
        """The version of an evaluation, or None."""
        return self._entry(name).get("version")

    def get_fnames(self, name: str) -> Any:
        """The files of an evaluation, or None."""
        return self._entry(name).get("fnames")

    def update_version(self, name: str, version: Any, fnames: Any) -> None:
        """Records an evaluation, in place of any of the same name."""
        if not (entry := self._entry(name)):
            self.evaluations.append(entry)
        entry.update(name=name, version=version, fnames=fnames)

    def _entry(self, name: str) -> dict[str, Any]:
        return next((entry for entry in self.evaluations if entry["name"] == name), {})


class Polygon:
    """A polygon of (lon, lat) points, of which the first is its `origin`."""

    def __init__(self, points: Any) -> None:
        self.points, self.origin = points, points[0]

    def __str__(self) -> str:
        return str(self.origin)

    @property
    def path(self) -> Any:
        """Its outline as a Matplotlib path."""
        from matplotlib.path import Path

        return Path(self.points)

    def contains(self, points: Any) -> NDArray[np.bool_]:
        """Which of one or more (lon, lat) points are inside."""
        lon, lat = _checks.floats("points", points).reshape(-1, 2).T.copy()
        return _core.in_polygon(np.asarray(self.points, float).tolist(), lon, lat)

    def centroid(self) -> tuple[float, float]:
        """The mean of its points."""
        return float(self.get_xcoords().mean()), float(self.get_ycoords().mean())

    def get_xcoords(self) -> Floats:
        """Its longitudes."""
        return np.array([point[0] for point in self.points], float)

    def get_ycoords(self) -> Floats:
        """Its latitudes."""
        return np.array([point[1] for point in self.points], float)

    @classmethod
    def from_great_circle_radius(cls, centroid: Any, radius: float, num_points: int = 10) -> Self:
        """A closed ring of points `radius` metres from a (lon, lat), on the WGS 84 ellipsoid."""
        return cls(destinations(centroid[0], centroid[1], np.linspace(0, 360, num_points), radius))
