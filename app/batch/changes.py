"""What differs between the results that a batch is building and those before."""

from collections.abc import Iterator, Mapping

from ...core.storage.digests import digest
from ...core.storage.paths import archived_export
from ..store.database import NewResults
from .journal import Row
from .line_cache import LineCache, LineOutcome

_NEW_LISTS = """
INSERT INTO repair_history BY NAME
SELECT $batch_id AS batch_id, p.line_id, p.defect_id, p.segment_id, rank_in_segment, rank_in_line, due_date, urgency,
       reason, run_id, f.source_file, source_sha256, f.source_sheet, source_row, f.distance_m, f.clock_deg,
       f.depth_pct, f.length_mm
FROM repair_priority p
JOIN defects d USING (defect_id)
JOIN features f USING (feature_id)
JOIN runs USING (run_id)
WHERE p.line_id = $line
ORDER BY rank_in_line
"""

# A revised export numbers its rows anew, so a defect of the earlier list is known by its run, and by its place or its
# sizes in that. Its aliases lead from there to the defect that it is now.
_DEFECT_CHANGES = """
INSERT INTO changes BY NAME
WITH earlier AS (FROM repair_history WHERE line_id = $line AND batch_id = $earlier_batch_id),
listed AS (FROM repair_priority WHERE line_id = $line),
boxes AS (
    SELECT feature_id, run_id, source_sha256, source_row, distance_m, clock_deg, depth_pct, length_mm
    FROM features f JOIN runs USING (run_id)
    WHERE f.line_id = $line AND kind = 'metal_loss' AND $earlier_batch_id IS NOT NULL
), in_place AS (
    SELECT e.defect_id AS earlier_defect_id, b.feature_id FROM earlier e
    JOIN boxes b ON e.distance_m = b.distance_m AND coalesce(e.clock_deg, -1) = coalesce(b.clock_deg, -1)
    WHERE e.run_id = b.run_id OR e.source_sha256 = b.source_sha256
    QUALIFY row_number() OVER (PARTITION BY e.defect_id ORDER BY e.run_id <> b.run_id,
        coalesce(abs(e.length_mm - b.length_mm), 0) + coalesce(abs(e.depth_pct - b.depth_pct), 0),
        abs(e.source_row - b.source_row), b.feature_id) = 1
), shifted AS (
    SELECT e.defect_id AS earlier_defect_id, b.feature_id
    FROM (FROM earlier ANTI JOIN in_place ON earlier_defect_id = defect_id) e
    JOIN (FROM boxes ANTI JOIN in_place USING (feature_id)) b ON e.run_id = b.run_id AND e.length_mm = b.length_mm
        AND e.depth_pct IS NOT DISTINCT FROM b.depth_pct AND e.clock_deg IS NOT DISTINCT FROM b.clock_deg
    QUALIFY row_number() OVER (PARTITION BY e.defect_id ORDER BY abs(e.source_row - b.source_row), b.feature_id) = 1
), followed AS (
    SELECT e.defect_id AS earlier_defect_id, e.urgency AS earlier_urgency, e.due_date AS earlier_due_date,
           e.rank_in_line AS earlier_rank, e.run_id AS earlier_run_id, b.feature_id, a.defect_id
    FROM earlier e LEFT JOIN (FROM in_place UNION ALL FROM shifted) b ON b.earlier_defect_id = e.defect_id
    LEFT JOIN defect_aliases a ON a.alias_id = b.feature_id
), links AS (
    FROM followed SEMI JOIN listed USING (defect_id)
    QUALIFY row_number() OVER (PARTITION BY defect_id ORDER BY earlier_rank) = 1
), found AS (
    SELECT CASE WHEN urgency = earlier_urgency AND urgency IN ('immediate', 'at_once') THEN NULL
                WHEN urgency = 'immediate' THEN 'new_immediate'
                WHEN earlier_urgency = 'immediate' THEN 'no_longer_immediate'
                WHEN earlier_defect_id IS NULL THEN
                    CASE WHEN due_date IS NOT NULL AND $earlier_batch_id IS NOT NULL THEN 'newly_listed' END
                WHEN coalesce(due_date, 'infinity') < coalesce(earlier_due_date, 'infinity') THEN 'due_earlier'
                WHEN urgency = 'at_once' THEN 'due_earlier'
                WHEN due_date IS DISTINCT FROM earlier_due_date THEN 'due_later' END AS change,
           defect_id, earlier_defect_id, urgency, earlier_urgency, due_date, earlier_due_date, rank_in_line,
           CASE WHEN change <> 'no_longer_immediate' THEN ''
                WHEN defect_id IN (SELECT defect_id FROM defects WHERE sized_by <> 'tool') THEN 'It was sized again. '
                WHEN NOT starts_with(defect_id, earlier_run_id) THEN 'It was read again, as ' || defect_id || '. '
                ELSE 'Its export, its group or the settings have changed. ' END || reason AS detail
    FROM listed LEFT JOIN links USING (defect_id)
    UNION ALL BY NAME
    SELECT 'left_the_list' AS change, earlier_defect_id, earlier_urgency, earlier_due_date,
           earlier_rank AS rank_in_line,
           CASE WHEN d.status = 'active' THEN 'It is part of ' || d.defect_id || ' now.'
                WHEN d.status = 'repaired' THEN 'It is repaired: see ' || d.repair_id || '.'
                WHEN d.status = 'cleared' THEN coalesce(d.decision_note, d.field_note)
                WHEN u.status = 'repaired' THEN 'It is repaired: see ' || u.repair_id || '.'
                WHEN u.status = 'cut_out' THEN 'It was cut out: see ' || u.repair_id || '.'
                WHEN u.feature_id IS NOT NULL
                    THEN 'Run ' || u.other_run_id || ' does not list it, and it is not severe on today''s settings.'
                WHEN f.feature_id IS NULL AND earlier_run_id IN (SELECT run_id FROM runs)
                    THEN 'The revised export of its run does not list it. Ask the vendor why.'
                WHEN f.feature_id IN (SELECT earlier_feature_id FROM matches WHERE line_id = $line)
                    THEN 'A later run read it again, and that reading is no longer listed.'
                ELSE 'Its run, ' || earlier_run_id || ', no longer counts.' END AS detail
    FROM (FROM followed ANTI JOIN links USING (earlier_defect_id) WHERE earlier_due_date IS NOT NULL) f
    LEFT JOIN defects d USING (defect_id)
    LEFT JOIN (FROM unmatched WHERE missing_from = 'later') u ON u.feature_id = f.feature_id
)
SELECT $batch_id AS batch_id, $line AS line_id, * EXCLUDE (rank_in_line) FROM found WHERE change IS NOT NULL
ORDER BY change = 'left_the_list', rank_in_line
"""


