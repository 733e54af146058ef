"""The SQL behind a page's views. Distances are on the latest run's odometer."""

from collections.abc import Sequence

from ..store import queries

EXTENT = """
WITH places AS (
    SELECT distance_m, length_mm FROM features WHERE run_id = $latest
    UNION ALL SELECT distance_m, length_mm FROM defects WHERE line_id = $line
)
SELECT min(distance_m) - 1 AS start_m, max(distance_m + coalesce(length_mm, 0) / 1e3) + 1 AS end_m,
       (SELECT count(*) FROM defects WHERE line_id = $line) AS defects
FROM places
"""


def defects(years: Sequence[int]) -> str:
    """With the depth and the logs of the probabilities in each of these years."""

    def by_year(value: str) -> str:
        return "[" + ", ".join(f"round(({value.format(year + 1)})::DOUBLE, 2)" for year in years) + "]"

    return f"""
SELECT d.defect_id, d.status, d.defect_kind, d.segment_id, s.name AS segment_name, d.distance_m, d.clock_deg, f.joint,
       f.surface, d.depth_pct, d.length_mm, f.width_mm, d.wall_mm, d.diameter_mm, d.smys_mpa, d.maop_mpa, f.comment,
       read_on, grown_yr, evidence, sized_by, growth_law, power_n, power_age_yr, rate_source, rate_mm_yr,
       rate_p05_mm_yr, rate_p50_mm_yr, rate_p95_mm_yr, fitted_rate_mm_yr, depth_expected_pct, depth_now_pct,
       depth_now_sd_pct, depth_rate_correlation, d.burst_mod_b31g_mpa, d.burst_b31g_mpa, d.burst_dnv_mpa,
       d.burst_pcorrc_mpa, d.burst_effective_area_mpa, effective_area_from, d.group_id,
       coalesce(members, 1) AS defects_in_repair, repair_id, repair_note, field_note, decision_note, rank_in_line,
       rank_in_segment, p.urgency, p.due_date, due_for AS basis, p.rule, rule_date, burst_date, leak_date,
       rule_depth_pct, rule_length_mm, rule_burst_mpa, repaired_with, p.reason, g.dig_number, j.from_upstream_weld_m,
       j.to_downstream_weld_m, a.absences, {by_year("c.depth_pct[{}]")} AS depths_pct,
       {by_year("log10(c.pf_burst[{}] + 1e-12)")} AS log_pf_burst,
       {by_year("log10(c.pf_leak[{}] + 1e-12)")} AS log_pf_leak
FROM (FROM defects WHERE line_id = $line) d
JOIN (FROM features WHERE line_id = $line) f USING (feature_id)
JOIN (FROM segments WHERE line_id = $line) s USING (segment_id)
LEFT JOIN (FROM defect_groups WHERE line_id = $line) USING (group_id)
LEFT JOIN (FROM repair_priority WHERE line_id = $line) p USING (defect_id)
LEFT JOIN (FROM defect_curves WHERE line_id = $line) c USING (defect_id)
LEFT JOIN (FROM dig_defects WHERE line_id = $line) j USING (defect_id)
LEFT JOIN (FROM digs WHERE line_id = $line) g ON g.dig_id = p.dig_id
LEFT JOIN (SELECT feature_id, list([inspected_on::VARCHAR, depth_pct::VARCHAR] ORDER BY inspected_on) AS absences
           FROM absences WHERE line_id = $line GROUP BY ALL) a USING (feature_id)
"""


