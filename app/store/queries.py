"""The SQL behind the commands and the reports."""

# As in core.tables.hazards, whose import of pandas would slow the commands that only read.
_MODES = ("corrosion", "third_party", "natural_hazard", "historical")


def _of_line(table: str) -> str:
    """Narrowed before it is joined, so that a line's answer does not wait for the network's rows."""
    return f"(FROM {table} WHERE $line IS NULL OR line_id = $line)"


# As pf in year 0 of defect_pf, without making the rows of the other years.
FIRST_PF = "SELECT defect_id, pf_leak[1]::DOUBLE + pf_burst[1] AS either, if(either > 1 - 1e-6, 1, either) AS pf"
_REPAIRS = f"""
SELECT p.line_id, p.segment_id, p.rank_in_segment, p.rank_in_line, p.defect_id, p.due_date, p.reason,
       f.joint, d.distance_m, d.clock_deg, f.surface, d.depth_pct, d.length_mm, d.wall_mm, d.rate_mm_yr,
       now.pf AS pf_at_inspection, d.burst_mod_b31g_mpa, d.maop_mpa, f.source_file, f.source_sheet, f.source_row,
       p.urgency, p.rule, f.width_mm, p.rule_burst_mpa, p.rule_safe_mpa, p.segment_pf_after, p.repaired_with,
       g.dig_number, s.name AS segment_name, f.comment, d.read_on, d.evidence, p.due_for AS basis,
       d.burst_effective_area_mpa, d.effective_area_from, p.rule_model, coalesce(members, 1) AS defects_in_repair,
       d.sized_by, w.latitude_deg, w.longitude_deg, w.position_from
FROM {_of_line("repair_priority")} p
JOIN {_of_line("defects")} d USING (defect_id)
JOIN {_of_line("features")} f USING (feature_id)
JOIN segments s ON s.segment_id = p.segment_id
LEFT JOIN {_of_line("defect_groups")} USING (group_id)
LEFT JOIN ({FIRST_PF} FROM {_of_line("defect_curves")}) now ON now.defect_id = p.defect_id
LEFT JOIN {_of_line("digs")} g ON g.dig_id = p.dig_id
LEFT JOIN {_of_line("defect_positions")} w ON w.defect_id = p.defect_id
WHERE true
"""
REPAIRS = f"""{_REPAIRS}
  AND ($segment IS NULL OR $segment IN (s.segment_id, s.name))
  AND ($top = 0 OR p.rank_in_segment <= $top)
ORDER BY p.line_id, s.start_m, p.rank_in_segment
"""
# For people, a group is one repair, under its first member.
FIRST_REPAIRS = f"""{_REPAIRS}
  AND p.defect_id IN (
      SELECT defect_id FROM repair_priority WHERE repaired_with IS NULL AND ($line IS NULL OR line_id = $line)
      QUALIFY row_number() OVER (PARTITION BY line_id ORDER BY rank_in_line) <= $first)
ORDER BY p.line_id, p.rank_in_line
"""
REPAIRS_BY_SEGMENT = f"""{_REPAIRS}
  AND ($segment IS NULL OR $segment IN (s.segment_id, s.name)) AND p.repaired_with IS NULL
QUALIFY $top = 0 OR row_number() OVER (PARTITION BY p.segment_id ORDER BY p.rank_in_segment) <= $top
ORDER BY p.line_id, s.start_m, p.rank_in_segment
"""
# Only for a command's answer. A stored file must not depend on the day.
AS_OF_TODAY = "SELECT *, if(due_date < current_date, current_date - due_date, NULL) AS days_overdue FROM ({})"
OVERDUE = """
SELECT line_id, count(*) AS digs, count(*) FILTER (is_past_deadline) AS past_deadline FROM overdue
WHERE $line IS NULL OR line_id = $line GROUP BY ALL ORDER BY ALL
"""
EVERY_REPAIR = {"line": None, "segment": None, "top": 0}

