import pytest

from pigtrail.core.errors import SettingsError
from tests.helpers import PIPE, assess, listing

WITH_PIPE = (
    "Distance (m),Type,Depth (%),Length (mm),WT (mm),SMYS (MPa),MAOP (MPa),Diameter (mm)\n"
    "10,Metal Loss,20,30,8,360,5,500\n20,Metal Loss,20,30,,,5,500\n30,Metal Loss,20,30,8,360,5,500\n"
)
SEGMENT = '[[lines.a.segments]]\nname = "road"\nstart = "25 m"\nend = "40 m"\n'


def test_who_wins_between_export_line_and_segment(tmp_path):
    result = assess(tmp_path, {2020: WITH_PIPE}, PIPE + SEGMENT + 'wall = "12 mm"\nmaop = "6 MPa"\ngrade = "X70"')
    pipe = result.defects[["diameter_mm", "maop_mpa", "wall_mm", "smys_mpa", "smts_mpa"]].round().to_numpy().tolist()
    assert pipe == [[610, 7, 8, 360, 455], [610, 7, 10, 448, 531], [610, 6, 12, 483, 565]]
    disagreements = " ".join(result.review.query("topic == 'settings_disagree'")["reason"])
    assert all(f"export's {key}" in disagreements for key in ("diameter", "maop", "wall", "grade"))


def test_an_export_that_gives_the_pipe_needs_no_settings(tmp_path):
    result = assess(tmp_path, {2020: WITH_PIPE.replace(",,,", ",8,360,")}, "")
    assert set(result.defects["maop_mpa"]) == {5}
    assert "no maop setting" in result.assumptions


@pytest.mark.parametrize("key", ["diameter", "wall", "grade", "maop"])
def test_a_missing_setting_is_named_with_its_fix(tmp_path, key):
    settings = "\n".join(row for row in PIPE.splitlines() if not row.startswith(key))
    with pytest.raises(SettingsError, match=rf'^lines\.a\.{key} must be set.*row 12.*for example: {key} = "'):
        assess(tmp_path, {2020: listing("5,Metal Loss,20,30,")}, settings)


def test_a_pressure_that_would_burst_new_pipe_is_refused(tmp_path):
    with pytest.raises(SettingsError, match="would burst new pipe"):
        assess(tmp_path, {2020: listing("5,Metal Loss,20,30,")}, PIPE.replace("7 MPa", "70 MPa"))


def test_even_segments_cover_the_run_from_its_launcher(tmp_path):
    run = listing("-2,Metal Loss,20,30,", "40,Metal Loss,20,30,", "100,Metal Loss,20,30,")
    result = assess(tmp_path, {2020: run}, PIPE + 'segment_length = "40 m"')
    assert result.segments[["start_m", "end_m"]].to_numpy().tolist() == [[-2, 40], [40, 80], [80, 120]]
    assert result.defects["segment_id"].tolist() == ["a:001", "a:002", "a:003"]


def test_what_no_listed_segment_covers_is_still_assessed(tmp_path):
    run = listing("5,Metal Loss,20,30,", "30,Metal Loss,20,30,", "90,Metal Loss,20,30,")
    result = assess(tmp_path, {2020: run}, PIPE + SEGMENT + 'safety_class = "high"')
    assert result.defects["segment_id"].tolist() == ["a:unlisted-1", "a:road", "a:unlisted-2"]
    assert result.segments["burst_target"].tolist() == [1e-4, 1e-5, 1e-4]
    assert "No segment in the settings covers 0.0 to 25.0 m" in result.assumptions


def test_a_defect_on_a_boundary_has_the_pipe_of_the_segment_that_lists_it(tmp_path):
    run = listing("25,Metal Loss,20,30,", "40,Metal Loss,20,30,")
    defects = assess(tmp_path, {2020: run}, PIPE + SEGMENT + 'maop = "2 MPa"').defects
    assert defects[["segment_id", "maop_mpa"]].to_numpy().tolist() == [["a:road", 2], ["a:unlisted-2", 7]]


def test_a_segment_beyond_the_run_goes_to_review(tmp_path):
    result = assess(tmp_path, {2020: listing("5,Metal Loss,20,30,")}, PIPE + SEGMENT.replace(" m", " km"))
    assert '"road" lies outside the runs' in result.review["reason"].item()
