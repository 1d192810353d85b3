"""Make reports/example/report.html and docs/report.png from the demo."""

import shutil
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

import echant
from echant.demo import write_demo

ROOT = Path(__file__).resolve().parent.parent

with tempfile.TemporaryDirectory() as scratch, sync_playwright() as playwright:
    (report := ROOT / "reports" / "example" / "report.html").parent.mkdir(exist_ok=True)
    shutil.copy(echant.run(write_demo(Path(scratch)), lang="en").report, report)
    page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
    page.set_viewport_size({"width": 1020, "height": 900})
    page.goto(report.as_uri())
    page.screenshot(path=ROOT / "docs" / "report.png")
