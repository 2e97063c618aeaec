"""The page in headless Chromium, at a laptop's size. Time moves only when a test steps it."""

import shutil
import tomllib
from contextlib import contextmanager

import pytest

from shiftbench.hil.car import load_car
from tests.cockpit.support import (
    StillClock,
    driving,
    eventually,
    post,
    pull_away,
    serving,
    state,
    step_until,
)
from tests.design.variants import changed, preset_data
from tests.hil.support import needs_compiler

playwright = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
expect = playwright.expect
expect.set_options(timeout=30_000)
CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
pytestmark = [pytest.mark.skipif(not CHROMIUM, reason="no chromium on PATH"), needs_compiler]

CLIPPED = """() => [...document.querySelectorAll("html, header, section, #machines li, #controls")]
    .filter(e => e.scrollWidth > e.clientWidth + 1 || e.scrollHeight > e.clientHeight + 1)
    .map(e => e.id || e.tagName + e.textContent.slice(0, 20))"""


@pytest.fixture(scope="module")
def browser():
    with playwright.sync_playwright() as started:
        yield started.chromium.launch(executable_path=CHROMIUM)


class Cockpit:
    def __init__(self, page, port):
        self.page, self.port = page, port

    def asked(self, **controls):
        self.until(lambda now: controls.items() <= now["controls"].items())

    def until(self, condition):
        eventually(lambda: condition(state(self.port, 10**6)))

    def step(self, ticks):
        end = state(self.port)["ticks"] + ticks
        post(self.port, {"do": "step", "ticks": ticks})
        expect(self.page.locator("#time")).to_have_text(f"{(end - 1) / 100:.2f} s")

    def click(self, name):
        self.page.get_by_role("button", name=name, exact=True).click()

    def gears(self, role):
        found = self.page.locator(f".gear[data-role={role}] .number")
        return sorted(found.all_text_contents())

    def trace(self, plot, name):
        find = "(plot, name) => plot.data?.find(trace => trace.name === name)"
        return self.page.locator(plot).evaluate(find, name) or {"x": [], "y": []}


@contextmanager
def opened(browser, loop):
    """Open the page, and fail on any error in it or any request to somewhere else."""
    with serving(loop) as server, browser.new_context(viewport={"width": 1366, "height": 768}) as c:
        page, errors, urls = c.new_page(), [], []
        page.set_default_timeout(120_000)
        page.on("pageerror", errors.append)
        page.on("console", lambda line: line.type == "error" and errors.append(line.text))
        page.on("request", lambda request: urls.append(request.url))
        page.goto(server.url)
        page.wait_for_selector("#shift-map .scatterlayer", state="attached")
        yield Cockpit(page, server.port)
        assert errors == []
        assert [url for url in urls if not url.removeprefix("blob:").startswith(server.url)] == []


def test_a_crossover_is_drawn_and_fits_a_laptop(browser):
    loop = driving(clock=StillClock())
    pull_away(loop)
    step_until(loop, lambda now: now["odd_gear"] == 3 and now["clutch1_torque_nm"] > 50)
    now = loop.session.now
    with opened(browser, loop) as cockpit:
        page = cockpit.page
        expect(page.locator("#story")).to_have_text("Upshift 2 → 3: the torque crosses over")
        assert page.locator("#machines .active").all_text_contents()[:2] == ["Drive", "Torque"]
        assert cockpit.gears("driving") == ["2", "3"]
        assert cockpit.gears("free") == ["1", "4", "5", "6", "7", "R"]
        expect(page.locator(".power:visible")).to_have_count(2)
        for sleeve, gear in ((0, 3), (1, 2)):
            a = page.locator(".sleeve rect").nth(sleeve).bounding_box()
            b = page.locator(f".gear[data-gear='{gear}'] .wheel").first.bounding_box()
            assert abs(a["x"] - b["x"]) == pytest.approx(a["width"], abs=3)

        torques = cockpit.trace("#strips", "Clutch 1")
        assert torques["x"] == [tick / 100 for tick in range(loop.session.ticks)][-1001:]
        assert torques["y"][-1] == pytest.approx(now["clutch1_torque_nm"], abs=0.01)
        point = cockpit.trace("#shift-map", "now")
        assert (point["x"], point["y"]) == ([pytest.approx(now["speed_kmh"], abs=0.01)], [50])
        assert (
            cockpit.trace("#shift-map", "1 → 2")["x"] == loop.car.calibration.upshift_normal_kmh[:8]
        )

        page.locator("#messages").get_by_text("DriverInputs").click()
        expect(page.locator("#decoded")).to_contain_text("Pedal50 %")
        cockpit.step(160)
        expect(page.locator("#shift-name")).to_contain_text("2 → 3")
        expect(page.locator("#measures")).to_contain_text(
            f"{loop.session.last_shift.duration_s:.2f} s"
        )
        (idle,) = cockpit.gears("preselected")
        assert int(idle) == loop.session.now["even_gear"]
        # The whole screen, and what a browser's own bars leave of it.
        for height in (768, 640):
            page.set_viewport_size({"width": 1366, "height": height})
            eventually(lambda: page.evaluate(CLIPPED) == [])


