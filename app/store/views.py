"""Views in the results. They answer for the day on which they are asked, while the tables never depend on it."""

VIEWS = {
    "overdue": (
        "One row per dig whose due date has passed today.",
        """SELECT line_id, dig_id, dig_number, basis, urgency, due_date, current_date - due_date AS days_overdue,
                  required_by, coalesce(required_by < current_date, false) AS is_past_deadline, first_defect_id
           FROM digs WHERE due_date < current_date""",
    ),
    "dig_status": (
        "One row per dig, planned or made, with its status today: open, overdue, deferred or done.",
        """SELECT line_id, dig_id, dig_number,
                  CASE WHEN due_date < current_date THEN 'overdue'
                       WHEN deferred_from IS NOT NULL THEN 'deferred' ELSE 'open' END AS status,
                  due_date, deferred_from, start_m, first_defect_id
           FROM digs
           UNION ALL BY NAME
           SELECT line_id, dig_id, 'done' AS status, start_m, first_defect_id, done_on, called_depth_pct,
                  found_depth_pct, repair_made
           FROM done_digs""",
    ),
}
