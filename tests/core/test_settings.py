import datetime as dt

import pytest

from pigtrail.core.errors import SettingsError
from pigtrail.core.settings.loading import load_settings, parse_settings
from tests.helpers import line_settings

SEGMENT = '[[lines.a.segments]]\nname = "{}"\nstart = "{} km"\nend = "{} km"\n'


def test_quantities_are_converted_to_metric():
    line = line_settings('diameter = "24 in"\nmaop = "1025 psi"\ngrade = "L360"\nsegment_length = "1 mi"')
    assert (line.diameter_mm, line.maop_mpa, line.segment_length_m) == pytest.approx((609.6, 7.06713, 1609.344), 1e-5)
    assert line.strengths_mpa == pytest.approx((358.5, 455.1), abs=0.1)


def test_a_line_overrides_the_project_and_a_run_the_line_key_by_key():
    line = parse_settings(
        "[sizing]\ncertainty = 0.9\ndepth_tolerance_pct = 12\n[lines.a.sizing]\ndepth_tolerance_pct = 15\n"
        '[[lines.a.runs]]\nfile = "x.xlsx"\nsheet = "S"\ndate = 2020-02-03\nsizing = { length_tolerance = "1 in" }'
    ).line("a")
    assert vars(line.run("x.xlsx", "S").sizing) == {
        "depth_tolerance_pct": 15,
        "length_tolerance_mm": 25.4,
        "depth_bias_pct": None,
        "certainty": 0.9,
        "overrides_export": False,
        "field_sd_pct": 3,
    }
    assert line.run("x.xlsx", "S").date == dt.date(2020, 2, 3)
    assert line.run("x.xlsx", "other").date is None


@pytest.mark.parametrize(
    ("text", "key", "fix"),
    [
        ("[lines.a]\ndiameter = 24", "lines.a.diameter = 24 has no unit", 'diameter = "24 in"'),
        ('[lines.a]\ndiameter = "24 m"', "lines.a.diameter", "outside the range"),
        ('[lines.a]\nmaop = "70 in"', "lines.a.maop", "psi"),
        ('[lines.a]\nmaop = "-7 MPa"', "lines.a.maop", 'maop = "1025 psi"'),
        ('[lines.a]\ngrade = "X66"', "lines.a.grade", "X65, X70"),
        ('[lines.a]\ndiamter = "24 in"', "lines.a.diamter", "Did you mean diameter?"),
        ('[lines.a]\nsafety_class = "medium"', "lines.a.safety_class", "'low', 'normal' or 'high'"),
        ("[lines.a]\nhorizon_years = 5", "lines.a.horizon_years", "here as assessment.horizon_years"),
        ('[[lines.a.runs]]\nfile = "x"\ncertainty = 0.9', "lines.a.runs[1].certainty", "here as sizing.certainty"),
        ('maop = "7 MPa"', "maop", "under [lines.<name>]"),
        ('[lines]\nmaop = "7 MPa"', "lines.maop", "[lines.north]"),
        ('[lines.a]\nsmys = "450 MPa"\nsmts = "400 MPa"', "lines.a", "smts (400 MPa) below smys"),
        ('[lines."a b"]\ncommissioned = "old"', 'lines."a b".commissioned', "commissioned = 1986"),
        ("[assessment]\nhorizon_years = 0", "assessment.horizon_years", "horizon_years = 30"),
        ("[assessment]\nleak_target = nan", "assessment.leak_target", "leak_target = 1e-3"),
        ('[assessment]\nburst_model = "rstreng"', "assessment.burst_model", "mod_b31g"),
        ("[sizing]\ncertainty = 80", "sizing.certainty", "certainty = 0.8"),
        ("[sizing]\ndepth_tolerance_pct = 0.1", "sizing.depth_tolerance_pct", "depth_tolerance_pct = 10"),
        ('[growth]\ndepth_rate = { dist = "lognormal", mean = 0.1, cov = 0.5 }', "growth.depth_rate", "mm/yr"),
        ('[uncertainty]\nwall = { dist = "normal", mean = 1, cov = 5 }', "uncertainty.wall", "write 3% as 0.03"),
        ("[[lines.a.runs]]\ndate = 2020-01-01", "lines.a.runs[1].file is missing", 'file = "'),
        ('[lines.a.runs]\nfile = "x.csv"', "lines.a.runs", "[[lines.a.runs]]"),
        (SEGMENT.format("x", 2, 1), "lines.a.segments[1]", "end after its start"),
        (SEGMENT.format("x", 0, 2) + SEGMENT.format("y", 1, 3), "lines.a.segments", '"x" overlapping "y"'),
        ("[lines.a]\ndiameter = 24 in", "diameter = 24 in", "in quotes"),
    ],
)
def test_a_wrong_setting_gets_one_line_with_its_key_and_fix(text, key, fix):
    with pytest.raises(SettingsError) as refusal:
        parse_settings(text)
    message = str(refusal.value)
    assert message.startswith("pigtrail.toml")
    assert key in message
    assert fix in message
    assert "\n" not in message


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_settings_load_as_windows_editors_save_them(tmp_path, encoding):
    (tmp_path / "s.toml").write_bytes('[lines."süd"]\r\ngrade = "X52"\r\n'.encode(encoding))
    assert load_settings(tmp_path / "s.toml").line("süd").grade == "X52"
