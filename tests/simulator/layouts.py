"""Writes a simulated run in one of three invented vendors' layouts."""

import datetime as dt

import pandas as pd

_KINDS = ("weld", "metal_loss", "valve", "sleeve_start", "sleeve_end")


def write_export(folder, run, date, layout="metric"):
    """Write the run into `folder`. Gives its path, and the run with each row's `source_row`."""
    folder.mkdir(parents=True, exist_ok=True)
    path, first_row = LAYOUTS[layout](folder, run, date)
    return path, run.assign(source_row=run.index + first_row)


def _types(run, *words):
    return run["kind"].map(dict(zip(_KINDS, words, strict=True)))


def _clock(run):
    minutes = (2 * run["clock_deg"].dropna()).round().astype(int) % 720
    return minutes.map(lambda minute: f"{minute // 60 or 12:02d}:{minute % 60:02d}")


def _metric(folder, run, date):
    """Plain CSV, dated by its name."""
    columns = {
        "Joint Number": run["joint"],
        "Log Distance (m)": run["distance_m"].round(3),
        "Feature Type": _types(run, "Girth Weld", "Metal Loss", "Valve", "Sleeve Start", "Sleeve End"),
        "Wall Thickness (mm)": run["wall_mm"],
        "Depth (%)": run["depth_pct"].astype("Int64"),
        "Length (mm)": run["length_mm"].round().astype("Int64"),
        "Width (mm)": run["width_mm"].round().astype("Int64"),
        "Orientation": _clock(run),
        "Surface": run["surface"],
    }
    if "latitude_deg" in run:
        columns |= {"Latitude": run["latitude_deg"].round(7), "Longitude": run["longitude_deg"].round(7)}
    path = folder / f"{date}.csv"
    pd.DataFrame(columns).to_csv(path, index=False, lineterminator="\n")
    return path, 2


def _european(folder, run, date):
    """Semicolons and decimal commas, the date in a title row, depth in mm, and wall only on the weld rows."""
    is_weld = run["kind"] == "weld"
    columns = {
        "abs. distance, m": run["distance_m"].round(3),
        "feature type": _types(run, "WELD", "ANOM", "COMP", "REPA", "REPA"),
        "identification": _types(run, "", "CORR", "valve", "sleeve begin", "sleeve end"),
        "pipe number": run["joint"].where(is_weld).astype("Int64"),
        "wt nom, mm": run["wall_mm"].where(is_weld),
        "clock position, deg": run["clock_deg"].round(1),
        "length, mm": run["length_mm"].round(1),
        "width, mm": run["width_mm"].round(1),
        "max. depth, mm": (run["depth_pct"] / 100 * run["wall_mm"]).round(2),
        "surface location": run["surface"].map({"internal": "INT", "external": "EXT"}),
    }
    if "easting_m" in run:
        columns |= {f"{name}, m": run[f"{name}_m"].round(2).where(is_weld) for name in ("easting", "northing")}
    listing = pd.DataFrame(columns).to_csv(index=False, sep=";", decimal=",", lineterminator="\n")
    path = folder / f"pipe_tally_{date.year}.csv"
    path.write_text(f"Simulated pipe tally\nInspection date;{date}\n\n{listing}", encoding="utf-8", newline="\n")
    return path, 5


def _us_workbook(folder, run, date):
    """Feet and inches, with the date on a summary sheet."""
    columns = {
        "J. no.": run["joint"],
        "WT [in]": (run["wall_mm"] / 25.4).round(4),
        "Wheel Count [ft]": (run["distance_m"] / 0.3048).round(3),
        "Event Description": _types(run, "GirthWeld", "Corrosion", "Valve", "Start Sleeve", "End Sleeve"),
        "Internal": run["surface"].map({"internal": "YES", "external": "NO"}),
        "Peak Depth [%]": run["depth_pct"],
        "Length [in]": (run["length_mm"] / 25.4).round(2),
        "Width [in]": (run["width_mm"] / 25.4).round(2),
        "O'clock": _clock(run),
    }
    path = folder / f"final_report_{date.year}.xlsx"
    with pd.ExcelWriter(path, engine="xlsxwriter") as workbook:
        workbook.book.set_properties({"created": dt.datetime.combine(date, dt.time())})
        summary = pd.DataFrame([("Data", "Simulated"), ("Run date", date)])
        summary.to_excel(workbook, sheet_name="Summary", index=False, header=False)
        pd.DataFrame(columns).to_excel(workbook, sheet_name="Listing", index=False)
    return path, 2


LAYOUTS = {"metric": _metric, "european": _european, "us_workbook": _us_workbook}
