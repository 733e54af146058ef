"""A line's map as GeoJSON and as KMZ: its route, segments, digs, defects and markers. A vendor's text stays text."""

import html
import json
import re
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from xml.sax.saxutils import escape

import numpy as np

from ...core.line.earth import along
from ...core.settings.stored import from_stored
from ..store.database import Results, Row
from ..store.queries import FIRST_PF
from ..text.display import DISCLAIMER, Display
from ..text.words import URGENCIES

MAP_SUFFIXES = (".geojson", ".kmz")
# Google Earth slows to a halt with many more.
MOST_DEFECTS = 10_000
# From each probability up: the colour of a segment, and its words.
PF_BANDS = (
    (1e-2, "#b2182b", "1 in 100 or more"),
    (1e-3, "#ef6548", "from 1 in 1,000"),
    (1e-4, "#fdbb2d", "from 1 in 10,000"),
    (1e-5, "#74add1", "from 1 in 100,000"),
    (0.0, "#2c5aa0", "less"),
)
_COLOURS = {"immediate": "#b2182b", "at_once": "#ef6548", "scheduled": "#fdbb2d", "monitor": "#bbbbbb"}
_PLAIN = "#ffffff"
_FOLDERS = {"route": "Route", "segment": "Segments", "dig": "Digs", "defect": "Defects", "marker": "Markers"}
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_DECIMALS = 7

ROUTE = "SELECT distance_m, latitude_deg, longitude_deg FROM route WHERE line_id = $line ORDER BY distance_m"
_SEGMENTS = """
SELECT s.name, segment_id, start_m, end_m, safety_class, now.pf AS pf_at_inspection, later.pf AS pf_year_1,
       meets_targets_after_digs, impact_radius_m, people_in_radius, risk_cost, risk_people
FROM segments s
LEFT JOIN (SELECT segment_id, pf FROM segment_pf WHERE line_id = $line AND year = 0) now USING (segment_id)
LEFT JOIN (SELECT segment_id, pf FROM segment_pf WHERE line_id = $line AND year = 1) later USING (segment_id)
LEFT JOIN segment_plans USING (segment_id) LEFT JOIN segment_risks USING (segment_id)
WHERE s.line_id = $line ORDER BY start_m
"""
_DIGS = """
SELECT 'Dig ' || dig_number AS name, dig_id, dig_number, urgency, basis, due_date, required_by, start_m, end_m,
       defects_exposed, first_defect_id, pf_removed, risk_removed_cost, risk_removed_people, risk_until,
       dig_reason AS reason, position_from, latitude_deg, longitude_deg
FROM digs g JOIN defect_positions w ON w.defect_id = g.first_defect_id WHERE g.line_id = $line ORDER BY dig_number
"""
_DEFECTS = f"""
WITH first AS (
    SELECT defect_id, rank_in_line, urgency, due_date, dig_id, position_from, latitude_deg, longitude_deg
    FROM repair_priority JOIN defect_positions USING (line_id, defect_id)
    WHERE line_id = $line ORDER BY rank_in_line LIMIT {MOST_DEFECTS}
)
SELECT defect_id AS name, defect_id, rank_in_line, urgency, due_date, dig_id, d.distance_m, d.clock_deg, f.surface,
       d.depth_pct, d.length_mm, d.rate_mm_yr, now.pf AS pf_at_inspection, f.comment, position_from,
       first.latitude_deg, first.longitude_deg
FROM first JOIN (FROM defects WHERE line_id = $line) d USING (defect_id)
JOIN (FROM features WHERE line_id = $line) f USING (feature_id)
LEFT JOIN ({FIRST_PF} FROM defect_curves WHERE line_id = $line) now USING (defect_id)
ORDER BY rank_in_line
"""
_MARKERS = """
SELECT coalesce(nullif(concat_ws(', ', reported_type, vendor_id), ''), 'Reference') AS name, feature_id, m.distance_m,
       comment, position_from, m.latitude_deg, m.longitude_deg
FROM route_markers m JOIN (FROM features WHERE line_id = $line) USING (feature_id)
WHERE m.line_id = $line ORDER BY m.distance_m, feature_id
"""


