"""The SQL behind a line's page. However many defects the line has, no answer is long."""

RUNS = """
SELECT run_id, inspected_on, source_file, source_sheet, source_sha256, rows_read, rows_accepted, rows_rejected
FROM runs WHERE line_id = $line ORDER BY inspected_on
"""

BATCH = """
SELECT batch_id, started_at, product_version, product_digest, settings_sha256
FROM batches ORDER BY batch_id DESC LIMIT 1
"""
RECORDS = "SELECT source_file, source_sha256 FROM batch_files WHERE batch_id = $batch AND line_id IS NULL ORDER BY ALL"

REJECTED = """
SELECT source_file, source_sheet, source_row, reason, cells FROM rejected_rows
WHERE line_id = $line ORDER BY run_id DESC, source_row LIMIT $most
"""

SEGMENT_CURVES = """
SELECT segment_id, year, date, pf FROM segment_pf WHERE line_id = $line AND segment_id IN $segments
 ORDER BY segment_id, year
"""

# The rows without a mode are of all modes together.
MODE_CURVES = """
SELECT mode, date, pf, pf_lower, pf_upper FROM line_mode_pf WHERE line_id = $line AND year <= 30
UNION ALL
SELECT NULL, date, pf, pf_lower, pf_upper FROM line_pf WHERE line_id = $line AND year <= 30
ORDER BY mode, date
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
WHERE a.line_id = $line AND f.line_id = $line
GROUP BY r.inspected_on, n.is_reversed, floor(aligned_m / $step_m) ORDER BY 1, 2
"""

DEPTH_PAIRS = """
SELECT s.inspected_on, round(s.depth_pct) AS earlier_pct, round(d.depth_pct) AS later_pct, count(*) AS count
FROM sightings s JOIN defects d USING (defect_id)
WHERE s.line_id = $line AND d.line_id = $line AND s.feature_id <> d.feature_id
  AND coalesce(d.evidence, 'latest') = 'latest'
  AND coalesce(d.sized_by, 'tool') = 'tool'
GROUP BY ALL ORDER BY 1, 4, 2, 3
"""

PIPES = """
SELECT diameter_mm, wall_mm, smys_mpa, smts_mpa, maop_mpa, design_factor, count(*) AS defects
FROM defects WHERE line_id = $line AND design_factor IS NOT NULL
GROUP BY ALL ORDER BY defects DESC, wall_mm, maop_mpa LIMIT $most
"""

PAIRS = "FROM validation_pairs WHERE run_id = $run ORDER BY is_within, found_depth_pct DESC, feature_id LIMIT $most"

SEGMENTS_A_YEAR_ON = """
SELECT start_m, end_m, pf FROM segments s JOIN segment_pf USING (segment_id)
WHERE s.line_id = $line AND year = 1 ORDER BY start_m
"""
DIG_PLACES = "SELECT start_m, urgency FROM digs WHERE line_id = $line ORDER BY dig_number LIMIT 2000"
