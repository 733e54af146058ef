"""One invented line, exported in the manner of thirty vendors and languages, and how a reading of each fares.

`python -m tests.ingest.invented_exports` prints the outcomes.
"""

# ruff: noqa: E501

import tempfile
from collections import Counter
from pathlib import Path

import numpy as np

from .reading import csv_text, metal_loss, read, topics, workbook_bytes

WELDS_M = [100.0, 112.2, 124.1, 136.4, 148.5, 160.3, 172.6, 184.7]
WALL_MM = 8.7
# Distance, depth in %, length, width, hours and minutes of the clock, and whether it is internal.
PITS = [
    (102.35, 17, 28, 35, 2, 10, False),
    (107.8, 24, 41, 22, 5, 45, False),
    (115.14, 33, 56, 61, 6, 20, True),
    (121.6, 12, 19, 27, 11, 50, False),
    (127.45, 58, 155, 80, 4, 35, False),
    (131.02, 21, 33, 30, 7, 5, True),
    (139.9, 46, 92, 48, 6, 0, False),
    (145.33, 15, 24, 38, 9, 15, False),
    (151.7, 29, 47, 52, 1, 40, False),
    (157.21, 11, 21, 18, 8, 25, True),
    (164.48, 38, 64, 44, 3, 55, False),
    (176.9, 19, 30, 36, 10, 30, False),
]