@dataclass(frozen=True)
class Mapped:
    """One thing on a map. `points` are longitude and latitude, and a single one is a point. `facts` has its `name`."""

    kind: str
    colour: str
    points: list[list[float]]
    facts: Row


def map_names(line: Row) -> list[str]:
    """The maps of a row of `line_summaries`. A line without a route has none."""
    return [line["stem"] + suffix for suffix in MAP_SUFFIXES] if line.get("route_status") == "mapped" else []


def map_writers(results: Results, line: Row, display: Display | None = None) -> dict[str, Callable[[Path], object]]:
    """What writes each of `map_names`. `display` gives the units of the KMZ's balloons; all fields are metric."""

    @cache
    def things() -> list[Mapped]:
        return list(_things(results, line))

    def geojson(path: Path) -> None:
        path.write_text(_geojson(line["line_id"], things()), encoding="utf-8", newline="\n")

    def kmz(path: Path) -> None:
        kml = _kml(line["line_id"], things(), display or Display(from_stored(line["settings"]).report.units))
        with zipfile.ZipFile(path, "w") as packed:
            # An entry of its own has a fixed date, so that the same results give the same bytes.
            packed.writestr(zipfile.ZipInfo("doc.kml"), kml, zipfile.ZIP_DEFLATED, compresslevel=3)

    return dict(zip(map_names(line), (geojson, kmz), strict=False))


def _things(results: Results, line: Row) -> Iterator[Mapped]:
    line_id = line["line_id"]
    route_m, *degrees = (column.to_numpy() for column in results.arrow(ROUTE, {"line": line_id}).columns)

    def stretch(start_m: float, end_m: float) -> list[list[float]]:
        at_m = np.concatenate([[start_m], route_m[(route_m > start_m) & (route_m < end_m)], [end_m]])
        return np.column_stack(along(at_m, route_m, *degrees)[::-1]).round(_DECIMALS).tolist()

    kinds = {"dig": _DIGS, "defect": _DEFECTS, "marker": _MARKERS}
    points = {kind: results.rows(sql, line=line_id) for kind, sql in kinds.items()}
    note = (
        f"{line['route_note']} The map has {len(points['dig']):,} of {line['digs']:,} digs, and "
        f"{len(points['defect']):,} of {line['active_defects']:,} active defects, the most urgent first."
    )
    facts = {name: line[name] for name in ("line_id", "inspected_on", "reinspect_by", "is_stale")}
    facts |= {"pf_at_inspection": line["pf"], "pf_year_1": line["pf_year_1"], "note": note}
    yield Mapped("route", _PLAIN, stretch(route_m[0], route_m[-1]), {"name": line_id} | facts)
    for row in results.rows(_SEGMENTS, line=line_id):
        if (start_m := max(row["start_m"], route_m[0])) < (end_m := min(row["end_m"], route_m[-1])):
            colour = next(colour for least, colour, _ in PF_BANDS if (row["pf_year_1"] or 0) >= least)
            yield Mapped("segment", colour, stretch(start_m, end_m), row)
    for kind, rows in points.items():
        for row in rows:
            point = [round(row.pop(name), _DECIMALS) for name in ("longitude_deg", "latitude_deg")]
            yield Mapped(kind, _COLOURS.get(row.get("urgency", ""), _PLAIN), [point], row)


def _geojson(line_id: str, things: list[Mapped]) -> str:
    """As RFC 7946, with the colours of the simplestyle convention."""

    def feature(thing: Mapped) -> str:
        if len(thing.points) == 1:
            geometry: Row = {"type": "Point", "coordinates": thing.points[0]}
            style: Row = {"marker-color": thing.colour, "marker-size": "large" if thing.kind == "dig" else "small"}
        else:
            geometry = {"type": "LineString", "coordinates": thing.points}
            style = {"stroke": thing.colour, "stroke-width": 5 if thing.kind == "segment" else 1}
        properties = {"kind": thing.kind, "line_id": line_id} | thing.facts | style
        return json.dumps({"type": "Feature", "geometry": geometry, "properties": properties}, default=str)

    features = ",\n".join(map(feature, things))
    return f'{{"type": "FeatureCollection", "name": {json.dumps(line_id)}, "features": [\n{features}\n]}}\n'


