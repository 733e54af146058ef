"""One run, saved in each form that vendors use, gives the same features."""

import csv
import datetime as dt
import io

import numpy as np
import pandas as pd
import pytest
import xlwt
from pyxlsbwriter import XlsbWriter

from .reading import csv_text, inferred, read_run, refusal, table, workbook_bytes


def true_run():
    """Eight joints from 990 m on, with the wall and the joint on every row and 24 pits."""
    rng = np.random.default_rng(3)
    welds_m = 990 + np.cumsum(rng.uniform(11.5, 12.5, 8)).round(3)
    joints = {"joint": [str(10 * n) for n in range(1, 9)], "wall_mm": [12.7] * 4 + [9.5] * 4}
    welds = pd.DataFrame({"kind": "girth_weld", "distance_m": welds_m, **joints})
    pits = welds.loc[np.repeat(welds.index, 3)].assign(
        kind="metal_loss",
        distance_m=lambda rows: (rows["distance_m"] + rng.uniform(0.5, 11, 24)).round(3),
        depth_pct=rng.integers(10, 80, 24),
        length_mm=rng.integers(100, 900, 24) / 10,
        clock_deg=rng.integers(0, 720, 24) / 2,
        surface=rng.choice(["internal", "external"], 24),
    )
    return pd.concat([welds, pits]).sort_values("distance_m", ignore_index=True)


RUN = true_run()
IS_WELD = RUN["kind"] == "girth_weld"
HEADERS = {
    "distance_m": "Log distance (m)",
    "kind": "Feature type",
    "joint": "Joint number",
    "wall_mm": "WT (mm)",
    "depth_pct": "Depth (%)",
    "length_mm": "Length (mm)",
    "clock_deg": "Clock",
    "surface": "Surface",
}


def cells(values, write=lambda value: value):
    return ["" if pd.isna(value) else write(value) for value in values]


def clocks(write):
    return cells(RUN["clock_deg"], lambda degrees: write(*divmod(round(2 * degrees), 60)))


def rows(**changed):
    """The run as a table. A keyword replaces a column's header, or its header and its cells."""
    usual = {name: cells(RUN[name]) for name in HEADERS} | {
        "kind": ["Girth Weld" if is_weld else "Metal Loss" for is_weld in IS_WELD],
        "clock_deg": clocks(lambda hours, minutes: f"{hours}:{minutes:02d}"),
    }
    columns = {}
    for name, change in (HEADERS | changed).items():
        header, column = (change, usual[name]) if isinstance(change, str) else change
        columns[header] = column
    return table(columns)


def mapped(write, grid=None):
    return [[write(cell) for cell in row] for row in grid or rows()]


def with_commas(cell):
    return str(cell).replace(".", ",") if isinstance(cell, float) else cell


def types(weld, pit):
    return [weld if is_weld else pit for is_weld in IS_WELD]


def scaled(name, header, factor):
    return {name: (header, cells(RUN[name] * factor, lambda value: round(value, 7)))}


def on_welds(name):
    return HEADERS[name], cells(RUN[name].where(IS_WELD))


def assert_is_the_run(inspection):
    features = inspection.features.sort_values("distance_m", ignore_index=True)
    pd.testing.assert_frame_equal(features[RUN.columns], RUN, check_dtype=False, atol=1e-3, rtol=0)


US_UNITS = {
    **scaled("distance_m", "Log Dist. [ft.]", 1 / 0.3048),
    **scaled("wall_mm", "W. T. [in]", 1 / 25.4),
    **scaled("length_mm", "Length \n[in.]", 1 / 25.4),
}
RUSSIAN = {
    "distance_m": "Расстояние, м",
    "kind": ("Тип особенности", types("Шов", "Коррозия")),
    "joint": "Номер трубы",
    "wall_mm": "Толщина, мм",
    "depth_pct": "Глубина, %",
    "length_mm": "Длина, мм",
    "clock_deg": "Ориентация, ч:мин",
}
CHINESE = {
    "distance_m": "绝对距离（m）",
    "kind": ("特征类型", types("环焊缝", "外部金属损失")),
    "wall_mm": "壁厚(毫米)",
    "depth_pct": "深度(%)",
    "length_mm": "长度(mm)",
    "clock_deg": "时钟方位",
}
HEADER, *BODY = rows()
NAMES = ["Log distance", "Feature type", "Joint number", "WT", "Depth", "Length", "Clock", "Surface"]
UNITS = ["[m]", "", "-", "mm", "(%)", "mm", "hh:mm", ""]
DEPTHS_MM = cells(RUN["depth_pct"] * RUN["wall_mm"] / 100)