# Each has its form, its words for a weld, corrosion, outside and inside, and its columns as "value=header".
# A form is a separator or "xlsx", and can add "comma" for decimal commas, "no welds", "title" or an encoding.
EXPORTS = {
    "us snake case": (",", "GIRTH_WELD|METAL_LOSS|EXT|INT", "ft=odometer_ft|type=feat_type|wall_in=nom_wt_in|pct=peak_depth_pct|len_in=len_in|wid_in=wid_in|clock=oclock_pos|side=int_ext"),
    "us camel case": (",", "GW|ML|External|Internal", "joint=JointNo|ft=WheelCountFt|type=EventDesc|wall_in=PipeWallIn|pct=MaxDepthPct|len_in=AxialLenIn|wid_in=CircWidthIn|deg=OrientDeg|side=SurfaceLoc"),
    "us database": ("|", "Weld|Corrosion|O|I", "row=OBJECTID|ft=ABS_ODO_FT|type=ANOM_TYPE_CL|wall_in=NWT_IN|pct=MAX_DPTH_PCT|len_in=LGTH_IN|wid_in=WDTH_IN|clock=ORIENT_CLK|side=IO_FLAG"),
    "us report": ("xlsx title", "Girth Weld|Metal Loss Anomaly|OD|ID", "ft=Tool Chainage (ft.)|type=Feature Call|wall_in=Pipe W.T. (in.)|old=Prior ILI Depth (%)|pct=Predicted Depth (% WT)|len_in=Predicted Length (in.)|wid_in=Predicted Width (in.)|clock=O'Clock (hh:mm)|side=ID / OD"),
    "us mils": (",", "Weld|Pit|Ext|Int", "ft=Station Dist. [ft]|type=Item|wall_in=Wall Thk [in]|mils=Pit Depth [mils]|len_in=Pit Length [in]|wid_in=Pit Width [in]|clock=Circ. Pos.|side=Pipe Surface"),
    "split sides": (",", "Weld|Metal loss||", "m=Chainage (m)|type=Feature|wall=WT (mm)|ext=Ext. ML depth (%)|int=Int. ML depth (%)|len=L (mm)|wid=W (mm)|clock=Clock"),
    "ultrasonic": ("xlsx", "Girth weld|Metal loss|ext.|int.", "m=Log dist. [m]|type=Feature type|wall=Ref. WT [mm]|rest=Min. remaining WT [mm]|len=Length [mm]|wid=Width [mm]|deg=Circumf. position [°]|side=Radial pos."),
    "years": (",", "Weld|Corrosion|E|I", "m=Distance (m)|type=Type|wall=WT (mm)|old=2013 Depth %|pct=2020 Depth %|len=2020 Length mm|wid=2020 Width mm|clock=2020 Clock|side=Side"),
    "joints only": (", no welds", "|Metal loss|EXT|INT", "joint=U/S Weld #|jl=Jt. Len. (m)|up=Dist. from U/S Weld (m)|type=Anomaly|wall=t (mm)|pct=d (%t)|len=l (mm)|wid=w (mm)|clock=Orient. (hh:mm)|side=Int./Ext."),
    "one size column": (";", "Weld|Corrosion|Ext|Int", "m=Log distance [m]|type=Feature type|wall=Nominal thickness [mm]|size=Size (length x width) [mm]|pct=Max. depth [%.t]|clock=Clock position seam / anomaly|side=Surface location"),
    "units beside": (",", "Weld|Corrosion|Ext|Int", "m=Odometer|=m=Odometer UOM|type=Type|wall=Wall|=mm=Wall UOM|mm=Depth|=mm=Depth UOM|len=Length|=mm=Length UOM|wid=Width (mm)|clock=Clock|side=Surface"),
    "mexico": (", cp1252", "Soldadura circunferencial|Pérdida de metal|Externa|Interna", "m=Distancia de registro (m)|type=Descripción del evento|wall_in=Espesor de pared (pulg)|pct=% de pérdida|len=Longitud axial (mm)|wid=Ancho circunf. (mm)|clock=Posición horaria|side=Ubicación en pared"),
    "argentina": ("; comma no welds", "|Corrosión|Ext|Int", "m=Progresiva [m]|joint=N° de caño|up=Dist. a sold. aguas arriba [m]|type=Tipo de anomalía|wall=Esp. nom. [mm]|pct=Prof. máx. [%]|len=Largo [mm]|wid=Ancho [mm]|clock=Hora|side=Int/Ext"),
    "brazil": ("xlsx comma title", "Solda|Perda de metal|Externo|Interno", "m=Hodômetro (m)|type=Evento|wall=Espessura nominal (mm)|old=Prof. anterior (%)|pct=Profundidade (%)|len=Comprimento (mm)|wid=Largura (mm)|clock=Orientação (h:min)|side=Localização"),
    "france": ("; comma cp1252", "Soudure|Perte de métal|Externe|Interne", "m=Distance odométrique (m)|type=Nature de l'indication|wall=Épaisseur (mm)|pct=Profondeur max (% ép.)|len=Longueur (mm)|wid=Largeur (mm)|clock=Position horaire|side=Peau"),
    "algeria": ("xlsx", "Joint soudé|Corrosion|EXT|INT", "km=PK (km)|type=Désignation|wall=Ep. tube (mm)|mm=Prof. (mm)|len=Long. (mm)|wid=Larg. (mm)|deg=Angle (°)|side=Face"),
    "germany": ("; comma cp1252", "Rundnaht|Materialverlust|außen|innen", "m=Molchdistanz [m]|type=Befundart|wall=Nennwanddicke [mm]|pct=max. Tiefe [%]|len=Länge [mm]|wid=Breite [mm]|clock=Umfangslage [h:min]|side=Wandseite"),
    "austria": ("xlsx", "Schweißnaht|Korrosion|A|I", "m=Stationierung in m|type=Merkmal|wall=WD in mm|rest=Restwanddicke in mm|len=Fehlerlänge in mm|wid=Fehlerbreite in mm|clock=Uhrzeitposition|side=Lage"),
    "russia": ("; comma cp1251 no welds", "|Потеря металла|Наружная|Внутренняя", "joint=№ трубы|m=Дистанция от камеры пуска, м|up=Расст. от попер. шва, м|type=Описание дефекта|wall=Толщ. стенки, мм|len=Длина, мм|wid=Ширина, мм|pct=Отн. глубина, %|deg=Угол, град.|side=Тип пол."),
    "china": (", gb18030", "环焊缝|金属损失|外部|内部", "m=检测里程(m)|type=特征类别|wall=管道壁厚(mm)|pct=缺陷深度(%wt)|len=轴向长度(mm)|wid=环向宽度(mm)|clock=钟点方位|side=内外部"),
    "italy": ("; comma", "Saldatura|Corrosione|Esterno|Interno", "m=Distanza progressiva (m)|type=Tipologia|wall=Spessore (mm)|pct=Profondità (%)|len=Lunghezza (mm)|wid=Larghezza (mm)|clock=Posizione oraria|side=Lato"),
    "netherlands": ("; comma", "Rondlas|Metaalverlies|Uitwendig|Inwendig", "m=Afstand [m]|type=Soort|wall=Wanddikte [mm]|len=Lengte [mm]|wid=Breedte [mm]|pct=Diepte [%]|clock=Klokstand|side=Zijde"),
    "poland": ("xlsx title", "Spoina obwodowa|Ubytek metalu|zewn.|wewn.", "row=Lp.|m=Odległość [m]|type=Rodzaj|wall=Grubość ścianki [mm]|mm=Głębokość [mm]|len=Długość [mm]|wid=Szerokość [mm]|clock=Godzina|side=Położenie"),
    "turkey": (";", "Çevresel kaynak|Metal kaybı|Dış|İç", "joint=Boru no|m=Mesafe (m)|type=Özellik|wall=Et kalınlığı (mm)|pct=Derinlik (%)|len=Uzunluk (mm)|wid=Genişlik (mm)|clock=Saat yönü|side=Yüzey"),
    "norway": ("\t comma", "Sveis|Korrosjon|Utv|Innv", "m=Avstand|type=Hendelse|wall=Veggtykkelse|pct=Dybde|len=Lengde|wid=Bredde|clock=Klokke|side=Flate"),
    "indonesia": (", no welds", "|Korosi|Luar|Dalam", "row=No|m=Jarak (m)|joint=No Pipa|up=Jarak dari las (m)|wall=Tebal (mm)|pct=Kedalaman (%)|len=Panjang (mm)|wid=Lebar (mm)|clock=Posisi jam|side=Permukaan"),
    "czechia": ("; comma", "Svar|Koroze|vnější|vnitřní", "m=Vzdálenost [m]|type=Typ|wall=Tloušťka [mm]|old=Hloubka 2013 [%]|pct=Hloubka [%]|len=Délka [mm]|wid=Šířka [mm]|deg=Úhel [°]|side=Strana"),
    "ukraine": ("xlsx", "Зварний шов|Корозія|зовн.|внутр.", "m=Відстань, м|type=Тип особливості|wall=Товщина стінки, мм|pct=Глибина, %|len=Довжина, мм|wid=Ширина, мм|clock=Орієнтація, год:хв|side=Розташування"),
    "japan": ("xlsx", "円周溶接|減肉|外面|内面", "m=距離(m)|type=種別|wall=管厚(mm)|pct=深さ(%)|len=長さ(mm)|wid=幅(mm)|clock=時計位置|side=内外面"),
    "romania": (", title", "Sudură|Coroziune|Exterior|Interior", "m=Distanța absolută (m)|type=Tip anomalie|wall=Grosime perete (mm)|len=Lungime (mm)|wid=Lățime (mm)|fraction=Adâncime relativă|clock=Orientare|side=Suprafață"),
}  # fmt: skip


