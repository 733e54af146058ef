"""The SQL behind the commands and the reports."""

REPAIRS = """
SELECT p.line_id, p.segment_id, p.rank_in_segment, p.rank_in_line, p.defect_id, p.due_date, p.reason,
       f.joint, d.distance_m, d.clock_deg, f.surface, d.depth_pct, d.length_mm, d.wall_mm, d.rate_mm_yr,
       now.pf AS pf_at_inspection, d.burst_mod_b31g_mpa, d.maop_mpa, f.source_file, f.source_sheet, f.source_row
FROM repair_priority p
JOIN defects d USING (defect_id)
JOIN features f USING (feature_id)
JOIN segments s ON s.segment_id = p.segment_id
JOIN defect_pf now ON now.defect_id = p.defect_id AND now.year = 0
WHERE ($line IS NULL OR p.line_id = $line)
  AND ($segment IS NULL OR $segment IN (s.segment_id, s.name))
  AND ($top = 0 OR p.rank_in_segment <= $top)
ORDER BY p.line_id, s.start_m, p.rank_in_segment
"""
EVERY_REPAIR = {"line": None, "segment": None, "top": 0}

SEGMENTS = """
SELECT s.line_id, s.segment_id, s.name, s.start_m, s.end_m, s.safety_class, now.date AS inspected_on, now.pf,
       (SELECT count(*) FROM repair_priority p WHERE p.segment_id = s.segment_id) AS active_defects
FROM segments s JOIN segment_pf now ON now.segment_id = s.segment_id AND now.year = 0
ORDER BY s.line_id, s.start_m
"""

LINES = """
SELECT line_id, status,
       (SELECT count(*) FROM runs r WHERE r.line_id = l.line_id) AS runs,
       inspected_on AS latest_run,
       (SELECT count(*) FROM rejected_rows r WHERE r.line_id = l.line_id) AS rejected_rows,
       CASE WHEN status <> 'failed' THEN
           (SELECT count(*) FROM repair_priority p WHERE p.line_id = l.line_id) END AS active_defects,
       (SELECT min(due_date) FROM repair_priority p WHERE p.line_id = l.line_id) AS first_due,
       (SELECT count(*) FROM review r WHERE r.line_id = l.line_id) AS to_review
FROM lines l ORDER BY line_id
"""

REVIEW_COUNTS = "SELECT line_id, topic, count(*) AS count FROM review GROUP BY ALL ORDER BY ALL"

REVIEW = """
SELECT r.line_id, r.topic, r.reason, r.feature_id, f.source_file, f.source_sheet, f.source_row, f.distance_m
FROM review r LEFT JOIN features f USING (feature_id) ORDER BY r.line_id, r.topic, r.rowid
"""
