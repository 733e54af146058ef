"""A real three-run workbook, untouched, with only diameter, grade and MAOP in the settings."""

import shutil

import pandas as pd
import pytest

from pigtrail.app import query
from tests.helpers import broken_relations, make_project, pigtrail

MPA_PER_PSI = 0.00689475729
LATEST = "WHERE evidence = 'latest'"
SETTINGS = '[lines.us24]\ndiameter = "24 in"\ngrade = "X65"\nmaop = "1025 psi"'


@pytest.fixture(scope="module")
def us24(shared, tmp_path_factory):
    folder = tmp_path_factory.mktemp("us24")
    shutil.copytree(shared / "inspections" / "us24", folder / "inbox" / "us24")
    make_project(folder, {}, SETTINGS)
    assert pigtrail("run", folder).status == 0
    return folder


def test_three_dated_runs_with_every_row(us24):
    runs = query(
        us24,
        """SELECT inspected_on::TEXT, rows_read, count(*), count(*) FILTER (kind = 'girth_weld'),
                  count(*) FILTER (kind = 'metal_loss')
           FROM runs JOIN features USING (run_id) GROUP BY ALL ORDER BY ALL""",
    )
    assert runs.to_numpy().tolist() == [
        ["2007-06-19", 2446, 2446, 1603, 623],
        ["2015-05-06", 3678, 3678, 1607, 1747],
        ["2022-02-23", 5233, 5233, 1619, 2624],
    ]


def test_keys_are_unique_and_references_lead_to_rows(us24):
    assert broken_relations(us24) == []


def vendor_column(folder, sheet, header):
    """A column of the workbook by its row numbers, read without the product."""
    rows = pd.read_excel(folder / "inbox" / "us24" / "ILIDataV2.xlsx", sheet, engine="calamine")
    return rows.rename(columns=lambda name: " ".join(name.split()), index=lambda row: row + 2)[header].dropna()


def vendor_mpa(folder, sheet, header):
    return vendor_column(folder, sheet, header) * MPA_PER_PSI


@pytest.mark.parametrize(
    ("sheet", "header", "model"),
    [
        ("2022", "Mod B31G Pburst [PSI]", "mod_b31g"),
        ("2015", "Mod B31G Pburst [PSI]", "mod_b31g"),
        ("2015", "B31G Pburst [PSI]", "b31g"),
    ],
)
def test_burst_pressure_is_within_one_percent_on_every_row_that_has_the_vendors(us24, sheet, header, model):
    sql = "FROM burst_checks JOIN features USING (feature_id) WHERE source_sheet = $sheet AND model = $model"
    computed_mpa = query(us24, sql, {"sheet": sheet, "model": model}).set_index("source_row")["computed_mpa"]
    assert len(computed_mpa) > 500
    assert computed_mpa.to_dict() == pytest.approx(vendor_mpa(us24, sheet, header).to_dict(), rel=0.01)


def test_each_defects_own_column_agrees_with_the_vendor(us24):
    defects = query(
        us24, "SELECT source_row, burst_mod_b31g_mpa FROM defects JOIN features USING (feature_id) " + LATEST
    )
    expected_mpa = vendor_mpa(us24, "2022", "Mod B31G Pburst [PSI]")[defects["source_row"]]
    assert len(defects) == 2624
    assert defects["burst_mod_b31g_mpa"].to_numpy() == pytest.approx(expected_mpa.to_numpy(), rel=0.01)


def test_erf_and_dimension_class_agree_with_the_vendor(us24):
    defects = query(us24, "SELECT source_row, erf, pof_class FROM defects JOIN features USING (feature_id) " + LATEST)
    erf, classes = (
        vendor_column(us24, "2022", name)[defects["source_row"]] for name in ("ERF", "Dimension Classification")
    )
    assert defects["erf"].to_numpy() == pytest.approx(erf.to_numpy(), rel=0.01)
    assert (defects["pof_class"].to_numpy() == classes.to_numpy()).mean() > 0.995


def test_sampling_confirms_the_engine_on_the_worst_defects(us24):
    differences = query(us24, "FROM pf_checks")["difference"]
    assert len(differences) >= 4
    assert differences.abs().max() < 0.04


