"""The SQL behind a line's page. However many defects the line has, no answer is long."""

RUNS = """
SELECT run_id, inspected_on, source_file, source_sheet, rows_read, rows_accepted, rows_rejected
FROM runs WHERE line_id = $line ORDER BY inspected_on
"""

REVIEW = """
SELECT topic, reason, source_file, source_sheet, source_row, count(*) OVER (PARTITION BY topic) AS count
FROM review r LEFT JOIN features f USING (feature_id) WHERE r.line_id = $line
QUALIFY row_number() OVER (PARTITION BY topic ORDER BY f.depth_pct DESC NULLS LAST, r.rowid) <= $most
ORDER BY topic, f.depth_pct DESC NULLS LAST, r.rowid
"""

REJECTED = """
SELECT source_file, source_sheet, source_row, reason, cells FROM rejected_rows
WHERE line_id = $line ORDER BY run_id DESC, source_row LIMIT $most
"""

SEGMENT_CURVES = """
SELECT segment_id, year, date, pf FROM segment_pf WHERE segment_id IN $segments ORDER BY segment_id, year
"""

# The rows without a mode are of all modes together.
MODE_CURVES = """
SELECT mode, date, pf, pf_lower, pf_upper, rowid AS place FROM line_mode_pf WHERE line_id = $line AND year <= 30
UNION ALL
SELECT NULL, date, pf, pf_lower, pf_upper, rowid FROM line_pf WHERE line_id = $line AND year <= 30
ORDER BY place
"""

HAZARD_INPUTS = """
SELECT mode, setting, count(*) AS segments, events_per_km_yr, pf_per_event, wall_mm, smys_mpa, maop_mpa, shape,
       scale_years, per_length_m, age_years
FROM segment_hazards WHERE line_id = $line GROUP BY ALL ORDER BY min(rowid) LIMIT $most
"""

ALIGNMENTS = """
SELECT e.inspected_on AS earlier_run, l.inspected_on AS later_run, coalesce(method, 'not aligned') AS aligned_on,
       welds_paired, weld_share, match_share, greatest(decoy_share, slid_decoy_share) AS decoy_share
FROM alignments a JOIN runs e ON e.run_id = earlier_run_id JOIN runs l ON l.run_id = later_run_id
WHERE a.line_id = $line ORDER BY later_run DESC, earlier_run DESC
"""

# The median in each of a few hundred stretches. Offsets of the clock are averaged as directions.
OFFSETS = """
SELECT r.inspected_on, median(aligned_m) AS along_m,
       median(aligned_m - CASE WHEN n.is_reversed THEN -f.distance_m ELSE f.distance_m END) AS odometer_m,
       degrees(atan2(avg(sin(radians(aligned_clock_deg - clock_deg))),
                     avg(cos(radians(aligned_clock_deg - clock_deg))))) AS clock_deg,
       n.is_reversed
FROM aligned_features a JOIN features f USING (feature_id) JOIN runs r USING (run_id)
JOIN alignments n ON n.earlier_run_id = f.run_id AND n.later_run_id = $latest
WHERE a.line_id = $line
GROUP BY r.inspected_on, n.is_reversed, floor(aligned_m / $step_m) ORDER BY 1, 2
"""

DEPTH_PAIRS = """
SELECT s.inspected_on, round(s.depth_pct) AS earlier_pct, round(d.depth_pct) AS later_pct, count(*) AS count
FROM sightings s JOIN defects d USING (defect_id)
WHERE s.line_id = $line AND s.feature_id <> d.feature_id AND coalesce(d.evidence, 'latest') = 'latest'
  AND coalesce(d.sized_by, 'tool') = 'tool'
GROUP BY ALL ORDER BY 1, 4, 2, 3
"""

TOP_DEFECTS = """
SELECT d.*, p.rank_in_line, p.urgency, p.due_date, p.reason, g.dig_number, f.joint, f.width_mm, f.surface, f.comment,
       f.source_file, f.source_sheet, f.source_row
FROM (FROM repair_priority ANTI JOIN (FROM defects WHERE defect_kind = 'dent') USING (defect_id)
      WHERE line_id = $line AND repaired_with IS NULL ORDER BY rank_in_line LIMIT $most) p
JOIN defects d USING (defect_id) JOIN features f USING (feature_id) LEFT JOIN digs g USING (dig_id)
ORDER BY p.rank_in_line
"""

READINGS = """
SELECT defect_id, inspected_on, depth_pct, depth_sd_pct, true AS is_seen FROM sightings WHERE defect_id IN $defects
UNION ALL
SELECT feature_id, inspected_on, depth_pct, depth_sd_pct, false FROM absences WHERE feature_id IN $defects
ORDER BY ALL
"""

# Every run's boxes, and the latest run's welds, within reach of these places.
SURROUNDINGS = """
WITH near AS (
    FROM aligned_features WHERE line_id = $line
    AND floor(aligned_m / $reach_m)
        IN (SELECT floor(m / $reach_m) + step FROM unnest($places_m) t(m), range(-1, 2) s(step))
)
SELECT feature_id, kind, r.inspected_on, aligned_m, aligned_clock_deg, length_mm, width_mm
FROM near JOIN features USING (feature_id) JOIN runs r USING (run_id)
WHERE kind = 'metal_loss' OR run_id = $latest
   OR aligned_m NOT BETWEEN (SELECT min(distance_m) - 1 FROM features WHERE run_id = $latest)
                        AND (SELECT max(distance_m) + 1 FROM features WHERE run_id = $latest)
UNION ALL
SELECT NULL, 'girth_weld', NULL, distance_m, NULL, NULL, NULL FROM derived_welds WHERE run_id = $latest
ORDER BY aligned_m, feature_id
"""

PIPES = """
SELECT diameter_mm, wall_mm, smys_mpa, smts_mpa, maop_mpa, design_factor, count(*) AS defects
FROM defects WHERE line_id = $line AND design_factor IS NOT NULL
GROUP BY ALL ORDER BY defects DESC, wall_mm, maop_mpa LIMIT $most
"""

PAIRS = "FROM validation_pairs WHERE run_id = $run ORDER BY is_within, found_depth_pct DESC, feature_id LIMIT $most"