# All of the latest run, the earlier runs' metal loss, and their welds where the latest did not pass. A defect's rows
# have its place as their home, so that they are in its part.
FEATURES = """
WITH placed AS (
    SELECT f.*, coalesce(s.defect_id, a.defect_id) AS defect_id, s.confidence, s.depth_sd_pct,
           coalesce(aligned_clock_deg, f.clock_deg) AS at_clock_deg,
           coalesce(aligned_m, if(run_id = $latest, f.distance_m, NULL)) AS aligned_at_m
    FROM (FROM features WHERE line_id = $line) f
    LEFT JOIN (FROM aligned_features WHERE line_id = $line) USING (feature_id)
    LEFT JOIN (FROM sightings WHERE line_id = $line) s USING (feature_id)
    LEFT JOIN (FROM defect_aliases WHERE line_id = $line) a ON alias_id = f.feature_id
), passed AS (SELECT min(distance_m) - 1 AS from_m, max(distance_m) + 1 AS to_m FROM features WHERE run_id = $latest)
SELECT feature_id, run_id, kind, defect_id, coalesce(aligned_at_m, d.distance_m) AS at_m,
       coalesce(d.distance_m, aligned_at_m) AS home_m, at_clock_deg AS clock_deg,
       coalesce(p.depth_pct, 100 * depth_mm / wall_mm) AS depth_pct, depth_sd_pct, length_mm, width_mm, wall_mm, joint,
       seam_clock_deg, confidence, source_file, source_sheet, source_row, vendor_id, comment
FROM placed p CROSS JOIN passed
LEFT JOIN (SELECT defect_id, distance_m FROM defects WHERE line_id = $line) d USING (defect_id)
WHERE coalesce(aligned_at_m, d.distance_m) IS NOT NULL
  AND (run_id = $latest OR kind <> 'girth_weld' OR aligned_at_m NOT BETWEEN from_m AND to_m)
UNION ALL BY NAME
SELECT run_id, 'girth_weld' AS kind, distance_m AS at_m, distance_m AS home_m, joint
FROM derived_welds WHERE run_id = $latest
"""
INDEX = f"""
SELECT {{}} AS part, run_id, [min(source_row), max(source_row)] AS rows,
       [min(number), max(number)] AS joints
FROM (SELECT *, try_cast(regexp_extract(joint, '[0-9]+') AS BIGINT) AS number FROM ({FEATURES}))
GROUP BY ALL ORDER BY ALL
"""

DIGS = f"""
SELECT g.dig_number, g.dig_id, g.urgency, g.basis, g.due_date, g.required_by, g.deferred_from, g.start_m, g.end_m,
       g.joints, g.defects_due, g.first_defect_id, g.reason, g.interim_pressure_mpa, g.upstream_reference,
       g.downstream_reference, p.segment_id, s.name AS segment_name, j.latitude_deg, j.longitude_deg, j.easting_m,
       j.northing_m, g.pf_removed, g.risk_removed_cost, g.risk_removed_people
FROM ({queries.DIGS}) g
JOIN (FROM repair_priority WHERE line_id = $line) p ON p.defect_id = first_defect_id
JOIN ({queries.DIG_DEFECTS}) j ON j.defect_id = first_defect_id
JOIN segments s ON s.segment_id = p.segment_id
"""
REPAIRS = """
SELECT start_m, end_m, repair_id, reported_type, effect FROM known_repairs WHERE line_id = $line AND start_m IS NOT NULL
"""
REFERENCES = """
SELECT f.distance_m AS at_m,
       concat_ws(', ', if(starts_with(comment, reported_type), NULL, reported_type), vendor_id, comment) AS what,
       coalesce(m.latitude_deg, f.latitude_deg) AS latitude_deg,
       coalesce(m.longitude_deg, f.longitude_deg) AS longitude_deg, easting_m, northing_m
FROM (FROM features WHERE run_id = $latest AND kind = 'reference') f
LEFT JOIN (FROM route_markers WHERE position_from <> 'approximate') m USING (feature_id)
"""
# The deepest of each kind come first, as a dent's depth is no share of the wall.
REVIEW = """
SELECT topic, reason, a.defect_id, coalesce(aligned_m, if(run_id = $latest, distance_m, NULL)) AS at_m, depth_pct,
       source_file, source_sheet, source_row, count(*) OVER (PARTITION BY topic) AS count,
       row_number() OVER (PARTITION BY topic, kind
                          ORDER BY dent_depth_pct DESC NULLS LAST, depth_pct DESC NULLS LAST, place) AS turn
FROM (SELECT *, rowid AS place FROM review WHERE line_id = $line) r
LEFT JOIN (FROM features WHERE line_id = $line) USING (feature_id)
LEFT JOIN (FROM aligned_features WHERE line_id = $line) USING (feature_id)
LEFT JOIN (FROM defect_aliases WHERE line_id = $line) a ON alias_id = r.feature_id
ORDER BY turn, topic, place LIMIT $most
"""
