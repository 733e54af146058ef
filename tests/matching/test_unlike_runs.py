"""What only a line's settings, or its other runs, show to be unlikely."""

from tests.helpers import PIPE, WELDS_M, assess


def export(wall_mm=10, length_mm=90, clock="3:00"):
    rows = [f"{m},Weld,,,,{wall_mm}" for m in WELDS_M]
    rows += [f"{m},Corrosion,30,{length_mm},{clock},{wall_mm}" for m in (5, 17, 28, 47, 70)]
    return "Distance (m),Type,Depth (%),Length (mm),Clock,WT (mm)\n" + "\n".join(rows) + "\n"


def test_a_low_pressure_a_lost_column_and_sizes_that_jump_go_to_review(tmp_path):
    runs = {2015: export(), 2020: export(wall_mm=12.7, length_mm=9, clock="")}
    review = assess(tmp_path, runs, PIPE.replace("7 MPa", "7 bar")).review
    reasons = review.groupby("topic")["reason"].agg(" ".join)
    assert "to only 4% of its yield" in reasons["doubtful_pressure"]
    assert "2020-01-01.csv gives its metal loss no clock" in reasons["lacks_column"]
    assert "is 90 mm in 2015-01-01.csv, and 9 mm in 2020-01-01.csv" in reasons["doubtful_size"]
    assert "went from 10 to 12.7 mm" in reasons["doubtful_size"]
