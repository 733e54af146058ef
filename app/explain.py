"""One defect's story, from its source rows to its due date."""

import textwrap
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path

import pandas as pd

from ..core.errors import ProjectError
from ..core.settings import Line
from ..core.settings.stored import from_stored
from ..reliability import BURST_MODELS, defect_importance
from .store.database import Results, Row, reading
from .text import words
from .text.actions import interim_pressure
from .text.display import DISCLAIMER, Display, clock, probability, source_of
from .text.formats import printable

Items = Iterator[tuple[str, str]]
_SHOWN_YEARS, _LEAST_IMPORTANCE, _TEXT_WIDTH = (0, 1, 2, 5, 10, 20), 0.01, 100
_DEFECT = """
SELECT d.*, f.joint, f.surface, l.settings, l.inspected_on, s.safety_class, s.burst_target, s.leak_target,
       p.* EXCLUDE (line_id, defect_id, segment_id), g.dig_number, g.due_date AS dig_due_date,
       g.basis AS dig_basis, g.urgency AS dig_urgency, g.interim_pressure_mpa,
       n.rule_set_title, n.rule_set_caveat, w.reason AS law_reason
FROM defects d JOIN features f USING (feature_id) JOIN segments s USING (segment_id)
JOIN lines l ON l.line_id = d.line_id JOIN line_plans n ON n.line_id = d.line_id
LEFT JOIN growth_fits w ON w.line_id = d.line_id
LEFT JOIN repair_priority p ON p.defect_id = d.defect_id LEFT JOIN digs g ON g.dig_id = p.dig_id
WHERE d.defect_id = $id
"""
_LINKS = """
WITH RECURSIVE chain AS (
    FROM matches WHERE later_feature_id = $id
    UNION SELECT m.* FROM matches m JOIN chain c ON m.later_feature_id = c.earlier_feature_id
) FROM chain ORDER BY later_feature_id DESC, confidence DESC, earlier_feature_id
"""
_ROWS = """
SELECT f.*, r.inspected_on, f.feature_id IN (SELECT feature_id FROM sightings WHERE defect_id = $id) AS is_used
FROM features f JOIN runs r USING (run_id) WHERE feature_id IN $features OR cluster_feature_id = $id
ORDER BY r.inspected_on DESC, is_used DESC, source_row
"""
_INPUTS = {
    "depth": "Depth sizing error",
    "length": "Length sizing error",
    "rate": "Growth rate",
    "length_rate": "Growth in length",
    "power_k": "Growth: k",
    "power_n": "Growth: n",
    "model_error": "Burst model error",
}


def explain_defect(folder: Path | str, defect_id: str, units: str | None = None) -> pd.DataFrame:
    """The story as rows of `section`, `item` and `value`. Raises ProjectError if the results have no such defect."""
    with reading(folder) as results:
        asked = defect_id
        for alias in results.rows("FROM defect_aliases WHERE alias_id = $id", id=asked):
            defect_id = alias["defect_id"]
        if not (found := results.rows(_DEFECT, id=defect_id)):
            raise ProjectError(
                f'The results have no defect "{defect_id}".', fix=_where_to_look(results, defect_id, folder)
            )
        defect = found[0]
        line, links = from_stored(defect["settings"]), results.rows(_LINKS, id=defect_id)
        display = Display(units or line.report.units)
        aliases = results.rows("FROM defect_aliases WHERE defect_id = $id", id=defect_id)
        features = [defect["feature_id"], *(link["earlier_feature_id"] for link in links)]
        features += [alias["alias_id"] for alias in aliases]
        review = results.rows("FROM review WHERE feature_id IN $features", features=features)
        sources = results.rows(_ROWS, id=defect_id, features=features)
        sections = {
            "Defect": _defect(defect, asked, display),
            "Source rows: the deepest of each run": _source_rows([row for row in sources if row["is_used"]], display),
            "Other rows that it takes in": _source_rows([row for row in sources if not row["is_used"]], display),
            "Matches": _matches(links, results.rows("FROM absences WHERE feature_id = $id", id=defect_id)),
        }
        if defect["defect_kind"] == "dent":
            sections = {"Dent": _defect(defect, asked, display), "Source row": _source_rows(sources, display)}
        else:
            sections |= {"Growth": _growth(defect, display), "Burst pressure": _burst(results, defect, line, display)}
        if defect["status"] == "active" and defect["defect_kind"] != "dent":
            sections["Failure probability"] = _probabilities(results, defect)
            sections["Inputs that matter most"] = _importance(results, defect, line)
        sections["Due date"] = _due(defect, display)
        sections["To review"] = ((row["feature_id"], row["reason"]) for row in review)
        rows = [(section, *item) for section, items in sections.items() for item in items]
    return pd.DataFrame(rows, columns=["section", "item", "value"])