def _kml(line_id: str, things: list[Mapped], display: Display) -> str:
    bands = "; ".join(f'<font color="{colour}">{words}</font>' for _, colour, words in PF_BANDS)
    urgencies = "; ".join(f'<font color="{_COLOURS[name]}">{words}</font>' for name, words in URGENCIES.items())
    legend = f"Segments, by failure probability a year after the run: {bands}.<br/>Digs and defects: {urgencies}."
    parts = [
        '<?xml version="1.0" encoding="UTF-8"?>\n<kml xmlns="http://www.opengis.net/kml/2.2"><Document>',
        f"<name>{_xml(line_id)}</name><description>{_xml(f'{legend}<br/>{DISCLAIMER}')}</description>",
        *(_style(*key) for key in dict.fromkeys((thing.kind, thing.colour) for thing in things)),
    ]
    for kind, title in _FOLDERS.items():
        if marks := [_placemark(thing, display) for thing in things if thing.kind == kind]:
            parts += [f"<Folder><name>{title}</name>", *marks, "</Folder>"]
    return "\n".join([*parts, "</Document></kml>\n"])


def _style(kind: str, colour: str) -> str:
    shade = f"<color>ff{colour[5:7]}{colour[3:5]}{colour[1:3]}</color>"
    # A balloon reads names and fields as HTML, so it shows only the description, in which they are escaped.
    return (
        f'<Style id="{kind}-{colour[1:]}"><IconStyle>{shade}<scale>{1.2 if kind == "dig" else 0.5}</scale></IconStyle>'
        f"<LabelStyle><scale>{0 if kind == 'defect' else 0.8}</scale></LabelStyle>"
        f"<LineStyle>{shade}<width>{5 if kind == 'segment' else 1}</width></LineStyle>"
        "<BalloonStyle><text>$[description]</text></BalloonStyle></Style>"
    )


def _placemark(thing: Mapped, display: Display) -> str:
    facts = {name: value for name, value in thing.facts.items() if value is not None}
    title = facts.pop("name")
    lines = (f"{_heading(display, name)}: {_html(display.text(value, name))}" for name, value in facts.items())
    balloon = f"<b>{_html(title)}</b><br/>{'<br/>'.join(lines)}"
    fields = "".join(
        f'<Data name="{name}"><value>{_xml(value) if isinstance(value, str) else value}</value></Data>'
        for name, value in ({"kind": thing.kind} | facts).items()
    )
    coordinates = " ".join(f"{east:.{_DECIMALS}f},{north:.{_DECIMALS}f}" for east, north in thing.points)
    shape = "<Point>{}</Point>" if len(thing.points) == 1 else "<LineString><tessellate>1</tessellate>{}</LineString>"
    return (
        f"<Placemark><name>{_xml(title)}</name><description>{_xml(balloon)}</description>"
        f"<styleUrl>#{thing.kind}-{thing.colour[1:]}</styleUrl><ExtendedData>{fields}</ExtendedData>"
        f"{shape.format(f'<coordinates>{coordinates}</coordinates>')}</Placemark>"
    )


@cache
def _heading(display: Display, name: str) -> str:
    words = {"pf_year_1": "Failure probability a year on", "pf_removed": "Probability removed", "dig_id": "Dig id"}
    return display.heading(name, words.get(name))


def _html(text: str) -> str:
    """`$[` would begin one of KML's own entities."""
    return html.escape(text).replace("$", "&#36;")


def _xml(text: str) -> str:
    return escape(_NOT_XML.sub(" ", text))
