"""The HTML report: an index, and a page for each line. A page needs no other file, and cannot fetch one."""

import base64
import datetime as dt
import hashlib
from functools import cache
from itertools import groupby
from typing import Any

import jinja2
import pandas as pd

from ... import data
from ...core.distributions import Distribution
from ...core.line.boxes import LONGEST_JOINT_M
from ...core.settings import Line
from ...core.settings.stored import from_stored
from ...core.topics import severity_of, topic_in_words
from ...reliability import BURST_MODELS
from ..store import queries
from ..store.database import Results, Row
from ..text.actions import actions, interim_pressure
from ..text.display import DISCLAIMER, Display, counted, source_of
from ..text.formats import printable
from ..text.validation import validation_in_words
from . import page_queries
from .defect_figure import defect_figure
from .drawing import page_style
from .line_figures import alignment_figure, cost_figure, depth_figure, mode_figure, risk_figure

GENERATOR_MARK = '<meta name="generator" content="pigtrail: {}">'
# How much a page shows, so that its size does not grow with the line.
_MOST = {"repairs": 500, "digs": 10, "segments": 100, "curves": 30, "defects": 8, "problems": 20, "stretches": 300}


def index_page(results: Results, lines: list[Row]) -> str:
    """`lines` are those of `reports.line_summaries`."""
    strays = results.rows("SELECT reason FROM review WHERE line_id IS NULL")
    return _render("index", "index", Display(), lines=lines, strays=strays)


def line_page(results: Results, line: Row, display: Display) -> str:
    name, most = line["line_id"], _MOST["problems"]
    review = results.rows(page_queries.REVIEW, line=name, most=most)
    by_topic = [(topic, list(rows)) for topic, rows in groupby(review, lambda row: row["topic"])]
    runs = results.rows(page_queries.RUNS, line=name)
    modes = results.rows(queries.SEGMENT_MODES, line=name, year=line["next_year"] or 1)
    content: dict[str, Any] = {
        "actions": actions(line, display),
        "review": sorted(by_topic, key=lambda topic: -severity_of(topic[0])),
        "runs": runs,
        "rejected": results.rows(page_queries.REJECTED, line=name, most=most),
        "assumptions": results.rows("SELECT assumption FROM assumptions WHERE line_id = $line", line=name),
    }
    with page_style():
        content["modes"] = _modes(results, line, modes, display) if modes else None
        if line["status"] != "failed" and not line["as_of"]:
            content |= _assessment(results, line, runs, display)
    return _render("line", line["stem"], display, line=line, **content)


def _modes(results: Results, line: Row, modes: list[Row], display: Display) -> dict[str, Any]:
    name, most = line["line_id"], _MOST["segments"]
    curves = results.frame(page_queries.MODE_CURVES, line=name)
    hazards = results.rows(page_queries.HAZARD_INPUTS, line=name, most=most)
    return {
        "segments": modes[:most],
        "segment_count": len(modes),
        "columns": [f"pf_{mode}" for mode in curves["mode"].dropna().unique()],
        "figure": mode_figure(pd.DataFrame(modes), curves, display),
        "hazards": hazards,
        "inputs": [name for name in hazards[0] if any(row[name] is not None for row in hazards)],
    }