def as_text(story: pd.DataFrame) -> str:
    lines, width = [], min(story["item"].str.len().max(), 32) + 2
    for section, rows in groupby(story.itertuples(), lambda row: row.section):
        lines += ["", section]
        for row in rows:
            label = f"  {row.item}  ".ljust(width + 2)
            fit = textwrap.TextWrapper(_TEXT_WIDTH, label, " " * (width + 2), break_on_hyphens=False)
            lines.append(fit.fill(row.value))
    return printable("\n".join([*lines[1:], "", DISCLAIMER]))


def _where_to_look(results: Results, wanted: str, folder: Path | str) -> str:
    for row in results.rows("FROM unmatched WHERE feature_id = $id AND missing_from = 'later'", id=wanted):
        if row["repair_id"]:
            return f"That metal loss was {row['status'].replace('_', ' ')}: see {row['repair_id']}."
        return f"Run {row['other_run_id']} did not list that metal loss, and it was not severe enough to stay."
    related = results.rows(
        """SELECT defect_id FROM sightings WHERE feature_id = $id
           UNION SELECT cluster_feature_id FROM features JOIN defects d ON d.defect_id = cluster_feature_id
                 WHERE features.feature_id = $id
           UNION SELECT defect_id FROM defects WHERE ends_with(defect_id, ':' || $id) OR group_id = $id
           ORDER BY 1 LIMIT 5""",
        id=wanted,
    )
    return (
        f"Did you mean {' or '.join(row['defect_id'] for row in related)}?"
        if related
        else f"A defect is named line:date:row, after its row in any run. See: pigtrail repairs {folder}"
    )


def _defect(defect: Row, asked: str, display: Display) -> Items:
    def shown(*names: str) -> str:
        return ", ".join(f"{display.heading(n).partition(',')[0]} {display.quantity(defect[n], n)}" for n in names)

    yield "Name", defect["defect_id"] + (f", which was {asked}" if asked != defect["defect_id"] else "")
    if defect["evidence"] in words.EVIDENCE:
        missed = f" Run {defect['missed_by']} looked there, and did not list it." if defect["missed_by"] else ""
        yield "Last read", f"{defect['read_on']}. {words.EVIDENCE[defect['evidence']]}{missed}"
    if defect["field_note"]:
        yield "In the field", defect["field_note"]
    if defect["added_by_digs_pct"]:
        yield (
            "Its tool",
            f"Digs show that it reads too shallow, so the rules add {defect['added_by_digs_pct']:.0f}% of wall.",
        )
    if defect["decision_note"]:
        yield "Decision", defect["decision_note"]
    yield "Status", defect["status"] + (f". {defect['repair_note']}" if defect["repair_note"] else "")
    yield "Segment", f"{defect['segment_id']}, safety class {defect['safety_class']}"
    joint = f", joint {defect['joint']}" if defect["joint"] else ""
    yield (
        "Place",
        display.quantity(defect["distance_m"], "_m") + joint + (f", {defect['surface']}" if defect["surface"] else ""),
    )
    yield "Pipe", shown("diameter_mm", "wall_mm", "smys_mpa", "smts_mpa", "maop_mpa")