def line_states(
    caches: Mapping[str, LineCache], outcomes: Mapping[str, LineOutcome], earlier: Mapping[str, Row], batch_id: int
) -> dict[str, Row]:
    """The `lines` of a batch's record. A line that has no list now is compared with its last one when it has again."""
    states = {}
    for line_id, outcome in outcomes.items():
        state = {name: earlier.get(line_id, {}).get(name) for name in ("list_key", "list_batch_id")}
        if outcome.summary["status"] != "failed" and outcome.summary["inspected_on"]:
            sha256s = caches[line_id].seal(outcome.tables, check=False)["sha256s"]
            list_key = digest(sha256s.get("repair_priority.arrow"), outcome.runs[outcome.summary["inspected_on"]][1])
            if list_key != state["list_key"]:
                state = {"list_key": list_key, "list_batch_id": batch_id}
        kept = [file["source_file"] for file in outcome.files if file["state"] == "kept"]
        states[line_id] = state | {"runs": outcome.runs, "kept": kept}
    return states


def add_defect_changes(new: NewResults, states: Mapping[str, Row], earlier: Mapping[str, Row], batch_id: int) -> None:
    """For each line whose list has changed, add that list to `repair_history`, and its differences to `changes`."""
    for line_id in (line_id for line_id, state in states.items() if state["list_batch_id"] == batch_id):
        earlier_batch_id = earlier.get(line_id, {}).get("list_batch_id")
        new.execute(_NEW_LISTS, batch_id=batch_id, line=line_id)
        new.execute(_DEFECT_CHANGES, batch_id=batch_id, line=line_id, earlier_batch_id=earlier_batch_id)


def run_changes(states: Mapping[str, Row], earlier: Mapping[str, Row]) -> Iterator[Row]:
    for line_id in sorted({*states, *earlier}):
        for change, detail in _changes_of_runs(states.get(line_id, {}), earlier.get(line_id, {})):
            yield {"line_id": line_id, "change": change, "detail": detail}


def _changes_of_runs(now: Row, then: Row) -> Iterator[tuple[str, str]]:
    runs, earlier_runs = now.get("runs", {}), then.get("runs", {})
    for date in sorted({*runs, *earlier_runs}):
        if date not in earlier_runs:
            yield "run_added", f"The run of {date} was added, from {runs[date][0]}."
            continue
        file, sha256 = earlier_runs[date]
        was = f"It came from {file}, which is kept as {archived_export(sha256, file)}."
        if date not in runs:
            yield "run_dropped", f"The run of {date} no longer counts. {was}"
        elif runs[date][1] != sha256:
            yield "run_revised", f"The run of {date} was replaced, from {runs[date][0]}. {was}"
    for file in (file for file in now.get("kept", []) if file not in then.get("kept", [])):
        yield (
            "export_taken_out",
            f"{file} has left the inbox. It counts until `pigtrail remove` takes it from the lake.",
        )