def test_every_control_works_by_mouse_and_by_keyboard(browser, tmp_path):
    with opened(browser, driving(clock=StillClock())) as cockpit:
        page, keys = cockpit.page, cockpit.page.keyboard
        cockpit.click("N")
        cockpit.click("Sport")
        page.locator("#brake_pct").click(position={"x": 20, "y": 1})
        page.locator("#grade_pct").fill("7")
        cockpit.asked(lever="N", program="sport", brake_pct=100, grade_pct=7)
        keys.press("d")
        keys.press("PageDown")
        keys.down("ArrowUp")
        cockpit.asked(lever="D", grade_pct=6, pedal_pct=100, brake_pct=0)
        keys.up("ArrowUp")
        cockpit.asked(pedal_pct=0)
        keys.down("ArrowDown")
        cockpit.asked(brake_pct=100)
        page.evaluate("dispatchEvent(new Event('blur'))")
        cockpit.asked(brake_pct=0)
        keys.press("ArrowRight")
        keys.press("3")
        cockpit.asked(pedal_pct=30)

        cockpit.click("1/20")
        keys.press(" ")
        cockpit.until(lambda s: s["pace"] == {"paused": True, "rate": 0.05, "shifts_only": False})
        keys.press(".")
        cockpit.click("Step")
        cockpit.until(lambda s: s["ticks"] == 2)
        assert state(cockpit.port)["frames"]["DriverInputs"]["signals"]["PaddleUp"] == "Yes"

        cockpit.step(50)
        cockpit.click("Lose frames")
        page.select_option("#fault-kind", "Clutch fades")
        page.select_option("#fault-target", "clutch2")
        cockpit.click("Inject")
        acting = ["Lost frames: ShaftSpeeds", "Clutch fades: clutch2"]
        expect(page.locator("#injected li")).to_have_text(acting)
        cockpit.step(20)
        expect(page.locator("#codes")).to_contain_text("No valid frames from the shaft speed")
        cockpit.click("Clear all")
        expect(page.locator("#injected li")).to_have_count(0)

        with page.expect_download() as download:
            cockpit.click("Save drive")
        download.value.save_as(tmp_path / download.value.suggested_filename)
        expect(page.locator("#toast")).to_contain_text("shiftbench run dct7 drive.toml")
        saved = tomllib.loads((tmp_path / "drive.toml").read_text(encoding="utf-8"))
        assert [fault["kind"] for fault in saved["fault"]] == ["lost_frames", "clutch_fades"]

        page.on("dialog", lambda dialog: dialog.accept())
        cockpit.click("Restart")
        expect(page.locator("#time")).to_have_text("0.00 s")
        expect(page.locator("#pedal_pct")).to_have_value("0")


def test_the_page_holds_the_pedal_until_it_goes_away(browser):
    clock = StillClock()
    loop = driving("ev2", clock)
    pull_away(loop, 60)
    step_until(loop, lambda now: now["tcu_gear"] == 2)
    with opened(browser, loop) as cockpit:
        page = cockpit.page
        assert (cockpit.gears("driving"), cockpit.gears("free")) == (["2"], ["1"])
        expect(page.locator(".clutch")).to_have_count(0)
        expect(page.locator(".power:visible")).to_have_count(1)
        # This page didn't press the pedal, so its being there doesn't hold it.
        clock.now_s += 1.1
        expect(page.locator("#pedal_pct")).to_have_value("0")

        page.keyboard.press("4")
        cockpit.asked(pedal_pct=40)
        for _ in range(3):
            clock.now_s += 0.45
            # Only a word that sets out after the clock has moved holds the pedal from then on.
            page.evaluate("0")
            page.wait_for_event("request", lambda sent: sent.url.endswith("command")).response()
        assert state(cockpit.port)["controls"]["pedal_pct"] == 40
        # The clock stands still, so only the page's last word can release it.
        page.goto("about:blank")
        cockpit.asked(pedal_pct=0)


def test_a_fork_that_serves_both_clutches_has_a_gear_on_each_shaft(browser):
    with opened(browser, driving("hatch6", StillClock())) as cockpit:
        sixth, reverse = (cockpit.page.locator(f".gear[data-gear='{n}']") for n in (6, -1))
        assert [gear.get_attribute("data-shaft") for gear in (sixth, reverse)] == ["1", "0"]
        assert sixth.locator("title").text_content().startswith("Ratio 0.640, with a final drive")
        assert cockpit.page.evaluate(CLIPPED) == []


def test_a_six_speed_box_is_drawn_and_its_names_stay_text(browser):
    markup = "<img src=x id=made>"
    changes = {"gears.7": None, "name": markup, "description": f"</span>{markup}"}
    changes |= {"gears.5.synchroniser": markup, "synchronisers.5-7": None}
    changes |= {f"synchronisers.{markup}": preset_data("dct7")["synchronisers"]["5-7"]}
    with opened(browser, driving(load_car(changed("dct7", changes)), StillClock())) as cockpit:
        page = cockpit.page
        assert cockpit.gears("free") == ["1", "2", "3", "4", "5", "6", "R"]
        assert page.locator(".fork").last.locator(".dogs").count() == 1
        assert page.locator("#name").text_content() == markup
        assert page.locator(".fork title").last.text_content() == f"Fork 4: {markup}"
        assert page.locator("#made").count() == 0
        assert page.evaluate(CLIPPED) == []