def _source_rows(rows: list[Row], display: Display) -> Items:
    for row in rows:
        depth = (
            f"{row['depth_pct']:.4g}%" if row["depth_pct"] is not None else display.quantity(row["depth_mm"], "wall_mm")
        )
        parts = [
            f"{depth} deep" if row["dent_depth_pct"] is None else f"{row['dent_depth_pct']:.3g}% of the diameter deep"
        ]
        parts += [
            f"{display.quantity(row[n], n)} {word}"
            for n, word in (("length_mm", "long"), ("width_mm", "wide"))
            if row[n]
        ]
        parts.append(f"at {display.quantity(row['distance_m'], '_m')}")
        parts += [clock(row["clock_deg"])] if row["clock_deg"] is not None else []
        comment = f' Comment: "{row["comment"]}".' if row["comment"] else ""
        yield str(row["inspected_on"]), f"{source_of(row)}: {', '.join(parts)}.{comment}"


def _matches(links: list[Row], absences: list[Row]) -> Items:
    for link in links:
        how = (
            f"forced in {link['decision_place']}" if link["decision_place"] else f"confidence {link['confidence']:.2f}"
        )
        yield (
            link["earlier_feature_id"],
            f"is seen again as {link['later_feature_id']}: {link['relation'].replace('_', ' ')}, {how}",
        )
    for absence in absences:
        yield absence["run_id"], f"did not list it, with a threshold of {absence['depth_pct']:.3g}%"
    if not links and not absences:
        yield "None", "There is no earlier run, or none that is aligned with this one and covers it."


def _growth(defect: Row, display: Display) -> Items:
    def rate(name: str) -> str:
        return display.quantity(defect[name], "_mm_yr")

    yield "Rate now", f"{rate('rate_mm_yr')}; 90% sure to be from {rate('rate_p05_mm_yr')} to {rate('rate_p95_mm_yr')}"
    yield "It rests on", words.RATE_SOURCES[defect["rate_source"]]
    if defect["fitted_rate_mm_yr"] is not None:
        yield "Its readings alone give", rate("fitted_rate_mm_yr")
    yield "Law", f"{defect['growth_law']}. {defect['law_reason']}"
    yield "Growth in length", rate("length_rate_mm_yr")
    yield (
        "Depth when inspected",
        f"{defect['depth_expected_pct']:.1f}% is expected. The probabilities start from "
        f"{defect['depth_now_pct']:.1f}%, with a standard deviation of {defect['depth_now_sd_pct']:.1f}%.",
    )


def _burst(results: Results, defect: Row, line: Line, display: Display) -> Items:
    def pressure(mpa: float) -> str:
        return f"{display.quantity(mpa, '_mpa')}, {mpa / defect['maop_mpa']:.3f} × MAOP"

    chosen, outside = line.assessment.burst_model, (defect["models_out_of_range"] or "").split(", ")
    for name in dict.fromkeys([chosen, "mod_b31g", "b31g", "dnv", "pcorrc"]):
        notes = "; outside its range" * (name in outside) + "; the model of the probabilities" * (name == chosen)
        yield BURST_MODELS[name].title, f"{pressure(defect[f'burst_{name}_mpa'])}, alone and as reported{notes}"
    if source := defect["effective_area_from"]:
        yield "Effective area", f"{pressure(defect['burst_effective_area_mpa'])}, from {words.AREA_SOURCES[source]}"
    for group in results.rows("FROM defect_groups WHERE group_id = $id", id=defect["group_id"]):
        yield (
            "Its group",
            f"{group['group_id']}: {group['members']} defects over {display.quantity(group['length_mm'], '_mm')}, "
            f"up to {group['depth_pct']:.4g}% deep. {BURST_MODELS[chosen].title}: "
            f"{pressure(group[f'burst_{chosen}_mpa'])}",
        )
    if defect["status"] == "active":
        title = (
            "Effective area"
            if defect["rule_model"] == "effective_area"
            else BURST_MODELS[line.assessment.formula].title
        )
        result = pressure(defect["rule_burst_mpa"]) if defect["rule_burst_mpa"] else "outside its range, and taken as 0"
        size = f"{defect['rule_depth_pct']:.4g}% deep and {display.quantity(defect['rule_length_mm'], '_mm')} long"
        yield (
            "As the rules test it",
            f"{size}. {title}{', for the weakest part of its group' if defect['group_id'] else ''}: {result}",
        )


