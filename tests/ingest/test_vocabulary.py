"""The headers and feature types of real exports, and a project's own."""

import pytest

from pigtrail.core.errors import SettingsError
from pigtrail.core.settings.loading import parse_settings
from pigtrail.ingest.columns.vocabulary import Words
from pigtrail.ingest.rows.classify import classify_one
from tests.helpers import listing

from .reading import PIT, inferred, metal_loss, read_run, refusal, topics

HEADERS = {
    "distance": "log dist.|log distance|Absolute distance|Abs. Distance|Distance|Odometer|ILI Wheel Count|chainage|"
    "Расстояние|绝对距离|里程",
    "joint": "J. no.|Joint Number|Joint #|Pipe Number|Girth weld Nr|Upstream Girth Weld|Номер трубы|№ секции",
    "joint_length": "J. len|Joint Length|Pipe length|Joint / component length|Длина трубы",
    "upstream_weld": "to u/s w.|Dist to US Girth Weld|Distance to U/S GW|Relative distance|up weld dist.|"
    "Abs. Dist. to upstream weld",
    "wall": "t|WT|W. T.|wt nom|Wall Thick|Nominal thickness|Толщина|壁厚",
    "depth": "depth|Max. depth|Peak Depth (%wt)|Depth %WT/OD|Metal Loss Depth|wl|Глубина|深度|% Wall Loss",
    "length": "Length|Axial length|Длина",
    "width": "Width|Circ Width|Ширина",
    "clock": "o'clock|O’Clock|Clock Position|Orientation|Orientation hrs : mins|Ориентация|时钟方位",
    "surface": "ID/OD|Int/Ext|Wall side|Surface location",
    "type": "event|Event Description|Feature Type|Feature Identification|component / anomaly identification",
    "dent_depth": "Dent Depth (%)|Depth (%OD)|Depth / height [%.D]",
    "depth_tolerance": "Depth Tolerance (%)",
    None: "Previous Depth (%)|Verified Depth (%)|Metal Loss Depth + Tolerance|Eff. Depth (%)|Depth (2015)|Mean depth|"
    "Depth (baseline) [%]|Length (circ.) [mm]|Distance (to marker) [m]|Толщина стенки (остаточная)",
}
TYPES = {
    "girth_weld": "Girth Weld|GirthWeld|GIRTHWELD|Weld|GWD|GWD 10|Joint|GIWE|longitudinal weld section|"
    "spiral weld section|Шов|Weld (tie-in)|WELD+CHWT|Weld+Bend begin|Weld+Longitudinal seam|GWLD|Solda|Joint soudé",
    "metal_loss": "Metal Loss|Metal Loss AGW|Metal loss ALW|metal loss adj. gw|Corrosion|CORR|MELO-CORR|Коррозия|"
    "ANOM+CORR|Anomaly / Corrosion|EXT ML|Metal Loss / near dent|Metal loss under sleeve|Pitting|"
    "Cluster|COCL|corrosion cluster|area of metal loss|ML-CLUS|Corrosão|Corrosión cerca de abolladura",
    "mill_anomaly": "manufacturing anomaly|metal loss-manufacturing anomaly|metal loss-milling feature|"
    "construction feature|Mill Defect|MFG|MIAN|MELO-MIFE|MELO-COFE|Заводской дефект|Mill anomaly cluster|"
    "потеря металла+кластер заводских аномалий",
    "weld_anomaly": "girth weld anomaly|long weld anomaly|Seam Weld Anomaly - B|GWAN|LWAN|SWAN|Anomaly+Girth weld|"
    "Seam Weld - A Anomaly|Anomalía en soldadura",
    "dent": "Dent|DENP|DENK|Deformation Anomaly|Вмятина|Dent with metal loss",
    "other_anomaly": "Stress Corrosion Cracking|Gouge cluster|Girth weld crack|Мех. повреждение|RIWR",
    "repair": "Sleeve|Start Composite Wrap|Clamp|repair shell|REPA|REPA+WSLB",
    "reference": "Valve|Tee|Tap|Flange|AGM|Above Ground Marker|Magnet",
    "other": "Start Recoat|Repair Marker|REPA+COTB|Seam Weld|Spiral weld|Продольный шов|Corrosion coupon|"
    "Категория трубопровода",
    "unknown": "Oddity|Anomaly|Oddity / near corrosion|Incident",
}


