"""Takes the README's picture of the report. It needs the extra `test`, and Chromium on the PATH."""

import shutil
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

from symcop.cli import main

PICTURE = Path(__file__).parent.parent / "docs" / "images" / "report.png"

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        report = Path(folder) / "report.html"
        main(["select", "danish", "--seed", "1", "--report", str(report)])
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1000, "height": 770})
        page.goto(report.as_uri())
        page.screenshot(path=PICTURE)