SEGMENTS = """
SELECT s.line_id, s.segment_id, s.name, s.start_m, s.end_m, s.safety_class, now.date AS inspected_on, now.pf,
       s.burst_target, coalesce(p.active, 0) AS active_defects, coalesce(p.immediate, 0) AS immediate, p.first_due,
       fewest_repairs, repairs_in_order, pf_next, fewest_repairs_next, pf_next_after_digs,
       coalesce(p.repairs, 0) AS repairs, burst_target_per_km_yr, bursts_per_km_yr, bursts_after_digs_per_km_yr,
       leak_target_per_km_yr, leaks_per_km_yr, leaks_after_digs_per_km_yr, other_hazards_per_km_yr,
       meets_targets_after_digs
FROM segments s
JOIN segment_pf now ON now.segment_id = s.segment_id AND now.year = 0
JOIN segment_plans n ON n.segment_id = s.segment_id
LEFT JOIN (SELECT segment_id, count(*) AS active, count(*) FILTER (urgency = 'immediate') AS immediate,
                  min(due_date) AS first_due, count(*) FILTER (repaired_with IS NULL) AS repairs
           FROM repair_priority WHERE $line IS NULL OR line_id = $line GROUP BY ALL) p ON p.segment_id = s.segment_id
WHERE $line IS NULL OR s.line_id = $line
ORDER BY s.line_id, s.start_m
"""

# For a line with stated hazards.
SEGMENT_MODES = f"""
WITH modes AS (
    SELECT segment_id, {", ".join(f"max(pf) FILTER (mode = '{mode}') AS pf_{mode}" for mode in _MODES)}
    FROM segment_mode_pf WHERE line_id = $line AND year = $year GROUP BY ALL
)
SELECT name, start_m, end_m, date, modes.* EXCLUDE (segment_id),
       if(basis = 'nothing', NULL, COLUMNS('^pf(_lower|_upper)?$')) AS '\\0',
       coalesce(burst_target_per_km_yr, burst_target) AS burst_target_per_km_yr,
       segment_id IN (SELECT segment_id FROM segment_hazards WHERE is_over_target) AS is_over_by_hazards
FROM segments s JOIN segment_pf USING (segment_id) LEFT JOIN modes USING (segment_id)
WHERE s.line_id = $line AND year = $year AND $line IN (SELECT line_id FROM segment_hazards)
ORDER BY pf DESC NULLS FIRST, start_m
"""
OVER_BY_HAZARDS = """
SELECT line_id, list(name ORDER BY start_m) AS names FROM segments
WHERE segment_id IN (SELECT segment_id FROM segment_hazards WHERE is_over_target) GROUP BY ALL
"""
COVERAGE = """
SELECT start_m, end_m, surface, inspected_on, source_file, is_gap
FROM coverage c LEFT JOIN (SELECT run_id, source_file FROM runs) USING (run_id)
WHERE line_id = $line ORDER BY start_m, surface
"""
HAZARDS = "SELECT * FROM segment_hazards WHERE line_id = $line"
INSPECTION_COSTS = "SELECT * FROM inspection_costs WHERE line_id = $line ORDER BY date"