def test_welds_are_paired_without_the_joint_numbers(us24, tmp_path):
    sheets = pd.read_excel(us24 / "inbox" / "us24" / "ILIDataV2.xlsx", ["2007", "2015", "2022"], engine="calamine")
    numbers = {year: rows.pop(rows.columns[0]) for year, rows in sheets.items()}
    exports = {f"us24/{year}-06-01.csv": rows.to_csv(index=False) for year, rows in sheets.items()}
    assert (
        pigtrail(
            "run", make_project(tmp_path, exports, SETTINGS + "\n[assessment]\nhorizon_years = 1"), "--no-reports"
        ).status
        == 0
    )
    welds = query(tmp_path, "SELECT *, run_id[6:9] AS year FROM features WHERE kind = 'girth_weld'")
    assert welds["joint"].isna().all()
    welds["number"] = [numbers[year][row - 2] for year, row in zip(welds["year"], welds["source_row"], strict=True)]
    welds["earlier_id"] = welds.sort_values("year").groupby("number")["feature_id"].shift()
    wanted = set(welds[["earlier_id", "feature_id"]].dropna().itertuples(index=False, name=None))
    links = query(tmp_path, "SELECT earlier_feature_id, later_feature_id FROM matches WHERE relation = 'weld'")
    found = set(links.itertuples(index=False, name=None))
    assert len(found & wanted) > 0.995 * max(len(found), len(wanted), 3200)


def test_far_more_boxes_match_than_against_a_decoy(us24):
    rates = query(us24, "FROM alignments")
    assert (rates["match_share"] > 4 * rates[["decoy_share", "slid_decoy_share"]].max(axis=1)).tolist() == [True] * 3


def test_a_large_box_is_compared_with_the_deep_pit_at_its_edge(us24):
    depths = query(us24, "FROM sightings WHERE defect_id = 'us24:2022-02-23:2433' AND year(inspected_on) > 2010")
    assert depths["depth_pct"].tolist() == [48, 63]


def test_the_pit_that_went_from_47_to_79_percent_stays_deep_and_fast(us24):
    defects = query(us24, "FROM defects").set_index("defect_id")
    pit = defects.loc["us24:2022-02-23:3846"]
    assert pit["depth_now_pct"] == pit["depth_expected_pct"] > 75
    assert pit["rate_mm_yr"] > max(0.25, defects["rate_mm_yr"].quantile(0.97))
    assert (defects["length_rate_mm_yr"] == 0).all()


def test_the_list_has_each_segment_the_worst_defects_first_and_nothing_under_a_sleeve(us24):
    printed = pigtrail("repairs", us24).out
    assert printed.count("Segment us24:") == printed.count("repairs. Failure probability") == 18
    ranked = query(us24, "FROM repair_priority ORDER BY rank_in_line").set_index("defect_id")
    worst = ranked.loc[["us24:2022-02-23:3233", "us24:2022-02-23:3846"]]
    assert worst["urgency"].tolist() == ["immediate"] * 2
    assert worst["rank_in_line"].max() <= 5
    assert (ranked["due_date"] == "2022-02-23").mean() < 0.2

    # The sleeves and wraps, read without the product.
    events, from_ft, length_in = (
        vendor_column(us24, "2022", name) for name in ("Event Description", "ILI Wheel Count [ft.]", "Length [in]")
    )
    is_repair = events.str.contains("Sleeve|Wrap")
    spans_ft = from_ft[is_repair[is_repair].index].to_numpy().reshape(-1, 2)
    rows = events.index[events == "Metal Loss"]
    starts_ft, ends_ft = from_ft[rows].to_numpy()[:, None], (from_ft + length_in / 12)[rows].to_numpy()[:, None]
    is_covered = ((starts_ft >= spans_ft[:, 0]) & (ends_ft <= spans_ft[:, 1])).any(axis=1)
    assert is_covered.sum() == 56
    vanished = {"us24:2007-06-19:698", *(f"us24:2015-05-06:{row}" for row in (796, 979, 2573, 3273, 3275))}
    assert set(ranked.index) == {f"us24:2022-02-23:{row}" for row in rows[~is_covered]} | vanished


def test_dig_sheets_place_each_defect_in_its_joint_as_the_vendor_does(us24):
    sheets = pd.read_csv(us24 / "reports" / "digs.csv").query("evidence == 'latest'").set_index("source_row")
    assert len(sheets) > 500
    for name, header in (("from_upstream_weld_m", "U/S"), ("to_downstream_weld_m", "D/S")):
        vendor_m = 0.3048 * vendor_column(us24, "2022", f"Distance to {header} GW [ft]").abs()[sheets.index]
        assert ((sheets[name] - vendor_m).abs() < 0.01).mean() > 0.99
    assert sheets["history"][3846].endswith("2015: 47%, 2022: 79%")


def test_the_page_is_small(us24):
    assert (us24 / "reports" / "us24.html").stat().st_size < 2e6
