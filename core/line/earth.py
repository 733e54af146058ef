"""Points on the WGS 84 ellipsoid, and between those of a route."""

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats

_RADIUS_M, _ECCENTRICITY_SQUARED = 6_378_137.0, 6.69437999014e-3


def in_space_m(latitude_deg: Floats, longitude_deg: Floats) -> Floats:
    """Earth-centred x, y and z, as three rows. Over a few km, the straight distance is that on the ground."""
    latitude, longitude = np.radians(latitude_deg), np.radians(longitude_deg)
    sine = np.sin(latitude)
    normal_m = _RADIUS_M / np.sqrt(1 - _ECCENTRICITY_SQUARED * sine**2)
    ring_m = normal_m * np.cos(latitude)
    return np.stack(
        [ring_m * np.cos(longitude), ring_m * np.sin(longitude), normal_m * (1 - _ECCENTRICITY_SQUARED) * sine]
    )


def apart_m(one: Floats, other: Floats) -> Floats:
    """Between points that `in_space_m` gives."""
    return np.sqrt(((one - other) ** 2).sum(axis=0))


def along(at_m: ArrayLike, distance_m: Floats, latitude_deg: Floats, longitude_deg: Floats) -> tuple[Floats, Floats]:
    """The latitude and longitude at these distances on a route, which may cross 180°. Past an end, that end's."""
    at_m = np.asarray(at_m, dtype=float)
    east_deg = np.interp(at_m, distance_m, np.unwrap(longitude_deg, period=360))
    return np.interp(at_m, distance_m, latitude_deg), east_deg - 360 * np.round(east_deg / 360)
