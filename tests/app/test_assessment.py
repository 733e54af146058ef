"""A long line is worked on in pieces and threads. Here a short one is made to take those paths."""

import pandas as pd
import pyarrow

from pigtrail.app import assess_line
from pigtrail.core.compute import frames
from pigtrail.core.findings import Findings
from pigtrail.growth.model import likelihood
from pigtrail.ingest import read_inbox
from pigtrail.matching.boxes import votes
from pigtrail.planning import priority, reasons
from pigtrail.reliability import probability
from pigtrail.reliability.engine import curves
from tests.helpers import line_settings
from tests.simulator import inspect, simulate_line, write_export
from tests.simulator.scoring import DATES, MERGING_TOOLS

SMALL_PIECES = {
    (frames, "LONG_ROWS"): 1,
    (votes, "_VOTES_AT_ONCE"): 100,
    (likelihood, "_DEFECTS_PER_TASK"): 40,
    (curves, "_DEFECTS_PER_TASK"): 40,
    (probability, "_ROWS_PER_PIECE"): 1500,
    (probability, "_MEMBERS_AT_ONCE"): 7,
    (priority, "_CURVES_AT_ONCE"): 50,
    (reasons, "_REASONS_AT_ONCE"): 70,
}


def test_neither_pieces_nor_threads_change_a_result(tmp_path, monkeypatch):
    truth, line = simulate_line(3, joints=60, defects=160, colonies=2), line_settings()
    truth.sleeves.append((*(truth.defects["distance_m"][20] + pd.Series([-1, 1])), 2016))
    for tool, date in zip(MERGING_TOOLS, DATES, strict=True):
        write_export(tmp_path, inspect(truth, date, tool, date.year), date)
    inspections, usual_threads = read_inbox(tmp_path, "a", line).inspections, pyarrow.cpu_count()

    def assessed(threads):
        findings = Findings()
        pyarrow.set_cpu_count(threads)
        try:
            return assess_line(inspections, line, findings) | {"review": findings.review}
        finally:
            pyarrow.set_cpu_count(usual_threads)

    # The order of the fit's sums moves its last digits, so both sides have the same pieces there.
    monkeypatch.setattr(likelihood, "_ROWS_PER_TASK", 50)
    whole = assessed(1)
    assert (whole["defects"]["status"] == "repaired").any()
    for (module, name), size in SMALL_PIECES.items():
        monkeypatch.setattr(module, name, size)
    in_pieces, in_threads = assessed(1), assessed(3)
    for name, table in whole.items():
        pd.testing.assert_frame_equal(in_pieces[name], table, rtol=1e-3, atol=1e-6, obj=name)
        pd.testing.assert_frame_equal(in_threads[name], in_pieces[name], check_exact=True, obj=name)
