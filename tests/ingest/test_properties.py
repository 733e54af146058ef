"""Clocks, numbers, units and dates come back as they were written, and no table makes the reader crash."""

import datetime as dt

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pigtrail.core.tables.exports import EXPORT_TABLES
from pigtrail.ingest.columns.clocks import numbers_deg, parse_times_deg
from pigtrail.ingest.columns.dates import dates_in
from pigtrail.ingest.columns.numbers import parse_numbers

from .reading import csv_text, read, read_run, workbook_bytes

TIMES = ["{h}:{m:02d}", "{h:02d}:{m:02d}:00", "{twelve}:{m:02d}", "{late}:{m:02d}", "1899-12-31 {h:02d}:{m:02d}:00"]
MM_PER = {"mm": 1, "cm": 10, "m": 1000, "km": 1e6, "in": 25.4, "ft": 12 * 25.4}
HEADER_STYLES = ["{} [{}]", "{} ({})", "{}, {}", "{}_{}", "{}\n[{}.]", "{} in {}"]


@given(st.lists(st.integers(0, 719), min_size=1), st.sampled_from(TIMES))
def test_clocks(minutes, form):
    hours = [divmod(minute, 60) for minute in minutes]
    expected = pytest.approx([minute / 2 for minute in minutes], abs=1e-6)
    written = [form.format(h=h, m=m, twelve=h or 12, late=h + 12) for h, m in hours]
    assert parse_times_deg(pd.Series(written, dtype="str")).tolist() == expected
    assert numbers_deg(pd.Series([float(f"{h}.{m:02d}") for h, m in hours]), "h.mm").tolist() == expected
    for unit, per_minute in {"deg": 0.5, "hours": 1 / 60, "days": 1 / 1440}.items():
        assert numbers_deg(pd.Series(minutes) * per_minute, unit).tolist() == expected


@given(
    st.lists(st.decimals(-(10**7), 10**7, places=4), min_size=1),
    st.integers(0, 4),
    st.sampled_from([".", ".,", ". ", ".'", ",", ",.", ",\u00a0"]),
)
def test_numbers(numbers, places, marks):
    decimal_mark, group_mark = marks[0], marks[1:]
    written = [f"{number:,.{places}f}".translate({46: decimal_mark, 44: group_mark}) for number in numbers]
    expected = [float(f"{number:.{places}f}") for number in numbers]
    assert parse_numbers(pd.Series(written, dtype="str"), decimal_mark).tolist() == expected


@settings(max_examples=25)
@given(
    st.floats(0, 3e5),
    st.floats(1, 2500),
    st.lists(st.sampled_from(list(MM_PER)), min_size=2, max_size=2),
    st.sampled_from(HEADER_STYLES),
    st.sampled_from([str.upper, str.lower]),
)
def test_units(tmp_path_factory, distance_m, length_mm, units, style, case):
    header = [case(style.format(name, unit)) for name, unit in zip(["Distance", "Length"], units, strict=True)]
    row = [1000 * distance_m / MM_PER[units[0]], length_mm / MM_PER[units[1]], 20]
    pit = read_run(tmp_path_factory.mktemp("units"), csv_text([[*header, "Depth %"], row])).features.iloc[0]
    assert (pit["distance_m"], pit["length_mm"]) == pytest.approx((distance_m, length_mm))


@given(
    st.dates(dt.date(1970, 1, 1), dt.date(2060, 1, 1)),
    st.sampled_from(["%Y-%m-%d", "%Y%m%d", "%d %B %Y", "%b %d, %Y", "%d-%b-%y", "%d/%m/%Y", "%d.%m.%y"]),
)
def test_dates(date, form):
    assert date in dates_in(date.strftime(form))
    assert dates_in(date.strftime(form), "dmy") == {date}


NEEDED = ["Distance (m)", "Depth (%)", "Length (mm)"]
OTHER_HEADERS = (
    "Type|Type|Event|Comments|Distance|Depth|Depth (mm)|Dent depth (in)|Length|End distance (m)|Width (mm)|Clock|"
    "Start clock|End clock|WT|WT (mm)|Joint|Joint length (m)|to u/s w. (m)|Cluster ID|Year|Run date|ID/OD|Internal|"
    "Latitude|Depth tolerance|SMYS||x"
)
CELLS = (
    "||0|-3|0.2|2,5|1,500|1e999|1e300|nan|<10|>80|35%|2 mm|3:00|25:99|2015|2022|03/04/2020|Weld|Metal Loss|Cluster|"
    'Dent|Flange|Sleeve|INT|"|é|٣|Distance (m)'
)
HEADERS = st.sampled_from(OTHER_HEADERS.split("|"))
ODD_CELLS = st.sampled_from(CELLS.split("|")) | st.text(max_size=4)
SOUND = {"Distance (m)": "5", "Depth (%)": "20", "Length (mm)": "30", "Type": "Metal Loss", "Year": "2020"}


@st.composite
def tables(draw):
    """Mostly sound rows, so that a table gets past the first refusals and reaches every step."""
    header = draw(st.permutations(NEEDED + draw(st.lists(HEADERS, max_size=5))))
    rows = [[SOUND.get(name, "") for name in header] for _ in range(draw(st.integers(0, 7)))]
    for _ in range(draw(st.integers(0, 12)) if rows else 0):
        draw(st.sampled_from(rows))[draw(st.integers(0, len(header) - 1))] = draw(ODD_CELLS)
    return [header, *rows]


def assert_is_read_or_refused(intake):
    assert intake.inspections or intake.refusals
    for inspection in intake.inspections:
        stored = {table.name: table.to_arrow(inspection.tables[table.name]) for table in EXPORT_TABLES}
        kept = sum(len(stored[name]) for name in ("features", "rejected_rows", "repeated_rows"))
        assert kept == inspection.run["rows_read"].item()
        assert inspection.findings.review["reason"].notna().all()


@given(tables(), st.sampled_from(",;"))
def test_no_table_crashes_the_reader(tmp_path_factory, rows, separator):
    assert_is_read_or_refused(read(tmp_path_factory.mktemp("any"), csv_text(rows, separator)))


@settings(max_examples=25)
@given(tables(), tables())
def test_no_pair_of_sheets_crashes_the_reader(tmp_path_factory, first, second):
    folder = tmp_path_factory.mktemp("any")
    assert_is_read_or_refused(read(folder, workbook_bytes(folder, {"A": first, "B": second}), "2020-01-01.xlsx"))


@given(
    st.binary(max_size=60), st.sampled_from([b"", b"Distance (m),Depth (%),Length (mm)\n", b"\xff\xfe", b"PK\x03\x04"])
)
def test_no_bytes_crash_the_reader(tmp_path_factory, content, start):
    assert_is_read_or_refused(read(tmp_path_factory.mktemp("any"), start + content))