DIGS = f"""
SELECT g.line_id, g.dig_number, g.urgency, g.due_date, g.start_m, g.end_m, j.joint, g.defects_due, g.defects_exposed,
       g.interim_pressure_mpa, g.upstream_reference, g.from_upstream_reference_m, g.downstream_reference,
       g.to_downstream_reference_m, g.first_defect_id, coalesce(g.dig_reason, p.reason) AS reason, g.dig_id, g.basis,
       g.required_by, g.pressure_after_mpa, g.deferred_from, spanned.joints, g.pf_removed,
       g.risk_removed_cost, g.risk_removed_people
FROM digs g
JOIN {_of_line("repair_priority")} p ON p.defect_id = g.first_defect_id
JOIN {_of_line("dig_defects")} j ON j.defect_id = g.first_defect_id
LEFT JOIN (SELECT dig_id, string_agg(joint, ', ' ORDER BY first_m) AS joints
           FROM (SELECT dig_id, joint, min(distance_m) AS first_m
                 FROM {_of_line("dig_defects")} JOIN {_of_line("defects")} USING (defect_id) GROUP BY ALL)
           GROUP BY ALL) spanned ON spanned.dig_id = g.dig_id
WHERE ($line IS NULL OR g.line_id = $line) AND ($first = 0 OR g.dig_number <= $first)
ORDER BY g.line_id, g.dig_number
"""
DIGS_TODAY = f"""
FROM ({DIGS}) JOIN (SELECT dig_id, status FROM dig_status WHERE status <> 'done') USING (dig_id)
ORDER BY line_id, dig_number
"""
DONE_DIGS = "FROM done_digs WHERE $line IS NULL OR line_id = $line ORDER BY line_id, done_on, start_m"
VALIDATION = """
SELECT v.*, inspected_on FROM tool_validation v JOIN runs USING (run_id)
WHERE $line IS NULL OR v.line_id = $line ORDER BY v.line_id, inspected_on DESC
"""
NEXT_MEASUREMENTS = """
SELECT n.*, dig_number FROM next_measurements n LEFT JOIN digs USING (dig_id)
WHERE ($line IS NULL OR n.line_id = $line) AND turn <= 10 ORDER BY n.line_id, turn
"""
DECISIONS = "FROM decisions WHERE line_id = $line ORDER BY source_row"

FOUND_COLUMNS = ("found_depth_pct", "found_length_mm", "found_width_mm", "found_wall_mm", "repair_made")
# With the line's checked positions, and with none that were refused. Nobody should dig by an approximate one.
DIG_DEFECTS = f"""
SELECT j.* REPLACE (
    if(is_refused, NULL, if(position_from <> 'approximate', w.latitude_deg, j.latitude_deg)) AS latitude_deg,
    if(is_refused, NULL, if(position_from <> 'approximate', w.longitude_deg, j.longitude_deg)) AS longitude_deg,
    if(is_refused, NULL, easting_m) AS easting_m, if(is_refused, NULL, northing_m) AS northing_m,
    if(is_refused, NULL, coalesce(coordinates_from, nullif(position_from, 'approximate'))) AS coordinates_from)
FROM {_of_line("dig_defects")} j LEFT JOIN {_of_line("defect_positions")} w USING (defect_id)
JOIN (SELECT line_id, route_status = 'refused' AS is_refused FROM line_plans) n ON n.line_id = j.line_id
"""
DIG_SHEETS = f"""
WITH chosen AS (
    SELECT j.*, g.* EXCLUDE (line_id, dig_id) FROM ({DIG_DEFECTS}) j JOIN digs g USING (dig_id)
    WHERE ($line IS NULL OR g.line_id = $line) AND ($first = 0 OR g.dig_number <= $first)
), histories AS (
    SELECT defect_id,
           string_agg(printf('%d: %.0f%%', year(inspected_on), depth_pct), ', ' ORDER BY inspected_on) AS history
    FROM {_of_line("sightings")} SEMI JOIN chosen USING (defect_id) GROUP BY ALL
)
SELECT j.line_id, j.dig_number, j.due_date AS dig_due_date, j.start_m, j.end_m, j.interim_pressure_mpa,
       j.upstream_reference, j.from_upstream_reference_m, j.downstream_reference, j.to_downstream_reference_m,
       p.rank_in_line, j.defect_id, p.urgency, p.due_date, j.joint, j.previous_joint_length_m, j.joint_length_m,
       j.next_joint_length_m, f.seam_clock_deg, d.distance_m, j.from_upstream_weld_m, j.to_downstream_weld_m,
       d.clock_deg, f.surface, j.latitude_deg, j.longitude_deg, j.easting_m, j.northing_m, j.coordinates_from,
       d.depth_pct, d.length_mm, f.width_mm, d.wall_mm, h.history, d.repair_note, f.source_file, f.source_sheet,
       f.source_row, {", ".join(f"NULL::DOUBLE AS {name}" for name in FOUND_COLUMNS)}, j.dig_id, d.read_on, d.evidence,
       j.basis AS dig_basis, j.required_by, d.defect_kind, d.burst_mod_b31g_mpa, d.burst_effective_area_mpa,
       NULL::DATE AS found_on, d.field_note, d.decision_note
FROM chosen j
JOIN {_of_line("repair_priority")} p USING (defect_id)
JOIN {_of_line("defects")} d USING (defect_id)
JOIN {_of_line("features")} f USING (feature_id)
LEFT JOIN histories h USING (defect_id)
ORDER BY j.line_id, j.dig_number, d.distance_m, p.rank_in_line
"""

