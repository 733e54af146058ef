"""A night does only what changed, and gets on with the other users of its files."""

import errno
import io
import os
import shutil
import subprocess
import sys
from unittest import mock

import duckdb
import pandas as pd
import pyarrow
import pytest

from pigtrail.app import assess_line, query
from pigtrail.app.text.formats import write_csv
from pigtrail.core.errors import PigtrailError
from pigtrail.core.findings import Findings
from pigtrail.core.storage.locks import locked
from tests.helpers import PIPE, assess, line_settings, listing, pigtrail

from .nights import NEW, OLD, SECOND_NIGHT, after_first_night, night, rows, tables

NAMES = "abcd"
SETTINGS = '[growth]\nmodel = "stated"\n' + "".join(f"[lines.{name}]\n{PIPE}" for name in NAMES)


def test_one_line_is_exchanged_in_the_results_and_the_csv_files_as_a_clean_build_has_it(tmp_path):
    exports, new = {f"{name}/2015-01-01.csv": OLD for name in NAMES}, {"b/2020-01-01.csv": NEW}
    night(tmp_path / "kept", exports, SETTINGS, reports=True)
    others = list((tmp_path / "kept").glob(".pigtrail/lines/*/tables/*/defects.arrow"))
    with (
        mock.patch("pigtrail.app.batch.update._FEWEST_TO_KEEP", 4),
        mock.patch("pyarrow.OSFile", wraps=pyarrow.OSFile) as opened,
    ):
        assert night(tmp_path / "kept", new, SETTINGS, reports=True).totals["new_immediate"] == 1
    assert (len(others), {call.args[0] for call in opened.mock_calls} & set(map(str, others))) == (4, set())
    night(tmp_path / "clean", exports | new, SETTINGS, reports=True)
    kept, clean = (
        {name: sorted(map(str, own)) for name, own in tables(tmp_path / one).items()} for one in ("kept", "clean")
    )
    assert kept == clean
    assert rows(
        tmp_path / "kept", "SELECT batch_id, count(DISTINCT line_id) FROM repair_history GROUP BY 1 ORDER BY 1"
    ) == [(1, 4), (2, 1)]
    for path in (tmp_path / "clean/reports").glob("*.csv"):
        assert (tmp_path / "kept/reports" / path.name).read_bytes() == path.read_bytes(), path.name


def test_a_new_pressure_or_a_decision_matches_and_fits_nothing_again_and_equals_a_clean_build(tmp_path):
    settings = f"[lines.a]\n{PIPE}[lines.b]\n{PIPE}"
    night(tmp_path / "kept", SECOND_NIGHT, settings)
    for name in ("kept", "clean"):
        (tmp_path / name).mkdir(exist_ok=True)
        decision = "defect_id,decision,value,decided_by,decided_on,reason\na:2020-01-01:13,rate,1,Lee,2020-05-01,Why\n"
        (tmp_path / name / "decisions.csv").write_text(decision)
    settings = settings.replace("7 MPa", "6 MPa")
    night(tmp_path / "clean", SECOND_NIGHT, settings)
    with (
        mock.patch("pigtrail.growth.estimate._fitted") as grow,
        mock.patch("pigtrail.matching.match.link_boxes") as link,
    ):
        assert night(tmp_path / "kept", {}, settings).totals["computed"] == 2
    assert (grow.called, link.called) == (False, False)
    assert tables(tmp_path / "kept") == tables(tmp_path / "clean")


def test_the_view_defect_pf_has_what_the_stage_gives(tmp_path):
    pits = [f"{3 + 9 * n},Metal Loss,{10 + 9 * n},{30 + 60 * n},3:00" for n in range(10)]
    made = assess(tmp_path, {"2020-02-29": listing(*pits)}).defect_pf
    night(tmp_path, {}, f"[lines.a]\n{PIPE}")
    stored = query(tmp_path, "FROM defect_pf ORDER BY defect_id, year")
    assert made["pf"].min() < 1e-6 < 0.9 < made["pf"].max()
    pd.testing.assert_frame_equal(stored, made, check_dtype=False, rtol=1e-6, atol=1e-25)


def test_commands_answer_beside_a_users_own_connection_a_writer_and_its_log(tmp_path):
    database = after_first_night(tmp_path) / "results.duckdb"
    with duckdb.connect(database, read_only=True):
        assert len(query(tmp_path, "FROM runs")) == 2
    write = "import duckdb, sys; c = duckdb.connect(sys.argv[1]); c.execute('DELETE FROM runs'); print(); input()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-u", "-c", write, database], **pipes) as writer:
        writer.stdout.readline()
        assert (pigtrail("repairs", tmp_path).status, len(query(tmp_path, "FROM runs"))) == (0, 2)
        writer.kill()
    log = shutil.copy(f"{database}.wal", tmp_path / "log")
    night(tmp_path, SECOND_NIGHT)
    # As if the client had written once more, to the file that was replaced.
    shutil.copy(log, f"{database}.wal")
    assert len(query(tmp_path, "FROM runs")) == 3
    night(tmp_path)
    assert not database.with_suffix(".duckdb.wal").exists()


@pytest.mark.skipif(sys.platform == "win32", reason="Windows always has locks")
def test_on_a_share_without_locks_only_a_living_batch_stops_another(tmp_path):
    lock, mark = after_first_night(tmp_path) / ".pigtrail.lock", tmp_path / ".pigtrail.lock.held"
    lock.touch()
    with mock.patch("fcntl.flock", side_effect=OSError(errno.ENOSYS, "no locks")):
        with locked(lock), pytest.raises(PigtrailError, match="Another batch"):
            night(tmp_path)
        mark.write_text("elsewhere 1")
        with pytest.raises(PigtrailError, match="Another batch"):
            night(tmp_path)
        os.utime(mark, (0, 0))
        assert night(tmp_path, SECOND_NIGHT).failures == []


def test_redirected_csv_keeps_any_alphabet():
    stream = io.TextIOWrapper(io.BytesIO(), "cp1252", "backslashreplace", write_through=True)
    write_csv(pyarrow.table({"type": ["Коррозия"]}), stream)
    assert stream.buffer.getvalue().decode().split() == ["type", "Коррозия"]


def test_a_line_with_no_inspection_is_refused_in_words():
    with pytest.raises(PigtrailError, match="assess_uninspected"):
        assess_line([], line_settings(), Findings())
