import shutil

import pandas as pd
import pytest
from playwright.sync_api import sync_playwright

from eval import flow, report

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed")


def assert_it_fits(page):
    for width in (1366, 375):
        page.set_viewport_size({"width": width, "height": 768})
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert page.evaluate(
            "[...document.images].every(one => !one.checkVisibility() || one.width / one.naturalWidth > 0.3)"
        )
        assert page.evaluate("[...document.images].every(one => one.naturalWidth > 0)")
        assert page.evaluate(
            "[...document.querySelectorAll('.figure')].every(one => one.scrollWidth <= one.clientWidth)"
        )


def test_the_video_plays_and_seeks_offline_and_the_page_fits_a_laptop_and_a_phone(gate_run, tmp_path):
    truth = pd.read_csv(gate_run / "truth/trajectories.csv")
    person = truth.query("scored == 1").id.mode()[0]
    switched = truth.id.mask((truth.id == person) & (truth.frame >= 30), 999)
    truth.assign(id=switched, model="<img src=x onerror=alert(1)>").to_csv(
        tmp_path / "tracks.csv", index=False
    )
    address = report(gate_run, tmp_path / "report.html", tracks=tmp_path / "tracks.csv").as_uri()
    flows = (flow(tmp_path / "tracks.csv", truth=gate_run).folder / "report.html").as_uri()
    with sync_playwright() as playwright:
        page, complaints, requests = playwright.chromium.launch(executable_path=CHROMIUM).new_page(), [], []
        for event in ("console", "pageerror", "dialog"):
            page.on(event, lambda what: complaints.append(str(what)))
        page.on("request", lambda request: requests.append(request.url))
        page.goto(address)
        page.evaluate("document.querySelector('video').play()")
        page.wait_for_function("document.querySelector('video').currentTime > 0.3")
        assert page.locator(".figure:visible").count() == 4
        assert_it_fits(page)
        for summary in page.locator("summary").all():
            summary.click()
        page.click("button[data-time]")
        page.wait_for_function("!document.querySelector('video').seeking")
        assert int(7.5 * page.evaluate("document.querySelector('video').currentTime")) == 30
        assert_it_fits(page)
        page.goto(flows)
        assert_it_fits(page)
    assert complaints == []
    assert [url for url in requests if not url.startswith(("data:", "blob:"))] == [address, flows]
