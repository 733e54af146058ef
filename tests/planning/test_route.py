import json
import zipfile
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pyogrio
import pytest

from pigtrail.app import query, run_project
from pigtrail.app.reports.files import line_summaries
from pigtrail.app.reports.maps import map_writers
from pigtrail.app.store.database import reading
from pigtrail.core.findings import Findings
from pigtrail.planning import surroundings
from pigtrail.planning.route.positions import locate, thinned
from tests.helpers import PIPE, line_settings, make_project

UTM_15 = 'crs = "EPSG:32615"'
TRICK = '<b onclick="x">A & B</b> ]]> $[name]'


def on_grid(latitude_deg, longitude_deg, meridian_deg=-93, scale=0.9996, origin_deg=0, false_easting_m=5e5):
    """Transverse Mercator by its series, with the meridian's arc by quadrature. It shares nothing with pyproj."""
    a, e2, phi = 6378137, 0.00669438, np.radians(np.atleast_1d(latitude_deg))
    nodes, weights = np.polynomial.legendre.leggauss(20)
    half = (phi - np.radians(origin_deg))[:, None] / 2
    arc = (a * (1 - e2) / (1 - e2 * np.sin(phi[:, None] - half + half * nodes) ** 2) ** 1.5 * half) @ weights
    n, t, c = a / np.sqrt(1 - e2 * np.sin(phi) ** 2), np.tan(phi) ** 2, e2 / (1 - e2) * np.cos(phi) ** 2
    x = np.radians(longitude_deg - meridian_deg) * np.cos(phi)
    east = n * (x + (1 - t + c) * x**3 / 6 + (5 - 18 * t + t**2) * x**5 / 120)
    north = arc + n * np.tan(phi) * (x**2 / 2 + (5 - t + 9 * c) * x**4 / 24)
    return false_easting_m + scale * east, scale * north


def eastward(at_m, longitude_deg=-92.0):
    """Along 42° north, where a degree of longitude is 82,851 m."""
    at_m = np.asarray(at_m, dtype=float)
    return np.full(len(at_m), 42.0), longitude_deg + at_m / 82_851


def welds(count=100, longitude_deg=-92.0):
    at_m = 12.0 * np.arange(count)
    latitude, longitude = eastward(at_m, longitude_deg)
    rows = {"distance_m": at_m, "latitude_deg": latitude, "longitude_deg": longitude, "kind": "girth_weld"}
    return pd.DataFrame(rows).assign(feature_id=[f"a:2020-01-01:{row}" for row in range(count)])


def gridded(rows, factor=1.0, **grid):
    easting, northing = on_grid(rows.pop("latitude_deg"), rows.pop("longitude_deg").to_numpy(), **grid)
    return rows.assign(easting_m=factor * easting, northing_m=factor * northing)


def located(rows, settings="", defects_m=(606.0,)):
    findings, defects = Findings(), pd.DataFrame({"defect_id": list(map(str, defects_m)), "distance_m": defects_m})
    found = locate(defects, rows, rows, "a", line_settings(settings), findings)
    return found.summary["route_status"], found.tables, findings.review


def metres_off(latitude, longitude, at_m, start_deg=-92.0):
    return np.hypot(111_073 * (latitude - 42), 82_851 * ((longitude - start_deg + 180) % 360 - 180) - at_m)


def written(folder, out, line_id):
    with reading(folder) as results:
        writers = map_writers(results, next(row for row in line_summaries(results) if row["line_id"] == line_id))
        for name, write in writers.items():
            write(out / name)
    return list(writers)


def read_by_gdal(path):
    """Each feature's fields, and a point's longitude and latitude from its well-known binary."""
    layers = []
    for layer, _ in pyogrio.list_layers(path):
        meta, _, shapes, fields = pyogrio.raw.read(path, layer=layer, force_2d=True)
        points = [np.frombuffer(shape[5:], "<f8") if len(shape) == 21 else [np.nan] * 2 for shape in shapes]
        rows = pd.DataFrame(dict(zip(map(str.lower, meta["fields"]), fields, strict=True)))
        layers.append(rows.join(pd.DataFrame(points, columns=["longitude", "latitude"])))
    return pd.concat(layers, ignore_index=True)


