"""Points at a distance on the WGS 84 ellipsoid."""

from __future__ import annotations

import numpy as np

from quakescore._checks import Floats

_RADIUS, _FLATTENING = 6_378_137.0, 1 / 298.257223563


def destinations(lon: float, lat: float, azimuths: Floats, metres: float) -> Floats:
    """A (lon, lat) for each azimuth, by integrating the geodesic's equations."""
    from scipy.integrate import solve_ivp

    squared = _FLATTENING * (2 - _FLATTENING)

    def slope(_distance: float, state: Floats) -> Floats:
        _, latitude, azimuth = state.reshape(3, -1)
        shrink = 1 - squared * np.sin(latitude) ** 2
        east = np.sin(azimuth) * np.sqrt(shrink) / np.cos(latitude)
        return np.concatenate(
            [east, np.cos(azimuth) * shrink**1.5 / (1 - squared), east * np.sin(latitude)]
        )

    start = np.radians(np.broadcast_arrays(lon, lat, azimuths)).ravel()
    end = solve_ivp(slope, (0, metres / _RADIUS), start, rtol=1e-11, atol=1e-13).y[:, -1]
    points: Floats = np.degrees(end.reshape(3, -1)[:2].T)
    return points
