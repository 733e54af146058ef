import json

import typer
from typer.testing import CliRunner

from pigtrail.app.cli import check_command
from pigtrail.core.settings.loading import load_settings
from tests.helpers import PIPE, listing, make_project, pigtrail, read_csv
from tests.ingest.reading import workbook_bytes

EXPORT = "Run date,2020-05-06\n" + listing("5,Metal Loss,20,30,3:00", "6,Metal Loss,deep,30,", "7,Oddity,50,30,")


def check(folder, text, *options, name="tally.csv"):
    (folder / name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return pigtrail("check", folder / name, *options)


def test_it_shows_header_columns_counts_and_problems_and_writes_nothing(tmp_path):
    shown = check(tmp_path, EXPORT.replace("Clock", "Speed \x1b[2J"))
    lines = [" ".join(line.split()) for line in shown.out.splitlines()]
    assert (shown.status, shown.err) == (0, "")
    assert lines[0] == "tally.csv: 15 rows in utf-8, separated by commas, with the header in row 2."
    assert {"3 Depth (%) depth %", 'Not used: "Speed [2J".', "girth_weld 10 Girth Weld"} <= set(lines)
    assert '- rejected_row: Row 14: Depth (%) "deep" cannot be read.' in lines
    assert any(line.startswith('- not_assessed: Row 15: "Oddity"') for line in lines)
    assert [path.name for path in tmp_path.iterdir()] == ["tally.csv"]


def test_csv_and_json_have_the_same_items(tmp_path):
    items = read_csv(check(tmp_path, EXPORT, "--format", "csv").out)
    kinds = items[items["item"] == "kind"]
    assert kinds.set_index("name")["number"].to_dict() == {"girth_weld": 10, "metal_loss": 1, "unknown": 1}
    assert set(kinds["run"]) == {"2020-05-06"}
    records = json.loads(check(tmp_path, EXPORT, "--format", "json").out)
    assert [record["item"] for record in records] == items["item"].tolist()


def test_a_refused_file_still_shows_its_columns_and_the_setting(tmp_path):
    shown = check(tmp_path, "Distance,Depth (%),Length (mm)\n5,20,30\n")
    assert shown.status == 2
    assert "Depth (%)" in shown.out
    assert '[[lines.<line>.runs]]\n    file = "tally.csv"\n    units = { distance = "m" }' in shown.out
    assert shown.err.startswith('error: tally.csv: the column "Distance" does not say')
    assert pigtrail("check", tmp_path / "missing.csv").status == 2


def test_a_workbook_with_one_refused_sheet_gives_1(tmp_path):
    names = ["Distance (m)", "Depth (%)", "Length (mm)"]
    sheets = {"Notes": [["None"]], "2010-01-01": [names, [5, 20, 30]], "2020-01-01": [names, [5, "x", 30]]}
    shown = check(tmp_path, workbook_bytes(tmp_path, sheets), name="runs.xlsx")
    assert shown.status == 1
    assert shown.out.startswith("runs.xlsx, sheet Notes: 1 rows, no listing.")


def test_a_missing_date_is_told_but_fails_only_in_a_project(tmp_path):
    text = listing("5,Rost,20,30,")
    make_project(tmp_path, {"a/old/tally.csv": text}, f'[vocabulary.types]\nRost = "metal_loss"\n[lines.a]\n{PIPE}')
    inside = pigtrail("check", tmp_path / "inbox/a/old/tally.csv")
    assert inside.status == 2
    assert '[[lines.a.runs]]\n    file = "old/tally.csv"\n    date = ' in inside.out
    assert check(tmp_path, text, "--project", tmp_path, name="2020-01-01.csv").status == 0
    outside = check(tmp_path, text.replace("Rost", "Corrosion"))
    assert outside.status == 0
    assert "Run with no date in tally.csv: 11 accepted" in outside.out
    assert "date was not found" in outside.out


def write(*arguments):
    program = typer.Typer()
    program.command()(check_command.check)
    return CliRunner().invoke(program, [*map(str, arguments), "--write"])


def test_the_advice_is_written_beside_what_the_settings_have_but_no_date_is_made_up(tmp_path):
    settings = f'# Ours\n[lines.a]\n{PIPE}[[lines.a.runs]]\nfile = "x.csv"\nposition = "centre"'
    make_project(tmp_path, {"a/x.csv": "Sted,Dybde (%),Lengde (mm)\n5.5,20,30\n48.1,65,45\n"}, settings)
    undated = write(tmp_path / "inbox/a/x.csv")
    assert (undated.exit_code, "Give it with --date" in undated.output) == (2, True)
    assert 'Guessed depth: "Dybde (%)" (column 2: "20", "65")' in undated.output
    assert write(tmp_path / "inbox/a/x.csv", "--date", "2021-03-04").exit_code == 0
    assert (tmp_path / "pigtrail.toml").read_text().startswith(settings + "\n")
    run = load_settings(tmp_path / "pigtrail.toml").line("a").run("x.csv")
    assert (run.position, run.columns["depth"], str(run.date)) == ("centre", "Dybde (%)", "2021-03-04")


def test_a_choice_of_the_users_is_not_written(tmp_path):
    make_project(
        tmp_path, {"a/2020-01-01.csv": "Distance (m),Previous depth (%),Length (mm),Type\n5,20,30,Corrosion\n"}
    )
    assert "need a choice of yours" in write(tmp_path / "inbox/a/2020-01-01.csv").output
    assert (tmp_path / "pigtrail.toml").read_text() == f"[lines.a]\n{PIPE}"
    assert "project's inbox" in str(write(tmp_path / "pigtrail.toml").exception)