TEXTS = {
    "utf-8 with a mark": csv_text(rows()).encode("utf-8-sig"),
    "utf-16": csv_text(rows(), "\t").encode("utf-16"),
    "utf-16 without a mark": csv_text(rows(), "\t").encode("utf-16-be"),
    "utf-32": csv_text(rows()).encode("utf-32"),
    "cp1252": csv_text(rows(length_mm="Länge [mm]"), ";").encode("cp1252"),
    "cp1251": csv_text(mapped(with_commas, rows(**RUSSIAN)), ";").encode("cp1251"),
    "gb18030": csv_text(rows(**CHINESE)).encode("gb18030"),
    "windows line ends": csv_text(rows(), lineterminator="\r\n") + "\x1a",
    "mac line ends": csv_text(rows(), lineterminator="\r"),
    "no last line end": csv_text(rows()).rstrip(),
    "bars": csv_text(rows(), "|"),
    "all quoted": csv_text(rows(), quoting=csv.QUOTE_ALL),
    "quoted and padded": csv_text(rows(), quoting=csv.QUOTE_ALL).replace(",", " , "),
    "padded": csv_text(mapped(lambda cell: f"  {cell}\u00a0")),
    "separator at each end": csv_text([*row, ""] for row in rows()),
    "separator at the end of the data": csv_text([HEADER, *([*row, ""] for row in BODY)]),
    "empty cells left off": "".join(f"{line.rstrip(',')}\n" for line in csv_text(rows()).splitlines()),
    "separator named for Excel": "sep=;\n" + csv_text(rows(), ";"),
    "decimal commas": csv_text(mapped(with_commas), ";"),
    "quoted decimal commas": csv_text(mapped(with_commas)),
    "thousands with commas": csv_text(mapped(lambda cell: f"{cell:,}" if isinstance(cell, float) else cell)),
    "thousands with points": csv_text(
        mapped(lambda cell: f"{cell:,}".translate({44: 46, 46: 44}) if isinstance(cell, float) else cell), ";"
    ),
    "thousands with spaces": csv_text(
        mapped(lambda cell: f"{cell:,}".translate({44: 0x202F, 46: 44}) if isinstance(cell, float) else cell), ";"
    ),
}
TABLES = {
    "plain": rows(),
    "upper case": mapped(lambda cell: cell.upper() if isinstance(cell, str) else cell),
    "lower case": mapped(lambda cell: cell.lower() if isinstance(cell, str) else cell),
    "numbers as text": mapped(str),
    "joints as floats": rows(joint=("Joint", cells(RUN["joint"], "{}.0".format))),
    "marks for no value": mapped(lambda cell: "N/A" if cell == "" else cell),
    "ten title rows": [["Pipe tally, line 7"], ["Client", "North; South"], *[[]] * 7, ["Depth in %"], *rows()],
    "empty rows and columns": [spaced for row in rows() for spaced in (["", *row], [])],
    "columns in another order": [row[::-1] for row in rows()],
    "rows in another order": [HEADER, *BODY[::-1]],
    "units under the header": [NAMES, UNITS, *BODY],
    "units over the header": [UNITS, NAMES, *BODY],
    "column numbers under the header": [HEADER, list(range(1, 9)), *BODY],
    "column numbers over the header": [list(range(1, 9)), HEADER, *BODY],
    "units and column numbers": [NAMES, UNITS, list(range(1, 9)), *BODY],
    "header in two rows": [
        ["Log", "Feature", "Joint", "Wall", "Anomaly size", "", "Clock", ""],
        ["distance (m)", "type", "number", "thickness (mm)", "Depth (%)", "Length (mm)", "position", "Surface"],
        *BODY,
    ],
    "header again at a page break": [HEADER, *BODY[:9], HEADER, *BODY[9:]],
    "a footer": [*rows(), [], ["End of listing"]],
    "units as suffixes": rows(distance_m="distance_m", depth_pct="DepthPct", length_mm="length, mm", wall_mm="WT.mm"),
    "units in words": rows(distance_m="Odometer in metres", depth_pct="Peak Depth (%wt)", length_mm="Length in mm"),
    "units in the cells": rows(
        depth_pct=("Depth", cells(RUN["depth_pct"], "{:g}%".format)),
        length_mm=("Length", cells(RUN["length_mm"], "{} mm".format)),
    ),
    "us units": rows(**US_UNITS),
    "kilometres": rows(**scaled("distance_m", "chainage (km)", 1e-3)),
    "millimetres": rows(**scaled("distance_m", "Abs. Distance, mm", 1e3)),
    "stations": rows(distance_m=("Station (m)", cells(RUN["distance_m"], lambda m: f"1+{m - 1000:07.3f}"))),
    "russian": rows(**RUSSIAN),
    "chinese": rows(**CHINESE),
    "depth in mm": rows(depth_pct=("Max. depth [mm]", DEPTHS_MM)),
    "depth in inches": rows(depth_pct=("Metal Loss Depth [in]", cells(RUN["depth_pct"] * RUN["wall_mm"] / 2540))),
    "depth in both": rows(other=("Depth (mm)", DEPTHS_MM)),
    "depth that shares its column with dents": rows(depth_pct="Depth %WT/OD"),
    "clock with seconds": rows(clock_deg=("O'clock", clocks("{:02d}:{:02d}:00".format))),
    "clock with 12 for 0": rows(clock_deg=("Orientation hrs : mins", clocks(lambda h, m: f"{h or 12}:{m:02d}"))),
    "clock in degrees": rows(**scaled("clock_deg", "Orientation (°)", 1)),
    "clock as two ends": rows(
        clock_deg=("Start clock [deg]", cells((RUN["clock_deg"] - 40) % 360)),
        other=("End clock [deg]", cells((RUN["clock_deg"] + 40) % 360)),
    ),
    "length as two ends": rows(length_mm=("End distance (m)", cells(RUN["distance_m"] + RUN["length_mm"] / 1e3))),
    "surface as yes and no": rows(
        surface=("internal", cells(RUN["surface"], lambda s: "YES" if s[0] == "i" else "NO"))
    ),
    "surface as non-int": rows(surface=("ID/OD", cells(RUN["surface"], lambda s: "INT" if s[0] == "i" else "NON-INT"))),
    "type in two columns": rows(
        kind=("Feature type", types("WELD", "ANOM")), other=("Identification", types("", "CORR"))
    ),
    "type with a remark": rows(kind=("Event", types("GWD 10 / wall thickness change", "Metal Loss / near dent"))),
    "joint and wall only on welds": rows(joint=on_welds("joint"), wall_mm=on_welds("wall_mm")),
    "wall only where it changes": rows(wall_mm=("t [mm]", cells(RUN["wall_mm"].where(RUN["wall_mm"].diff() != 0)))),
}
# Each of these leaves something open that the file itself settles, and the record must say how.
INFERENCES = {
    "no units, metric": (rows(distance_m="Distance", wall_mm="WT", depth_pct="Depth", length_mm="Length"), "as m,"),
    "no units, us": (
        rows(**{name: (header.split("[")[0], column) for name, (header, column) in US_UNITS.items()}),
        "as ft,",
    ),
    "fractions under %": (rows(**scaled("depth_pct", "Depth (%)", 0.01)), "as fractions of the wall"),
    "degrees": (rows(**scaled("clock_deg", "Orientation", 1)), "as degrees"),
    "decimal hours": (rows(**scaled("clock_deg", "Clock", 1 / 30)), "as decimal hours"),
    "fractions of a day": (rows(**scaled("clock_deg", "Clock", 1 / 720)), "fractions of a day"),
    "1,36 for 1:36": (rows(clock_deg=("Clock", clocks("{},{:02d}".format))), "as hours and minutes"),
    "type under Comments": (rows(kind="Comments"), '"Comments" was read as the type'),
    "surface under Type": (rows(kind="Event", surface="Type"), '"Type" was read as the surface'),
    "welds with no type": (rows(kind=("Event", types("", "Corrosion"))), "8 rows with no type and no size"),
    "no type at all": (rows(kind=("Tool", types("A", "A"))), "24 rows with a size were read as corrosion"),
}


