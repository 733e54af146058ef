"""Converts eastings and northings to WGS 84. pyproj is imported only here and on use, and never downloads a grid."""

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats, Mask
from ...core.errors import SettingsError
from ...core.units import M

# A line may keep its grid for some way into the next zone.
_MARGIN_DEG = 3.0
_FIX = 'Write the map grid of the exports\' eastings and northings, for example: crs = "EPSG:32615"'


@dataclass(frozen=True)
class Converted:
    """A point is NaN if it lies far outside the area that the grid is for. `method` says how it was done."""

    latitude_deg: Floats
    longitude_deg: Floats
    method: str


def from_grid(easting_m: Floats, northing_m: Floats, crs: str) -> Converted:
    """Raises SettingsError unless `crs` names a map grid."""
    import pyproj
    from pyproj.exceptions import ProjError

    pyproj.network.set_network_enabled(False)
    try:
        grid = pyproj.CRS.from_user_input(crs)
        if not grid.is_projected:
            raise SettingsError(f'crs = "{crs}" is {grid.name}, which has no eastings and northings.', fix=_FIX)
        transformer = pyproj.Transformer.from_crs(grid.to_2d(), "EPSG:4326", always_xy=True)
    except ProjError:
        raise SettingsError(f'crs = "{crs}" is not a known map grid.', fix=_FIX) from None
    # An export's feet were read as international ones. On a grid in survey feet, that would be metres out.
    unit_m = grid.axis_info[0].unit_conversion_factor
    unit_m = M["ft"] if np.isclose(unit_m, M["ft"], rtol=1e-4) else unit_m
    # As lists, a single point is not taken for a scalar.
    given = [(values / unit_m).tolist() if len(values) == 1 else values / unit_m for values in (easting_m, northing_m)]
    longitude_deg, latitude_deg = map(np.array, transformer.transform(given[0], given[1]))
    is_sound = np.isfinite(latitude_deg) & np.isfinite(longitude_deg)
    latitude_deg[~is_sound] = longitude_deg[~is_sound] = np.nan
    if grid.area_of_use:
        is_sound = _is_within(latitude_deg, longitude_deg, *grid.area_of_use.bounds)
        latitude_deg[~is_sound] = longitude_deg[~is_sound] = np.nan
    try:
        accuracy_m = transformer.get_last_used_operation().accuracy
    except ProjError:
        accuracy_m = transformer.accuracy
    shift = f" (its shift to WGS 84 is good to {accuracy_m:g} m)" if accuracy_m > 0 else ""
    shift = " (no shift to WGS 84 is known for its datum, so they may be far out)" if accuracy_m < 0 else shift
    return Converted(latitude_deg, longitude_deg, f"eastings and northings on {grid.name}{shift}")


def _is_within(latitude: Floats, longitude: Floats, west: float, south: float, east: float, north: float) -> Mask:
    width = (east - west) % 360 or 360
    is_between = (longitude - west + _MARGIN_DEG) % 360 <= width + 2 * _MARGIN_DEG
    return is_between & (latitude >= south - _MARGIN_DEG) & (latitude <= north + _MARGIN_DEG)
