"""Takes the manual's pictures of the demo's report: python -m tests.pictures docs/pictures"""

import shutil
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from playwright.sync_api import sync_playwright

from .helpers import pigtrail

# Each view's address, and the height to show in pixels.
VIEWS = {"report": ("", 880), "defect": ("#defect=north:2025-04-08:138", 845), "dig-sheet": ("#dig=1", 890)}

if __name__ == "__main__":
    with TemporaryDirectory() as project, sync_playwright() as playwright:
        assert pigtrail("demo", project).status == 0
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        for name, (address, height) in VIEWS.items():
            page = browser.new_page(viewport={"width": 1280, "height": height})
            page.goto(Path(project, "reports", "north.html").as_uri() + address)
            page.wait_for_selector("#view[data-shows]", state="attached")
            page.screenshot(path=Path(sys.argv[1], f"{name}.png"))