@pytest.mark.parametrize("form", TEXTS)
def test_text_in_any_form(tmp_path, form):
    inspection = read_run(tmp_path, TEXTS[form])
    assert_is_the_run(inspection)
    assert inspection.findings.review.empty


@pytest.mark.parametrize("form", TABLES)
def test_a_table_in_any_form_as_csv_and_as_a_workbook(tmp_path, form):
    assert_is_the_run(read_run(tmp_path, csv_text(TABLES[form])))
    assert_is_the_run(read_run(tmp_path, workbook_bytes(tmp_path, {"Tally": TABLES[form]}), "2020-01-01.xlsx"))


@pytest.mark.parametrize("form", INFERENCES)
def test_what_the_file_settles_is_read_and_recorded(tmp_path, form):
    grid, record = INFERENCES[form]
    inspection = read_run(tmp_path, csv_text(grid, ";"))
    assert_is_the_run(inspection)
    assert record in inferred(inspection)


@pytest.mark.parametrize("as_time", [dt.time, lambda hours, minutes: dt.timedelta(hours=hours + 12, minutes=minutes)])
def test_excels_times_and_durations(tmp_path, as_time):
    content = workbook_bytes(tmp_path, {"Tally": rows(clock_deg=("o'clock", clocks(as_time)))})
    assert_is_the_run(read_run(tmp_path, content, "2020-01-01.xlsx"))