def _rows(words):
    weld, corrosion, *sides = words.split("|")
    for number, start_m in enumerate(WELDS_M):
        end_m = [*WELDS_M, start_m + 12][number + 1]
        joint = {"joint": 10 * number + 10, "jl": end_m - start_m, "wall": WALL_MM, "wall_in": WALL_MM / 25.4}
        if weld:
            yield joint | {"m": start_m, "type": weld}
        for m, pct, length, width, hour, minute, is_inside in (pit for pit in PITS if start_m <= pit[0] < end_m):
            mm = pct * WALL_MM / 100
            yield joint | {
                **{"m": m, "up": m - start_m, "type": corrosion, "side": sides[is_inside]},
                **{"pct": pct, "int" if is_inside else "ext": pct, "old": pct - 6, "fraction": pct / 100},
                **{"mm": mm, "mils": mm / 0.0254, "rest": WALL_MM - mm, "size": f"{length} x {width}"},
                **{"len": length, "len_in": length / 25.4, "wid": width, "wid_in": width / 25.4},
                **{"clock": f"{hour}:{minute:02}", "deg": 30 * hour + minute / 2},
            }


def written(folder, form, words, columns):
    """The file's content and name."""
    keys, headers = zip(*(column.rsplit("=", 1) for column in columns.split("|")), strict=True)
    rows = [["Line 7"], [], list(headers)] if "title" in form else [list(headers)]
    for number, row in enumerate(_rows(words), start=1):
        row |= {"row": number, "ft": row["m"] / 0.3048, "km": row["m"] / 1e3}
        cells = [key[1:] if key[0] == "=" else row.get(key, "") for key in keys]
        cells = [round(cell, 5) if isinstance(cell, float) else cell for cell in cells]
        rows.append(
            [str(cell).replace(".", ",") if "comma" in form and type(cell) is float else cell for cell in cells]
        )
    if "xlsx" in form:
        return workbook_bytes(folder, {"1": rows}), "2020-01-01.xlsx"
    encoding = next((word for word in form.split() if word[:2] in ("cp", "gb")), "utf-8")
    return csv_text(rows, form[0]).encode(encoding), "2020-01-01.csv"


