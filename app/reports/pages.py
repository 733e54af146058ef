"""The HTML report: an index, and a page for each line. A page fetches nothing but a long line's own parts."""

import base64
import hashlib
import shutil
from collections import Counter
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Any

import jinja2

from ... import data
from ...core.burst_models import BURST_MODELS
from ...core.distributions import Distribution
from ...core.settings import Line
from ...core.settings.stored import from_stored
from ...core.topics import severity_of, topic_in_words
from ..store import queries
from ..store.database import Results, Row
from ..text import words
from ..text.actions import actions
from ..text.display import DISCLAIMER, Display, counted, source_of
from ..text.formats import printable
from ..text.repair_list import against_target
from ..text.validation import validation_in_words
from . import figures, page_queries, part_queries
from .maps import ROUTE
from .parts import Parts
from .route_figure import route_figure
from .scripts import page_script

GENERATOR_MARK = '<meta name="generator" content="pigtrail: {}">'
PARTS_SUFFIX = ".parts"
# How much the summary shows, so that its size does not grow with the line. The views have the rest.
_MOST = {"repairs": 25, "digs": 10, "segments": 100, "curves": 30, "problems": 10, "stretches": 200, "pairs": 500}
_SHOWN_MODELS = ("mod_b31g", "b31g", "dnv", "pcorrc")


def index_page(results: Results, lines: list[Row], display: Display) -> str:
    """`lines` are those of `reports.line_summaries`."""
    strays = results.rows("SELECT reason FROM review WHERE line_id IS NULL")
    by_year = {line["line_id"]: Counter(dig["due_date"].year for dig in line["programme"] or ()) for line in lines}
    content = {"lines": lines, "strays": strays, "by_year": by_year, "years": sorted(set().union(*by_year.values()))}
    return render("index", "index", display, {}, made=_made(results), **content)


def line_page(results: Results, line: Row, display: Display, out: Path) -> tuple[str, set[str]]:
    """The page, and the files of parts that were written for it, in its folder in `out`."""
    name, most = line["line_id"], _MOST["problems"]
    runs = results.rows(page_queries.RUNS, line=name)
    latest = next((run["run_id"] for run in runs if run["inspected_on"] == line["inspected_on"]), "")
    by_topic: dict[str, list[Row]] = {}
    for row in results.rows(f"FROM ({part_queries.REVIEW}) WHERE turn <= {most}", line=name, latest=latest, most=2000):
        by_topic.setdefault(row["topic"], []).append(row)
    modes = results.rows(queries.SEGMENT_MODES, line=name, year=line["next_year"] or 1)
    content: dict[str, Any] = {
        "actions": actions(line, display),
        "review": sorted(by_topic.items(), key=lambda topic: -severity_of(topic[0])),
        "runs": runs,
        "rejected": results.rows(page_queries.REJECTED, line=name, most=2 * most),
        "assumptions": results.rows("SELECT assumption FROM assumptions WHERE line_id = $line", line=name),
        "made": _made(results),
        "modes": None,
    }
    about: dict[str, Any] = {"figures": {}}
    if modes:
        content["modes"], about["figures"]["modes"] = _modes(results, line, modes, display)
    files: set[str] = set()
    if line["status"] != "failed" and not line["as_of"]:
        settings, segments = from_stored(line["settings"]), results.rows(queries.SEGMENTS, line=name)
        runs = sorted(runs, key=lambda run: run["run_id"] == latest)[::-1]
        content |= _assessment(results, line, settings, segments)
        about["figures"] |= _figures(results, line, settings, segments, runs, display)
        parts = Parts.of(results, line, latest, settings.assessment.horizon_years, display)
        parts.add_rows("line", "segments", [_about_segment(segment, display) for segment in segments])
        files = parts.move_to(out / f"{line['stem']}{PARTS_SUFFIX}")
        about |= parts.about | _for_views(line, settings, runs, by_topic)
        content["parts"] = parts.packed
    return render("line", line["stem"], display, about, line=line, **content), files


def remove_other_parts(page: Path, kept: set[str]) -> None:
    folder = page.with_suffix(PARTS_SUFFIX)
    for path in (path for path in folder.glob("*.js") if path.name not in kept):
        path.unlink()
    if not kept:
        shutil.rmtree(folder, ignore_errors=True)


def _made(results: Results) -> Row:
    (batch,) = results.rows(page_queries.BATCH)
    return batch | {"records": results.rows(page_queries.RECORDS, batch=batch["batch_id"])}


def _modes(results: Results, line: Row, modes: list[Row], display: Display) -> tuple[Row, list[figures.Figure]]:
    name, most = line["line_id"], _MOST["segments"]
    curves = results.rows(page_queries.MODE_CURVES, line=name)
    hazards = results.rows(page_queries.HAZARD_INPUTS, line=name, most=most)
    content = {
        "segments": modes[:most],
        "segment_count": len(modes),
        "columns": list(dict.fromkeys(f"pf_{row['mode']}" for row in curves if row["mode"])),
        "hazards": hazards,
        "inputs": [name for name in hazards[0] if any(row[name] is not None for row in hazards)],
    }
    return content, list(figures.mode_figures(modes, curves, display))


def _worst_first(segments: list[Row]) -> list[Row]:
    return sorted(segments, key=lambda row: (-row["pf"], -row["pf_next"]))


