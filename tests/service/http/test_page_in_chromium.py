import json
import re

import pytest
from playwright.sync_api import expect, sync_playwright

from support.configs import blind
from support.demo import running_demo
from support.tools import need

MARKUP = "<img src=x onerror=alert(1)> &amp; ?ü"
expect.set_options(timeout=40_000)


@pytest.fixture
def page():
    """A phone. A test fails if the page throws, breaks its own policy, or asks anything of another host."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=need("chromium"), args=["--no-proxy-server"])
        page, faults = browser.new_page(viewport={"width": 360, "height": 740}), []
        page.on("pageerror", faults.append)
        page.on("console", lambda line: "Content Security Policy" in line.text and faults.append(line.text))
        page.on("request", lambda each: each.url.startswith("http://127.0.0.1:") or faults.append(each.url))
        yield page
        browser.close()
    assert not faults


def brightness(page):
    return page.evaluate("+getComputedStyle(document.body).backgroundColor.match(/\\d+/)[0]")


def test_the_demos_page_shows_the_blind_and_controls_it(page, tmp_path):
    with running_demo(tmp_path, "--speed=20") as demo:
        page.goto(demo.wait(r"Page +(\S+)")[1])
        expect(page.locator("#mode")).to_have_text("auto")
        expect(page.locator("#next")).to_contain_text("if the sky is clear: tilt")
        for drawn in (
            "#section .cell.lit",
            "#cells .lit",
            "#chart .measured",
            "#chart .expected",
            "#skyline .ray",
        ):
            expect(page.locator(drawn).first).to_be_attached()
        assert "token" not in page.url
        assert brightness(page) > 200
        page.emulate_media(color_scheme="dark")
        assert brightness(page) < 50

        page.get_by_role("slider").fill("30")
        page.get_by_role("button", name="Hold").click()
        expect(page.locator("#result")).to_have_text("Accepted.")
        expect(page.locator("#figures")).to_contain_text("tilt30.0°")
        expect(page.locator("#next")).to_contain_text("the override ends")
        page.get_by_role("button", name="Stop").click()
        expect(page.locator("#decisions li").first).to_contain_text("Stopped by command")
        page.get_by_role("button", name="Back to auto").click()
        expect(page.locator("#mode")).to_have_text("auto")

        page.route("**/api/set*", lambda route: route.abort())
        page.get_by_role("button", name="Stop").click()
        expect(page.locator("#result")).to_have_text("Not confirmed: the gateway did not answer")

        page.evaluate("localStorage.clear()")
        page.reload()
        page.get_by_label("Token").fill("a guess")
        page.get_by_role("button", name="Unlock").click()
        expect(page.locator("#result")).to_contain_text("the token is wrong")
        expect(page.locator("#control")).to_be_hidden()


def test_a_daemons_page_is_read_only_keeps_names_as_text_and_says_when_it_is_stale(page, start_daemon):
    long = "w" * 64
    ordinary = f'[units.{json.dumps(MARKUP)}]\ncells = false\nstrategy = "whole-room"\nsimulated.seed = 1\n'
    daemon = start_daemon(blind(long) + ordinary, gateway="<i>lab")
    page.goto(f"http://127.0.0.1:{daemon.http_port}/?unit=attic")
    expect(page.locator("#unknown")).to_contain_text("no such unit: attic")
    expect(page.locator("main")).to_be_hidden()
    page.locator("#unknown a").click()
    expect(page.locator("#all a")).to_have_text([long, MARKUP])
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    page.get_by_role("link", name=long).click()
    expect(page.locator("#name")).to_have_text(long)
    expect(page.locator("#troubles")).to_contain_text("broker is not connected")
    expect(page.locator("#read-only")).to_be_visible()
    expect(page.get_by_role("button")).to_have_count(0)
    expect(page.locator("#chart")).to_be_visible()
    expect(page.locator("#room")).to_be_hidden()
    assert page.evaluate("document.documentElement.scrollWidth") <= 360

    page.get_by_label("Unit").select_option(MARKUP)
    expect(page.locator("#name")).to_have_text(MARKUP)
    expect(page.locator("#gateway")).to_have_text("<i>lab")
    expect(page.locator("main img, i")).to_have_count(0)
    expect(page.locator("#room")).to_be_visible()
    expect(page.locator("#room")).to_contain_text(re.compile(r"estimated.*lighting\d.*saving now-?\d", re.S))
    expect(page.locator("#figures")).not_to_contain_text("power")
    expect(page.locator("#chart")).to_be_hidden()

    expect(page.locator("#stow")).to_be_hidden()
    for stow in ("not stowed", "stowed", "stow failed"):
        view = json.loads(daemon.get("/api/view"))
        view["units"][0] |= {"mode": "fault", "stow": stow}
        page.route("**/api/view*", lambda route, _, view=view: route.fulfill(json=view))
        page.reload()
        expect(page.locator("#stow")).to_have_text(stow)
        expect(page.locator("#stow")).to_be_visible()
        expect(page.locator("#units option").first).to_have_text(f"{long} (fault, {stow})")
        assert page.evaluate("document.documentElement.scrollWidth") <= 360
    view["unit"]["today"]["points"] = [[1, 5, 5], [23, 5, 5]]
    view["unit"]["has_cells"] = True
    view["unit"]["state"] |= {"power_w": 5, "expected_power_w": 5}
    expect(page.locator("#chart text", has_text=":00")).to_have_text([f"{h}:00" for h in range(0, 25, 6)])
    page.unroute("**/api/view*")

    daemon.stop()
    expect(page.locator("#lost")).to_be_visible()