def _assessment(results: Results, line: Row, runs: list[Row], display: Display) -> dict[str, Any]:
    name, settings = line["line_id"], from_stored(line["settings"])
    runs = sorted(runs, key=lambda run: run["inspected_on"] == line["inspected_on"])
    dates, latest = [run["inspected_on"] for run in reversed(runs)], runs[-1]["run_id"]
    segments = results.arrow(queries.SEGMENTS, {"line": name})
    worst = segments.sort_by([("pf", "descending"), ("pf_next", "descending")])[: _MOST["segments"]].to_pylist()
    drawn = [segment["segment_id"] for segment in worst[: _MOST["curves"]]]
    curves, segments = results.frame(page_queries.SEGMENT_CURVES, segments=drawn), segments.to_pandas()
    step_m = (segments["end_m"].max() - segments["start_m"].min()) / _MOST["stretches"]
    offsets = results.frame(page_queries.OFFSETS, line=name, latest=latest, step_m=max(step_m, 1.0))
    pairs = results.frame(page_queries.DEPTH_PAIRS, line=name)
    top = results.arrow(page_queries.TOP_DEFECTS, {"line": name, "most": _MOST["defects"]})
    costs = results.frame(queries.INSPECTION_COSTS, line=name) if line["cheapest_inspection_on"] else None
    return {
        "cost_figure": None if costs is None else cost_figure(costs, settings.costs),
        "cheapest": None if costs is None else costs[costs["is_cheapest"]].iloc[0],
        "latest_allowed": None if costs is None else costs.iloc[-1],
        "digs": results.rows(queries.DIGS, line=name, first=max(_MOST["digs"], line["immediate_digs"])),
        "repairs": results.rows(
            queries.FIRST_REPAIRS, line=name, first=max(_MOST["repairs"], line["immediate_repairs"])
        ),
        "segments": worst,
        "segment_count": len(segments),
        "over_target": int(
            (
                (segments["bursts_per_km_yr"] > segments["burst_target_per_km_yr"])
                | (segments["leaks_per_km_yr"] > segments["leak_target_per_km_yr"])
            ).sum()
        ),
        "risk_figure": risk_figure(segments, curves, line, display),
        "defects": list(
            zip(
                top.to_pylist(),
                _defect_figures(results, top.to_pandas(), latest, dates, settings, display),
                strict=True,
            )
        ),
        "coverage": results.rows(f"FROM ({queries.COVERAGE}) LIMIT $most", line=name, most=_MOST["segments"]),
        "alignments": results.rows(page_queries.ALIGNMENTS, line=name),
        "alignment_figure": alignment_figure(offsets, dates, display) if len(offsets) else None,
        "depth_figure": depth_figure(pairs, dates[0], settings.sizing.depth_tolerance_pct) if len(pairs) else None,
        "validation": [
            run | {"pairs_shown": results.rows(page_queries.PAIRS, run=run["run_id"], most=_MOST["repairs"])}
            for run in results.rows(queries.VALIDATION, line=name)
        ],
        "to_measure": results.rows(queries.NEXT_MEASUREMENTS, line=name),
        "done_digs": results.rows(queries.DONE_DIGS, line=name),
        "decisions": results.rows(queries.DECISIONS, line=name),
        "rules": results.rows("FROM repair_rules WHERE line_id = $line", line=name),
        "growth": results.rows("FROM growth_fits WHERE line_id = $line", line=name),
        "settings": settings,
        "burst_model": BURST_MODELS[settings.assessment.burst_model],
        "rule_model": BURST_MODELS[settings.assessment.formula],
        "pipes": results.rows(page_queries.PIPES, line=name, most=_MOST["problems"]),
    }


def _defect_figures(
    results: Results, top: pd.DataFrame, latest: str, dates: list[dt.date], line: Line, display: Display
) -> list[str]:
    if top.empty:
        return []
    readings = results.frame(page_queries.READINGS, defects=top["defect_id"].tolist())
    near = {"line": top["line_id"].iloc[0], "latest": latest, "places_m": top["distance_m"].tolist()}
    surroundings = results.frame(page_queries.SURROUNDINGS, reach_m=LONGEST_JOINT_M, **near)
    return [
        defect_figure(top.iloc[[row]], readings[readings["defect_id"] == defect_id], surroundings, dates, line, display)
        for row, defect_id in enumerate(top["defect_id"])
    ]


def _render(template: str, stem: str, display: Display, **content: Any) -> str:
    page = _templates().get_template(f"{template}.html")
    return printable(page.render(mark=GENERATOR_MARK.format(stem), display=display, **content))


def _topic_heading(topic: str) -> str:
    words = topic_in_words(topic)
    return words[:1].upper() + words[1:]


def _factor_in_words(factor: Distribution) -> str:
    return (
        f"{factor.mean:g}, fixed" if factor.is_fixed else f"{factor.family}, mean {factor.mean:g}, COV {factor.cov:.1%}"
    )


@cache
def _templates() -> jinja2.Environment:
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(data.TEMPLATES),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    style, script = ((data.TEMPLATES / name).read_text("utf-8") for name in ("page.css", "page.js"))
    templates.globals |= {
        "style": style,
        "script": script,
        "script_hash": base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        "disclaimer": DISCLAIMER,
        "severity_of": severity_of,
        "topic_heading": _topic_heading,
        "counted": counted,
        "validation_in_words": validation_in_words,
        "source_of": source_of,
        "interim_pressure": interim_pressure,
        "factor_in_words": _factor_in_words,
    }
    return templates