def test_gdal_reads_both_maps_with_points_in_their_place_and_text_as_text(tmp_path):
    rows = [(12.0 * n, "Girth Weld", None, None, None) for n in range(30)]
    rows += [(100.0, "Metal Loss", 75, 300, TRICK), (200.0, "Valve", None, None, TRICK)]
    run = pd.DataFrame(rows, columns=["Distance (m)", "Type", "Depth (%)", "Length (mm)", "Comment"])
    run["Easting (m)"], run["Northing (m)"] = on_grid(*eastward(run["Distance (m)"]))
    run.loc[30, ["Easting (m)", "Northing (m)"]] = None
    make_project(tmp_path, {"a/2020-01-01.csv": run.to_csv(index=False)}, f"[lines.a]\n{PIPE}{UTM_15}")
    assert run_project(tmp_path, reports=False).failures == []
    assert written(tmp_path, tmp_path, "a") == ["a.geojson", "a.kmz"]
    for name in ("a.geojson", "a.kmz"):
        things = read_by_gdal(tmp_path / name).set_index("kind")
        assert sorted(things.index) == ["defect", "dig", "marker", "route", "segment"]
        points = things.loc[["dig", "defect", "marker"]]
        assert metres_off(points["latitude"], points["longitude"], np.array([100, 100, 200])).max() < 0.1
        assert points["comment"].tolist()[1:] == [TRICK, TRICK]
        assert points["dig_id"]["dig"] == points["dig_id"]["defect"] == query(tmp_path, "FROM digs")["dig_id"].item()
    kml = ElementTree.fromstring(zipfile.ZipFile(tmp_path / "a.kmz").read("doc.kml"))
    balloons = "".join(node.text for node in kml.findall(".//{*}Placemark/{*}description"))
    assert "&lt;b onclick" in balloons
    assert "<b onclick" not in balloons
    assert "$[" not in balloons
    on_sheet = query(tmp_path, "FROM dig_defects")
    assert metres_off(on_sheet["latitude_deg"], on_sheet["longitude_deg"], 100).item() < 0.1


def test_the_example_has_a_map_of_each_inspected_line_with_segments_by_probability(example, tmp_path):
    assert written(example, tmp_path, "spur") == []
    for line_id in ("north", "south"):
        written(example, tmp_path, line_id)
        features = json.loads((tmp_path / f"{line_id}.geojson").read_text("utf-8"))["features"]
        things = pd.DataFrame(feature["properties"] for feature in features)
        for kind, table in (("dig", "digs"), ("defect", "repair_priority"), ("segment", "segments")):
            assert (things["kind"] == kind).sum() == len(query(example, f"FROM {table} WHERE line_id = '{line_id}'"))
        segments = things[things["kind"] == "segment"]
        bands = np.floor(np.log10(segments["pf_year_1"])).clip(-6, -2)
        assert segments.groupby(bands)["stroke"].nunique().eq(1).all()
        assert segments["stroke"].nunique() == bands.nunique()


def test_a_grid_in_survey_feet_is_not_metres_out():
    # Illinois East, on NAD83. The export's feet were read as 0.3048 m.
    grid = {"meridian_deg": -88 - 1 / 3, "scale": 0.999975, "origin_deg": 36 + 2 / 3, "false_easting_m": 3e5}
    _, tables, _ = located(gridded(welds(longitude_deg=-88), 0.3048 * 3937 / 1200, **grid), 'crs = "EPSG:3435"')
    found = tables["defect_positions"]
    assert metres_off(found["latitude_deg"], found["longitude_deg"], 606, -88).item() < 0.1


def swapped(rows, one, other):
    return rows.rename(columns={one: other, other: one})


