"""Views in the results. They answer for the day on which they are asked, while the tables never depend on it."""

VIEWS = {
    "overdue": (
        "One row per dig whose due date has passed today.",
        """SELECT line_id, dig_id, dig_number, basis, urgency, due_date, current_date - due_date AS days_overdue,
                  required_by, coalesce(required_by < current_date, false) AS is_past_deadline, first_defect_id
           FROM digs WHERE due_date < current_date""",
    ),
}
