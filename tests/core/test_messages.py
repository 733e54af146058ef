"""Errors, progress and review topics have fields, which survive the way from a worker."""

import pickle

from pigtrail.core.errors import ExportError, PigtrailError
from pigtrail.core.progress import Progress
from pigtrail.core.topics import Severity, Topic, severity_of, topic_in_words
from pigtrail.ingest import read_inbox
from tests.helpers import line_settings, listing


def test_an_error_has_its_place_cause_and_fix():
    error = pickle.loads(pickle.dumps(ExportError.about("a.csv", "is empty.", "Export it again.")))
    assert (error.place, error.cause, error.fix) == ("a.csv", "is empty.", "Export it again.")
    assert str(error) == "a.csv is empty. Export it again."
    assert str(PigtrailError("As a program wrote it.")) == "As a program wrote it."


def test_an_undated_export_is_refused_with_the_entry_that_settles_it(tmp_path):
    (tmp_path / "tally.csv").write_text(listing("5,Metal Loss,30,20,3:00"))
    (error,) = read_inbox(tmp_path, "north", line_settings()).errors
    assert error.place == "tally.csv"
    assert "date" in error.cause
    assert '[[lines.north.runs]]\n    file = "tally.csv"\n    date = ' in error.fix


def test_progress_is_an_event_that_reads_as_text():
    event = pickle.loads(pickle.dumps(Progress("failure probability", done=5, total=2000).of_line("north")))
    assert (event.line_id, event.stage, event.done, event.total) == ("north", "failure probability", 5, 2000)
    assert event == "north: failure probability, 5 of 2,000 defects"


def test_a_mistyped_topic_keeps_a_warning():
    assert (severity_of("vanished"), severity_of(Topic.MANY_DUE)) == (Severity.WARNING, Severity.NOTE)
    assert (severity_of("vanishd"), topic_in_words("my_topic")) == (Severity.WARNING, "my topic")