def test_xls(tmp_path):
    workbook, content = xlwt.Workbook(), io.BytesIO()
    sheet = workbook.add_sheet("Tally")
    for row, values in enumerate(rows()):
        for column, value in enumerate(values):
            sheet.write(row, column, value)
    workbook.save(content)
    assert_is_the_run(read_run(tmp_path, content.getvalue(), "2020-01-01.xls"))


def test_xlsb(tmp_path):
    with XlsbWriter(str(tmp_path / "made.xlsb")) as workbook:
        workbook.add_sheet("Tally")
        workbook.write_sheet(rows())
    assert_is_the_run(read_run(tmp_path, (tmp_path / "made.xlsb").read_bytes(), "2020-01-01.xlsb"))


def test_a_file_is_read_by_its_content_and_not_its_name(tmp_path):
    assert_is_the_run(read_run(tmp_path, csv_text(rows(), "\t"), "2020-01-01.XLS"))
    assert_is_the_run(read_run(tmp_path, workbook_bytes(tmp_path, {"Tally": rows()}), "2020-01-01.csv"))


@pytest.mark.parametrize(
    ("comment", "encoding"),
    [("près du coude, 45°", "cp1252"), ("рядом с отводом", "cp1251"), ("靠近阀室，需要开挖", "gb18030")],
)
def test_a_code_page_that_only_a_comment_shows(tmp_path, comment, encoding):
    inspection = read_run(tmp_path, csv_text(rows(other=("Comment", types("", comment)))).encode(encoding))
    assert inspection.features["comment"].iloc[-1] == comment


def test_a_mark_that_could_be_decimal_or_thousands_is_asked_for(tmp_path):
    text = "Distance (m)\tType\tDepth (%)\tLength (mm)\n1,250\tMetal Loss\t20\t30\n"
    message = refusal(tmp_path, text)
    assert '"1,250" under "Distance (m)" in row 2' in message
    assert message.endswith('decimal = "."')
    for mark, distance_m in {".": 1250, ",": 1.25}.items():
        assert read_run(tmp_path, text, run_settings=f'decimal = "{mark}"').features["distance_m"].item() == distance_m


def test_a_workbooks_numbers_are_never_read_as_thousands(tmp_path):
    sheet = [["Distance (m)", "Type", "Depth (%)", "Length (mm)"], [1.125, "Metal Loss", "20,5", "1.250"]]
    pit = read_run(tmp_path, workbook_bytes(tmp_path, {"Tally": sheet}), "2020-01-01.xlsx").features.iloc[0]
    assert pit[["distance_m", "depth_pct", "length_mm"]].tolist() == [1.125, 20.5, 1250]
