"""The run report, in a browser."""

import shutil

import pytest

from shiftbench.api import run
from shiftbench.hil.session import open_road
from shiftbench.report import run as run_report
from shiftbench.report.run_folder import folder_name
from tests.design.variants import changed
from tests.hil.support import car

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
HOSTILE = "</script><img src=x onerror=alert(1)>"
SPRINT = {"duration_s": 6, "start": {"speed_kmh": 15, "gear": 1, "pedal_pct": 30}}


@pytest.mark.skipif(not CHROMIUM, reason="no chromium on PATH")
def test_the_page_opens_offline_and_shows_each_shift_close_up(tmp_path):
    playwright = pytest.importorskip("playwright.sync_api")
    design = changed("dct7", {}).model_copy(update={"name": HOSTILE})
    result = run(design, open_road(description=HOSTILE, **SPRINT), tmp_path / "out")
    troubles = []
    with playwright.sync_playwright() as started:
        page = started.chromium.launch(executable_path=CHROMIUM).new_page(offline=True)
        page.set_default_timeout(180_000)
        page.on("pageerror", lambda error: troubles.append(error))
        page.goto((tmp_path / "out" / "report.html").as_uri())
        page.wait_for_selector("#close-up .gtitle")
        assert HOSTILE in page.inner_text("h1")
        assert page.locator("#shift-list tbody tr").count() == len(result.shifts) > 1
        page.locator("#shift-list tbody tr").nth(1).click()
        page.wait_for_selector(f"#close-up .gtitle:has-text('{result.shifts[1].time_s:.2f} s')")
        drawn = page.evaluate("overview.data.find((trace) => trace.name === 'speed').y")
    last_row = (tmp_path / "out" / "signals.csv").read_text().splitlines()[-1]
    assert drawn[-1] == pytest.approx(float(last_row.split(",")[1]))
    assert troubles == []


def test_a_long_run_keeps_the_close_ups_of_its_roughest_shifts(tmp_path, monkeypatch):
    monkeypatch.setattr(run_report, "_CLOSE_UP_ROWS", 200)
    result = run(car("dct7"), open_road(**SPRINT), tmp_path / "out")
    html = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    listed = [shift for shift in result.shifts if f"<tr><td>{shift.time_s:.2f}</td>" in html]
    assert listed == [max(result.shifts, key=lambda shift: shift.peak_jerk_m_s3)]
    assert "smoothest shifts are listed only in" in html


def test_a_name_cannot_lead_out_of_the_runs_folder():
    assert folder_name("../../etc", "..") == "_.._etc-_"
