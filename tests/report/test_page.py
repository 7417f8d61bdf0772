import shutil

import pytest
from support import draw

import symcop as sc
from symcop.data.table import Table

BROWSER = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
NAMES = ["<script>alert(1)</script>", "$x$", "[red]", "=1+1", "損失", *(f"column {j}" for j in range(15))]


@pytest.mark.skipif(BROWSER is None, reason="needs Chromium")
@pytest.mark.parametrize("dim", [2, 20])
@pytest.mark.slow
def test_the_report_in_a_browser(tmp_path, dim):
    from playwright.sync_api import sync_playwright

    x = Table(draw("gumbel", 0.4, 120, dim), NAMES[:dim])
    comparison = sc.compare(x, ["gumbel", "clayton-180", "gaussian"], ["snb"], n_resamples=39, rng=1)
    sc.write_report(comparison, x, path := tmp_path / "report.html", "symcop compare <data>")
    problems, requests = [], []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=BROWSER)
        page = browser.new_page(viewport={"width": 375, "height": 700}, offline=True)
        for event in ("console", "pageerror", "dialog"):
            page.on(event, lambda what: problems.append(what))
        page.on("request", lambda request: requests.append(request.url))
        page.goto(path.as_uri())
        assert page.inner_text("#verdict") == comparison.verdict
        assert page.locator("#ranking tbody td:first-child").all_inner_texts() == [entry.name for entry in comparison]
        assert all(name in page.inner_text("#data") for name in x.columns)
        assert "(−log(u))^θ" in page.inner_text("#formulas") and page.inner_text("#command") == "symcop compare <data>"
        assert page.evaluate("[...document.images].map(image => image.naturalWidth > 0)") == [True] * (
            11 if dim == 2 else 16
        )
        assert page.evaluate("[document.scripts.length, document.documentElement.scrollWidth]") == [0, 375]
    assert not problems and [url for url in requests if not url.startswith("data:")] == [path.as_uri()]


def test_names_are_escaped_and_a_fit_alone_is_refused(tmp_path):
    x = Table(draw("gumbel", 0.4, 60), NAMES[:2])
    with pytest.raises(ValueError, match="pass compare"):
        sc.write_report(sc.fit(x, "gumbel"), x, tmp_path / "report.html")
    sc.write_report(sc.compare(x, ["gumbel"], []), x, path := tmp_path / "report.html", "symcop compare <data>")
    page = path.read_text(encoding="utf-8")
    assert "&lt;script&gt;alert(1)" in page and "<script" not in page and "<data>" not in page