LINE_SUMMARIES = """
WITH counts AS (
    SELECT line_id, count(*) AS active_defects, min(due_date) AS first_due,
           count(*) FILTER (urgency = 'immediate') AS immediate, count(*) FILTER (urgency = 'at_once') AS at_once,
           count(*) FILTER (repaired_with IS NULL) AS repairs,
           count(*) FILTER (urgency = 'immediate' AND repaired_with IS NULL) AS immediate_repairs
    FROM repair_priority GROUP BY ALL
), dug AS (
    SELECT line_id, count(*) AS digs, count(*) FILTER (urgency = 'immediate') AS immediate_digs,
           list({'basis': basis, 'urgency': urgency, 'due_date': due_date, 'required_by': required_by,
                 'dig_number': dig_number, 'pressure_after_mpa': pressure_after_mpa, 'deferred_from': deferred_from}
                ORDER BY dig_number) AS programme
    FROM digs GROUP BY ALL
), held AS (
    SELECT line_id, count(*) FILTER (NOT meets_targets_after_digs) AS segments_over FROM segment_plans GROUP BY ALL
)
SELECT l.*, n.* EXCLUDE (line_id), now.pf, now.pf_year_1, first_due, programme, segments_over,
       coalesce(COLUMNS('^(active_defects|immediate|at_once|(immediate_)?(digs|repairs))$'), 0) AS '\\0',
       (SELECT count(*) FROM review r WHERE r.line_id = l.line_id) AS to_review
FROM lines l
LEFT JOIN line_plans n USING (line_id)
LEFT JOIN (SELECT line_id, max(pf) FILTER (year = 0) AS pf, max(pf) FILTER (year = 1) AS pf_year_1
           FROM line_pf GROUP BY ALL) now USING (line_id)
LEFT JOIN counts USING (line_id)
LEFT JOIN dug USING (line_id)
LEFT JOIN held USING (line_id)
ORDER BY pf_year_1 DESC, line_id
"""

LINES = """
SELECT line_id, status,
       (SELECT count(*) FROM runs r WHERE r.line_id = l.line_id) AS runs,
       inspected_on AS latest_run,
       (SELECT count(*) FROM rejected_rows r WHERE r.line_id = l.line_id) AS rejected_rows,
       CASE WHEN status <> 'failed' AND as_of IS NULL THEN coalesce(p.active, 0) END AS active_defects,
       p.first_due,
       (SELECT count(*) FROM review r WHERE r.line_id = l.line_id) AS to_review,
       CASE WHEN status <> 'failed' AND as_of IS NULL THEN coalesce(p.immediate, 0) END AS immediate,
       is_stale, as_of
FROM lines l
LEFT JOIN (SELECT line_id, count(*) AS active, min(due_date) AS first_due,
                  count(*) FILTER (urgency = 'immediate') AS immediate
           FROM repair_priority GROUP BY ALL) p USING (line_id)
ORDER BY line_id
"""

REVIEW_COUNTS = "SELECT line_id, topic, count(*) AS count FROM review GROUP BY ALL ORDER BY ALL"

REVIEW = f"""
SELECT r.line_id, r.topic, r.reason, r.feature_id, f.source_file, f.source_sheet, f.source_row, f.distance_m
FROM review r LEFT JOIN {_of_line("features")} f USING (feature_id)
WHERE $line IS NULL OR r.line_id = $line ORDER BY r.line_id, r.topic, r.rowid
"""
