"""Whether a line's page and workbook stay small and quick: python -m benchmarks.report [DEFECTS]"""

import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import pandas as pd

from pigtrail.app import run_project, write_reports
from pigtrail.app.reports.pages import line_page
from pigtrail.app.store import queries
from pigtrail.app.store.database import reading
from pigtrail.app.text.display import Display
from tests.simulator import inspect, simulate_line, write_export
from tests.simulator.scoring import DATES, TOOLS

from .failure_probability import least_seconds


def measure(folder, defects):
    line = simulate_line(1, joints=defects // 20, defects=defects, colonies=defects // 100)
    write_export(folder / "inbox/sim", inspect(line, DATES[-1], replace(TOOLS[-1], threshold_pct=1), 1), DATES[-1])
    (folder / "pigtrail.toml").write_text('[lines.sim]\ndiameter = "610 mm"\ngrade = "X65"\nmaop = "7 MPa"')
    assert run_project(folder, reports=False).failures == []
    every_report_s = least_seconds(lambda: write_reports(folder), tries=1)
    with reading(folder) as results:
        (summary,) = results.rows(queries.LINE_SUMMARIES)
        page_s = least_seconds(lambda: line_page(results, summary | {"stem": "sim"}, Display()), tries=1)
    sizes = {f"{kind}, MB": (folder / f"reports/sim.{kind}").stat().st_size / 1e6 for kind in ("html", "xlsx")}
    return {"defects": summary["active_defects"], "page, s": page_s, "every report, s": every_report_s} | sizes


if __name__ == "__main__":
    most = int(sys.argv[1]) if len(sys.argv) > 1 else 1_100_000
    with tempfile.TemporaryDirectory() as small, tempfile.TemporaryDirectory() as large:
        cases = pd.DataFrame(
            [measure(Path(small), most // 100), measure(Path(large), most)], ["small", "large"], dtype=float
        )
    cases.loc["ratio"] = cases.loc["large"] / cases.loc["small"]
    print(cases.round(2).to_string())