@pytest.mark.parametrize("field", HEADERS)
def test_headers(field):
    spellings = [form(spelling) for spelling in HEADERS[field].split("|") for form in (str, str.upper)]
    assert {spelling: Words().header(spelling).field for spelling in spellings} == dict.fromkeys(spellings, field)


@pytest.mark.parametrize("kind", TYPES)
def test_types(kind):
    """A plus parts two columns."""
    spellings = TYPES[kind].split("|")
    found = {spelling: classify_one(tuple(spelling.split("+")), {}).kind for spelling in spellings}
    assert found == dict.fromkeys(spellings, kind)


def test_an_unknown_type_is_kept_and_goes_to_review_if_it_has_a_depth(tmp_path):
    inspection = read_run(tmp_path, listing(PIT, "6,Oddity,70,30,", "7,Gadget,,,"))
    assert inspection.features["kind"].tolist()[-3:] == ["metal_loss", "unknown", "unknown"]
    (finding,) = inspection.findings.review.itertuples()
    assert (finding.feature_id, finding.topic) == ("a:2020-01-01:13", "not_assessed")
    assert '"Gadget" (1)' in inferred(inspection)


def test_corrosion_that_names_a_dent_too_goes_to_review_and_its_type_can_give_its_side(tmp_path):
    inspection = read_run(tmp_path, listing("5,Internal Metal Loss w/ Dent,20,30,", "6,EXT ML at mill weld,20,30,"))
    assert metal_loss(inspection)["surface"].tolist() == ["internal", "external"]
    assert inspection.findings.review["feature_id"].tolist() == ["a:2020-01-01:12"]


def test_only_a_structural_repair_restores_strength(tmp_path):
    features = read_run(tmp_path, listing(PIT, "6,Sleeve,,900,", "7,REPA,,900,", "8,Clamp / CP,,90,")).features
    assert features["restores_strength"].dropna().tolist() == [True, False, False]


FOREIGN = "Sted (m);Art;Dybde (%);Length (mm);Side\n0;Skjøt;;;\n5;Rust 2;20;30;ute\n"


def test_a_project_adds_its_own_words(tmp_path):
    words = """[vocabulary]
    headers = { Sted = "distance", Art = "type", "dybde" = "depth" }
    types = { "Skjøt" = "girth_weld" }
    surfaces = { ute = "external" }
    [lines.a.vocabulary.types]
    rust = "metal_loss"
    """
    inspection = read_run(tmp_path, FOREIGN, settings=words)
    assert inspection.features["kind"].tolist() == ["girth_weld", "metal_loss"]
    assert metal_loss(inspection)[["depth_pct", "surface"]].to_numpy().tolist() == [[20, "external"]]


def test_the_advice_for_an_unknown_type_settles_it(tmp_path):
    text = listing("5,Rost (außen),40,30,")
    setting = refusal(tmp_path, text).splitlines()[-1]
    assert metal_loss(read_run(tmp_path, text, run_settings=setting))["depth_pct"].tolist() == [40]


ODD = "P;Code;Extent;Value\n0;1;;\n50;3;;95\n5000;2;30;20\n"
LAYOUT = """[layouts.odd]
columns = { distance = "P", type = "Code", length = "Extent", depth = "Value", wall = "Value" }
units = { distance = "mm", length = "mm", depth = "%", wall = "0.1 mm" }
types = { 1 = "girth_weld", 2 = "metal_loss", 3 = "wall_change" }
only_on = { wall = "wall_change" }
"""