def _probabilities(results: Results, defect: Row) -> Items:
    targets = f"burst {probability(defect['burst_target'])}, leak {probability(defect['leak_target'])}"
    yield "Targets", f"{targets}. A failure counts as whichever comes first; the leak target goes by depth alone."
    curve = results.rows("FROM defect_pf WHERE defect_id = $id ORDER BY year", id=defect["defect_id"])
    due = _due_year(defect, len(curve) - 1)
    for row in (row for row in curve if row["year"] in (*_SHOWN_YEARS, due - 1, due, len(curve) - 1)):
        modes = f"burst {probability(row['pf_burst'])}, leak {probability(row['pf_leak'])}"
        yield f"By {row['date']}", f"{modes}; expected depth {row['depth_pct']:.0f}%"


def _importance(results: Results, defect: Row, line: Line) -> Items:
    members = results.frame(
        "FROM defects WHERE defect_id = $id OR group_id = $group", id=defect["defect_id"], group=defect["group_id"]
    )
    year = _due_year(defect, line.assessment.horizon_years)
    governing, found = defect_importance(members, defect["defect_id"], line, year)
    whose = "" if governing == defect["defect_id"] else f", for {governing}, which governs its group's burst"
    yield "Method", f"Shares of the doubt in failure by year {year}, by FORM{whose}. {' '.join(found.warnings)}".strip()
    shares = dict(found.importance)
    if year == 0 and "depth" in shares:
        # Nothing has grown yet, so the rate counts only through what it says of the depth.
        shares["depth"] += shares.pop("rate", 0.0)
    for name, share in sorted(shares.items(), key=lambda pair: -pair[1]):
        if share >= _LEAST_IMPORTANCE:
            yield _INPUTS.get(name, name.capitalize()), f"{share:.0%}"


def _due(defect: Row, display: Display) -> Items:
    if defect["status"] != "active":
        why = "was cleared" if defect["status"] == "cleared" else f"counts as repaired by {defect['repair_id']}"
        yield "Not due", f"It {why}, and is not in the list."
        return
    never = "not within the horizon"
    rule = f'{defect["rule_date"]}, under "{defect["rule"]}"' if defect["rule"] else "it meets no rule"
    yield "Rule deadline", f"{rule}. {defect['rule_set_title']}. {defect['rule_set_caveat'] or ''}".strip()
    for mode in ("burst", "leak") if defect["defect_kind"] != "dent" else ():
        yield f"{mode.title()} target passed", str(defect[f"{mode}_date"] or never)
    yield "Due", f"{defect['due_date'] or never} ({words.URGENCIES[defect['urgency']].lower()})"
    yield "Why", defect["reason"]
    yield "Rank", f"{defect['rank_in_line']} in the line, {defect['rank_in_segment']} in its segment"
    if defect["dig_number"]:
        kind = f" ({display.text(defect['dig_basis'], 'basis').lower()})" * bool(defect["dig_basis"])
        pressure = interim_pressure(defect["interim_pressure_mpa"], defect["dig_urgency"], display)
        yield (
            "Dig",
            f"number {defect['dig_number']}{kind}, due {defect['dig_due_date']}; interim safe pressure {pressure}",
        )


def _due_year(defect: Row, horizon_years: int) -> int:
    """The first year of the forecast that is not before the due date."""
    due, inspected = defect["due_date"], defect["inspected_on"]
    if due is None:
        return horizon_years
    year = due.year - inspected.year + ((due.month, due.day) > (inspected.month, inspected.day))
    return max(min(year, horizon_years), 0)