def advised(message):
    """The rows of the entry that a refusal ends with, but for the file's name."""
    return "\n".join(row.strip() for row in message.split(".runs]]\n")[1].splitlines()[1:])


def wrong_columns(run, has_odometer=True):
    """What differs from the truth."""
    pits, (m, pct, length, width, hour, minute, is_inside) = metal_loss(run), map(np.array, zip(*PITS, strict=True))
    if len(pits) != len(PITS):
        return ["count"]
    truth = {"distance_m": m - (0 if has_odometer else WELDS_M[0]), "depth_pct": pct, "length_mm": length}
    truth |= {"width_mm": width, "wall_mm": WALL_MM, "clock_deg": 30 * hour + minute / 2}
    wrong = [name for name, values in truth.items() if not np.allclose(pits[name], values, atol=0.02)]
    wrong += ["surface"] * (pits["surface"].tolist() != np.where(is_inside, "internal", "external").tolist())
    return wrong + ["welds"] * bool((run.features["kind"] == "girth_weld").sum() + len(run.derived_welds) < 7)


def outcome(folder, form, words, columns):
    """Whether it needed the printed settings, what is wrong then, and the topics of its review."""
    content, name = written(folder, form, words, columns)
    intake = first = read(folder, content, name)
    if first.refusals and ".runs]]" in first.refusals[0]:
        intake = read(folder, content, name, advised(first.refusals[0]))
    if intake.refusals:
        return True, ["refused"], []
    (run,) = intake.inspections
    return bool(first.refusals), wrong_columns(run, not columns.startswith("joint=U/S")), topics(run)


if __name__ == "__main__":
    counts = Counter()
    for vendor, export in EXPORTS.items():
        with tempfile.TemporaryDirectory() as folder:
            was_refused, wrong, review = outcome(Path(folder), *export)
        result = "right" if not wrong else "no load" if "refused" in wrong else "in review" if review else "silent"
        counts["with the printed settings" if was_refused else "untouched", result] += 1
        print(vendor, "refused at first" * was_refused, wrong, review)
    print(counts)