def test_a_layout_reads_any_file_with_its_headers_and_a_run_adds_to_it(tmp_path):
    inspection = read_run(tmp_path, ODD, settings=LAYOUT, run_settings='units = { length = "cm" }')
    columns = ["distance_m", "depth_pct", "length_mm", "wall_mm"]
    assert metal_loss(inspection)[columns].iloc[0].tolist() == pytest.approx([5, 20, 300, 9.5])
    assert inspection.features["depth_pct"].count() == 1
    assert 'the layout "odd"' in inferred(inspection)
    assert topics(inspection) == []


def test_a_column_can_be_named_by_its_number_or_ignored(tmp_path):
    text = "Distance (m),Type,Depth (%),Depth (%),Length (mm),WT (mm)\n5,Metal Loss,20,25,30,x\n"
    assert refusal(tmp_path, text).endswith("columns = { depth = 4 }")
    run = read_run(tmp_path, text, run_settings='columns = { depth = 4 }\nignore = ["wt (mm)"]')
    assert run.features["depth_pct"].item() == 25


def test_the_settings_give_what_cannot_be_found(tmp_path):
    text = "title\n" * 120 + "Distance (m)~Type~Depth (%)~Length (mm)~Comment\n5~Metal Loss~20~30~żółty\n"
    settings = 'header_row = 121\nseparator = "~"\nencoding = "cp1250"'
    assert read_run(tmp_path, text.encode("cp1250"), run_settings=settings).features["comment"].item() == "żółty"


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ('[vocabulary]\nheaders = { Dybde = "deep" }', 'vocabulary.headers.Dybde = "deep" is not one of distance'),
        ('[vocabulary]\ntypes = { Rust = "rust" }', 'vocabulary.types.Rust = "rust" is not one of'),
        ("[layouts.x]\ncolumns = { depth = 0 }", "layouts.x.columns.depth = 0 is not a header"),
        ("[layouts.x]\ncolums = {}", "Did you mean columns?"),
        ('[[lines.a.runs]]\nfile = "a"\nencoding = "rot13"', "is not an encoding"),
        ('[lines.a]\ndecimal = ","', "Move it under [[lines.<name>.runs]]"),
    ],
)
def test_a_mistake_in_the_words_is_named(settings, message):
    with pytest.raises(SettingsError) as error:
        parse_settings(settings)
    assert message in str(error.value)


BY_PARTS = {
    "distance": "abs_distance_m|Distance, absolute [ft]|WheelCountFt|Posição (m)|измер. расст. [м]|检测里程(m)",
    "upstream_weld": "Dist. Sld. Ant.(m)|От левого шва до начала, м|расст. до шва против теч. [м]|US weld (ft)",
    "joint": "ID Tubo|Rohrnummer|N° de soudure|US weld",
    "depth": "depth_pct_wt|Prof. (%)|Profondeur maxi (%)|Fehlertiefe [mm]|Depth, internal (%)",
    "length": "Long. (mm)|Compr. (mm)|轴向长度(mm)",
    "wall": "Esp. (mm)|прив.ТС [мм]|Nennwanddicke",
    "clock": "Ориентация центра, ч:мин|Posição Horária (hh:mm)|Clock position seam weld / anomaly",
    "seam": "Clock (seam)",
    "surface": "location_int_ext|I/E|локация на поверхн.",
    "dent_depth": "depth_pct_od|Profundidad de abolladura (%)",
    "depth_tolerance": "Tolerancia de profundidad (%)",
    None: "prev_depth_pct|Prof. anterior (%)|Profondeur moyenne (%)|Depth of cover (mm)|Profundidade (m)|Pipe type|"
    "Глубина предыдущая, %|上次深度(%)|Predicted depth (%)|Min depth (%)|название ориентира|Dent length (mm)",
}


@pytest.mark.parametrize("field", BY_PARTS)
def test_headers_by_their_parts(field):
    spellings = BY_PARTS[field].split("|")
    assert {spelling: Words().header(spelling).field for spelling in spellings} == dict.fromkeys(spellings, field)
