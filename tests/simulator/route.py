"""Lays a simulated run along an invented route."""

import numpy as np
import pyproj


def with_route(run, tool, easting_m, northing_m, heading_deg, seed=0, crs="EPSG:32615"):
    """`run` with each row's coordinates, on the grid and in degrees. The route has a bend now and then."""
    rng = np.random.default_rng(seed)
    true_m = (run["distance_m"] - tool.odometer_start_m) / tool.odometer_scale
    legs_m = rng.uniform(150, 450, int(true_m.max() / 150) + 2)
    heading = np.radians(heading_deg + np.append(0, rng.uniform(-40, 40, len(legs_m) - 1)))
    bends_m = np.append(0, np.cumsum(legs_m)) - 10
    east_m, north_m = (
        start + np.interp(true_m, bends_m, np.append(0, np.cumsum(legs_m * part(heading))))
        for start, part in ((easting_m, np.sin), (northing_m, np.cos))
    )
    longitude, latitude = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True).transform(east_m, north_m)
    return run.assign(easting_m=east_m, northing_m=north_m, latitude_deg=latitude, longitude_deg=longitude)