def _assessment(results: Results, line: Row, settings: Line, segments: list[Row]) -> dict[str, Any]:
    name = line["line_id"]
    costs = results.rows(queries.INSPECTION_COSTS, line=name) if line["cheapest_inspection_on"] else []
    return {
        "costs": costs,
        "digs": results.rows(queries.DIGS, line=name, first=max(_MOST["digs"], line["immediate_digs"])),
        "repairs": results.rows(
            queries.FIRST_REPAIRS, line=name, first=max(_MOST["repairs"], line["immediate_repairs"])
        ),
        "segments": _worst_first(segments)[: _MOST["segments"]],
        "segment_count": len(segments),
        "over_target": sum(
            any((row[f"{mode}s_per_km_yr"] or 0) > (row[f"{mode}_target_per_km_yr"] or 1) for mode in ("burst", "leak"))
            for row in segments
        ),
        "coverage": results.rows(f"FROM ({queries.COVERAGE}) LIMIT $most", line=name, most=_MOST["segments"]),
        "alignments": results.rows(page_queries.ALIGNMENTS, line=name),
        "validation": [
            run | {"pairs_shown": results.rows(page_queries.PAIRS, run=run["run_id"], most=_MOST["pairs"])}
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
        "pipes": results.rows(page_queries.PIPES, line=name, most=2 * _MOST["problems"]),
    }


def _figures(
    results: Results, line: Row, settings: Line, segments: list[Row], runs: list[Row], display: Display
) -> dict[str, list[figures.Figure]]:
    """`runs` has the latest first."""
    name, drawn = line["line_id"], [row["segment_id"] for row in _worst_first(segments)[: _MOST["curves"]]]
    curves = results.rows(page_queries.SEGMENT_CURVES, line=name, segments=drawn)
    step_m = max((segments[-1]["end_m"] - segments[0]["start_m"]) / _MOST["stretches"], 1.0)
    offsets = results.rows(page_queries.OFFSETS, line=name, latest=runs[0]["run_id"], step_m=step_m)
    pairs = results.rows(page_queries.DEPTH_PAIRS, line=name)
    costs = results.rows(queries.INSPECTION_COSTS, line=name) if line["cheapest_inspection_on"] else []
    return {
        "risk": list(figures.risk_figures(segments, curves, line, display)),
        "route": [_route(results, line, display)] if line["route_status"] == "mapped" else [],
        "costs": [figures.cost_figure(costs, settings.costs)] if costs else [],
        "runs": list(figures.run_figures(offsets, pairs, [run["inspected_on"] for run in runs], display)),
    }


def _route(results: Results, line: Row, display: Display) -> figures.Figure:
    route, segments, digs = (
        results.rows(sql, line=line["line_id"])
        for sql in (ROUTE, page_queries.SEGMENTS_A_YEAR_ON, page_queries.DIG_PLACES)
    )
    return route_figure(route, segments, digs, display)


def _about_segment(segment: Row, display: Display) -> Row:
    about = (
        f"{display.number(segment['start_m'], '_m')} to {display.quantity(segment['end_m'], '_m')}, safety class "
        f"{segment['safety_class']}. Its failure probability when inspected: {display.text(segment['pf'], 'pf')}. "
    )
    own = {name: segment[name] for name in ("segment_id", "name", "start_m", "end_m")}
    return own | {"about": about + against_target(segment, display)}


def _for_views(line: Row, settings: Line, runs: list[Row], topics: Iterable[str]) -> Row:
    return {
        **{name: line[name] for name in ("stem", "next_year")},
        "inspected_on": str(line["inspected_on"]),
        "leak_depth_pct": settings.assessment.leak_depth_pct,
        "runs": [{"run_id": run["run_id"], "inspected_on": str(run["inspected_on"])} for run in runs],
        "models": {name: BURST_MODELS[name].title for name in _SHOWN_MODELS},
        "words": words.BY_COLUMN | {"topic": {topic: _topic_heading(topic) for topic in topics}},
    }


def render(template: str, stem: str, display: Display, about: Row, **content: Any) -> str:
    """`about` is for the page's scripts."""
    script = page_script("part_count" in about)
    content |= {
        "script": script,
        "script_hash": base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        "about": {"figures": {}} | about | display.for_scripts(),
    }
    page = _templates().get_template(f"{template}.html")
    return printable(page.render(mark=GENERATOR_MARK.format(stem), display=display, **content))


def _topic_heading(topic: str) -> str:
    text = topic_in_words(topic)
    return text[:1].upper() + text[1:]


def _factor_in_words(factor: Distribution) -> str:
    return (
        f"{factor.mean:g}, fixed" if factor.is_fixed else f"{factor.family}, mean {factor.mean:g}, COV {factor.cov:.1%}"
    )


def _due_dates(lines: Iterable[Row]) -> str:
    """For the script that counts what is overdue on the day that the page is opened."""
    counts = Counter(dig["due_date"] for line in lines for dig in line["programme"] or ())
    return " ".join(f"{day}:{count}" for day, count in sorted(counts.items()))


@cache
def _templates() -> jinja2.Environment:
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(data.TEMPLATES),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    templates.globals |= {
        "style": (data.TEMPLATES / "page.css").read_text("utf-8"),
        "disclaimer": DISCLAIMER,
        "severity_of": severity_of,
        "topic_heading": _topic_heading,
        "counted": counted,
        "validation_in_words": validation_in_words,
        "source_of": source_of,
        "factor_in_words": _factor_in_words,
        "due_dates": _due_dates,
        "filled": lambda rows, name: [name] * any(row[name] is not None for row in rows),
    }
    return templates