@pytest.mark.parametrize(
    ("rows", "settings", "status", "words"),
    [
        (gridded(welds()), "", "needs_crs", "Set lines.a.crs"),
        (gridded(welds()), 'crs = "EPSG:999999"', "needs_crs", 'lines.a.crs = "EPSG:999999" is not a known'),
        (gridded(welds()), 'crs = "EPSG:4326"', "needs_crs", "has no eastings"),
        (swapped(gridded(welds()), "easting_m", "northing_m"), UTM_15, "refused", "would fit if swapped"),
        (swapped(welds(longitude_deg=7), "latitude_deg", "longitude_deg"), "", "refused", "would fit if swapped"),
        (gridded(welds()), 'crs = "EPSG:27700"', "refused", "outside the area"),
        (pd.concat([gridded(welds())[:60], gridded(welds(), meridian_deg=-90)[60:]]), UTM_15, "refused", "they jump"),
        (welds().eval("distance_m = distance_m / 0.3048"), "", "refused", "covers 30 m of ground"),
        (welds().assign(longitude_deg=-92.0), "", "refused", "covers 0 m of ground"),
        (welds().assign(latitude_deg=np.nan), "", "too_few", "may be swapped"),
    ],
)
def test_coordinates_that_cannot_be_trusted_give_no_route_and_say_why(rows, settings, status, words):
    found, tables, review = located(rows, settings)
    assert (found, len(tables["route"]), len(tables["defect_positions"])) == (status, 0, 0)
    assert words in review["reason"].item()


def test_a_stray_point_is_named_and_left_out_and_zeros_are_no_position():
    rows = welds()
    rows.loc[[0, 50], "latitude_deg"] = 42.01
    rows.loc[70, ["latitude_deg", "longitude_deg"]] = 0
    status, tables, review = located(rows)
    assert (status, review["feature_id"].tolist()) == ("mapped", ["a:2020-01-01:0", "a:2020-01-01:50"])
    found = tables["defect_positions"]
    assert metres_off(found["latitude_deg"], found["longitude_deg"], 606).item() < 0.1


def test_a_rough_survey_is_accepted_and_a_sparse_one_gives_approximate_places_only_between_its_ends():
    rough = welds()
    rough[["latitude_deg", "longitude_deg"]] += np.random.default_rng(0).normal(0, 3e-5, (100, 2))
    assert located(rough)[0] == "mapped"
    found = located(welds()[::40], defects_m=(606.0, 1100.0))[1]["defect_positions"]
    assert found[["defect_id", "position_from"]].to_numpy().tolist() == [["606.0", "approximate"]]


def test_a_route_can_cross_the_date_line():
    rows = welds(longitude_deg=179.9927)
    rows["longitude_deg"] = (rows["longitude_deg"] + 180) % 360 - 180
    found = located(rows)[1]["defect_positions"]
    assert metres_off(found["latitude_deg"], found["longitude_deg"], 606, 179.9927).item() < 0.1


def test_an_earlier_run_gives_the_route_on_the_current_odometer():
    earlier = welds().assign(run_id="a:2020-01-01", inspected_on=pd.Timestamp("2020"))
    later = earlier[["kind"]].assign(run_id="a:2025-01-01", inspected_on=pd.Timestamp("2025"), distance_m=5.0)
    aligned = earlier[["feature_id"]].assign(aligned_m=earlier["distance_m"] + 40)
    around = surroundings(pd.concat([earlier, later], ignore_index=True).assign(finds_metal_loss=True), aligned)
    found = located(around)[1]["defect_positions"]
    assert metres_off(found["latitude_deg"], found["longitude_deg"], 566).item() < 0.1


def test_a_thinned_route_is_short_and_within_a_metre():
    at_m = np.arange(0, 20_000, 0.2)
    north_m = 300 * np.sin(at_m / 700)
    kept = thinned(np.stack([at_m, 42 + north_m / 111_073, eastward(at_m)[1]]))
    assert len(kept) < 400
    assert np.abs(np.interp(at_m, at_m[kept], north_m[kept]) - north_m).max() < 0.6
