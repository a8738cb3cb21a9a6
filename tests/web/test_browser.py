"""The page in Chromium, against a real daemon."""

import os
import signal

import pytest
from playwright.sync_api import expect

from tests.support.midi import controller
from tests.support.page import LAPTOP, MARKUP, PHONE, PIECE, Served, button
from tests.support.processes import DRUMMED, Running, wait_for

pytestmark = pytest.mark.browser


def hold(page, name, until):
    button(page, name).focus()
    page.keyboard.down("Space")
    wait_for(until)
    page.keyboard.up("Space")


def sent(daemon):
    lines = daemon.file.with_name("out").read_text().splitlines()
    return [tuple(map(int, line.split())) for line in lines[:-1]]


both_sizes = pytest.mark.parametrize(
    "page", [PHONE, LAPTOP], ids=["phone", "laptop"], indirect=True
)


@both_sizes
def test_every_control(page, daemon):
    expect(page.locator("#title")).to_have_text(MARKUP)
    button(page, "chorus").click()
    expect(button(page, "chorus")).to_have_attribute("aria-pressed", "true")
    assert daemon.status()["scene"] == "chorus"
    for muted in ("true", "false"):
        button(page, "Mute five").click()
        expect(button(page, "Mute five")).to_have_attribute("aria-pressed", muted)
    hold(page, "roll", lambda: daemon.status()["fills"])
    wait_for(lambda: not daemon.status()["fills"])
    button(page, "Cue roll").click()
    wait_for(lambda: daemon.status()["fills"])
    button(page, "Save").click()
    expect(button(page, "saved-1")).to_be_visible()
    for name in ("Stop", "Panic"):
        button(page, name).dispatch_event("click")
    page.wait_for_timeout(900)
    assert daemon.status()["state"] == "playing"
    assert not any(each[1:3] == (0xB0, 123) for each in sent(daemon))
    hold(page, "Panic", lambda: any(each[1:3] == (0xB0, 123) for each in sent(daemon)))
    hold(page, "Stop", lambda: daemon.status()["state"] == "stopped")
    expect(page.locator("#state")).to_contain_text("Stopped")
    expect(button(page, "Tap")).to_be_disabled()
    button(page, "Start").click()
    expect(page.locator("#state")).to_contain_text("Playing")
    for view in ("Edit", "Rack", "Play"):
        button(page, view).click()
        boxes = [each.bounding_box() for each in page.locator("button:visible").all()]
        assert min(min(box["width"], box["height"]) for box in boxes) >= 44
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    assert not page.locator("img").count()


@both_sizes
def test_a_mistake_then_a_save_heard_from_a_bar_line_then_a_conflict(page, daemon):
    button(page, "Edit").click()
    expect(page.locator("#cycles text")).to_have_text("5")
    expect(page.locator("#conflict")).to_be_hidden()
    page.fill("#text", PIECE.replace("steps = 5", "stesp = 5"))
    expect(page.locator("#findings")).to_contain_text("Line 3")
    expect(page.locator("#lines .mistake")).to_contain_text("stesp")
    page.fill("#text", PIECE.replace("60", "72"))
    button(page, "Save").click()
    first = wait_for(lambda: [each for each in sent(daemon) if each[1:3] == (0x90, 72)])[0]
    assert first[0] % 3840 == 0
    page.fill("#text", PIECE.replace("60", "48"))
    expect(button(page, "Edit")).to_contain_text("unsaved", use_inner_text=True)
    daemon.file.write_text(PIECE + "# theirs")
    expect(page.locator("#conflict")).to_contain_text("both changed voices.five.notes")
    button(page, "Save").click()
    expect(page.locator("#notices")).to_contain_text("Choose one of the two")
    assert daemon.file.read_text() == PIECE + "# theirs"
    button(page, "Keep mine").click()
    button(page, "Save").click()
    wait_for(lambda: daemon.file.read_text() == PIECE.replace("60", "48") + "# theirs\n")
    expect(page.locator("#notices")).to_have_text("✓ Saved piece.toml")


def test_learn(page, daemon):
    def turn():
        daemon.file.with_name("in").write_bytes(controller(21, 127, channel=3))

    button(page, "Rack").click()
    expect(page.locator("#ports")).to_contain_text("♩ clock")
    turn()
    expect(page.locator("#messages")).to_contain_text("CC 21 at 127, channel 3")
    page.select_option("#job", label="sets five.steps")
    button(page, "Add to the file").click()
    assert wait_for(lambda: turn() or daemon.status()["tweaks"]) == {"five.steps": 16}
    assert daemon.file.read_text().startswith(PIECE)


def test_a_held_fill_ends_and_the_page_says_so_when_its_server_hangs(page, daemon, served):
    button(page, "roll").hover()
    page.mouse.down()
    expect(button(page, "roll")).to_have_attribute("aria-pressed", "true")
    os.kill(served.process.pid, signal.SIGSTOP)
    wait_for(lambda: not daemon.status()["fills"])
    expect(page.locator("#notices")).to_contain_text("Cut off")
    os.kill(served.process.pid, signal.SIGCONT)
    expect(page.locator("#notices .cut")).to_have_count(0)


def test_the_daemon_comes_back_with_a_set(page, daemon, tmp_path):
    daemon.stop()
    expect(page.locator("#no-daemon")).to_contain_text("no daemon is running")
    for name in ("one", "two"):
        (tmp_path / f"{name}.toml").write_text(PIECE.replace(MARKUP, name, 1))
    with Running(tmp_path, 'setlist = ["one.toml", "two.toml"]', command=DRUMMED):
        button(page, "two").click()
        expect(page.locator("#title")).to_have_text("two")
        button(page, "Edit").click()
        expect(page.locator("#files")).to_have_value("two.toml")


def test_with_no_daemon_a_changed_number_is_heard(browser, tmp_path):
    (file := tmp_path / "piece.toml").write_text(PIECE)
    spy = """
        window.heard = [];
        const start = OscillatorNode.prototype.start;
        OscillatorNode.prototype.start = function (at) { heard.push(at); start.call(this, at); };
    """
    with Served(file) as served, browser.new_page() as page:
        page.add_init_script(spy)
        page.goto(served.url)
        expect(page.locator("#cycles text")).to_have_text("5")
        page.fill("#text", PIECE.replace("steps = 5", "steps = 8"))
        expect(page.locator("#cycles text")).to_have_text("8")
        button(page, "Listen").click()
        wait_for(lambda: page.evaluate("heard.length") > 4)
        steps = [(at - page.evaluate("heard[0]")) * 4 for at in page.evaluate("heard")]
        assert steps == pytest.approx(list(map(round, steps)), abs=1e-3)


def test_another_origin_can_do_nothing_even_with_the_key(browser, served, daemon):
    attempt = """async (url) => {
        const body = JSON.stringify({ mapping: { cc: 1, action: "stop" } });
        await fetch(`${url}jobs/learn`, { method: "POST", mode: "no-cors", body });
        const socket = new WebSocket(`${url.replace("http", "ws")}live`);
        return new Promise((done) => {
            socket.onopen = () => done("open");
            socket.onerror = () => done("refused");
        });
    }"""
    with Served(daemon.file) as other, browser.new_context(bypass_csp=True) as context:
        page = context.new_page()
        assert page.goto(other.site).status == 403
        assert page.evaluate(attempt, served.url) == "refused"
        assert daemon.file.read_text() == PIECE
        assert page.goto(f"{served.site}/{'0' * 32}/").status == 403
        page.goto(served.url)
        assert page.evaluate(attempt, served.url) == "open"
        assert daemon.file.read_text() != PIECE
