"""How quickly a page can be used, on us24 and on a long simulated line: python -m benchmarks.report [DEFECTS]"""

import shutil
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import pandas as pd
from playwright.sync_api import sync_playwright

from pigtrail.app import query, run_project, write_reports
from tests.simulator import inspect, simulate_line, write_export
from tests.simulator.scoring import DATES, TOOLS

from .batch_process import PIPE
from .release import US24, write_us24


def write_long(folder, defects):
    line = simulate_line(1, joints=defects // 20, defects=defects, colonies=defects // 100)
    write_export(folder / "inbox/sim", inspect(line, DATES[-1], replace(TOOLS[-1], threshold_pct=1), 1), DATES[-1])
    (folder / "pigtrail.toml").write_text(f"[lines.sim]\n{PIPE}")


def seconds(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def measure(folder, browser):
    assert run_project(folder, reports=False).failures == []
    writing_s, page = seconds(lambda: write_reports(folder)), browser.new_page()
    last = query(folder, "FROM repair_priority ORDER BY rank_in_line DESC LIMIT 1").iloc[0]
    path = folder / "reports" / f"{last['line_id']}.html"

    def opening(address, shown):
        return seconds(lambda: (page.goto(path.as_uri() + address), page.wait_for_selector(shown)))

    return {
        "defects": last["rank_in_line"],
        "writing every report, s": writing_s,
        "page, MB": path.stat().st_size / 1e6,
        "summary and chart, s": opening("", "#chart canvas"),
        "then a defect, s": opening(f"#defect={last['defect_id']}", "#view svg"),
        "then a segment, s": opening(f"#segment={last['segment_id']}", "#listed"),
    }


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, sync_playwright() as playwright:
        short, long = Path(scratch, "short"), Path(scratch, "long")
        write_us24(short) if US24.is_dir() else write_long(short, 3000)
        write_long(long, int(sys.argv[1]) if len(sys.argv) > 1 else 1_100_000)
        chromium = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        cases = pd.DataFrame({folder.name: measure(folder, chromium) for folder in (short, long)})
    print(cases.eval("ratio = long / short").to_string(float_format="{:,.2f}".format))
