"""Gestures that must change nothing, networks that stall, and the one draft."""

import os
import re
import signal

import pytest
from playwright.sync_api import expect

from tests.support.page import (
    LANDSCAPE,
    PHONE,
    PIECE,
    SMALL,
    Fingers,
    button,
    centre,
    round_the_dial,
)
from tests.support.processes import wait_for

pytestmark = pytest.mark.browser
EIGHT = PIECE + "".join(f"[voices.v{n}]\nsteps = 3\nnotes = {40 + n}\n" for n in range(7))
MASTER = PIECE + '[clock]\nsource = "internal"\n'
SONG = PIECE + '[[song]]\nscene = "chorus"\nbars = 1000\n'
both_ways = pytest.mark.parametrize(
    "page", [SMALL, LANDSCAPE], ids=["upright", "wide"], indirect=True
)


def swipe_up(page, place, stride, steps):
    fingers, (x, y) = Fingers(page), place
    for step in range(steps):
        fingers.put(0, (x, y - stride * step))
    page.wait_for_timeout(120)
    fingers.lift(0)


def open_voice(page, name="five"):
    button(page, f"Open {name}").tap()
    expect(page.locator("#voice-parts")).to_be_visible()


@both_ways
def test_opening_a_voice_and_swiping_it_changes_nothing_but_dragging_does(page, daemon):
    open_voice(page)
    swipe_up(page, round_the_dial(page, 0.25), 12, 7)
    page.wait_for_function("() => voice.scrollTop > 0")
    slider = page.locator(".slider span").first
    slider.scroll_into_view_if_needed()
    before = page.evaluate("voice.scrollTop")
    swipe_up(page, centre(slider), 12, 7)
    page.wait_for_function("(before) => voice.scrollTop > before", arg=before)
    expect(button(page, "Undo")).to_be_disabled()
    assert page.input_value("#text") == PIECE
    page.wait_for_timeout(400)
    page.evaluate("voice.scrollTop = 0")
    fingers = Fingers(page)
    for step in range(9):
        fingers.put(0, round_the_dial(page, step / 48))
    fingers.lift(0)
    wait_for(lambda: daemon.status()["voices"][0]["steps"] == 7)
    page.go_back()
    expect(page.locator("#voice")).to_be_hidden()
    expect(page.locator("#title")).to_be_visible()


@pytest.mark.parametrize("piece", [EIGHT], ids=["8"])
@pytest.mark.parametrize("page", [SMALL, PHONE], ids=["small", "phone"], indirect=True)
def test_a_fill_and_eight_voices_are_in_reach_together(page):
    # A scroll stops on a whole pixel, which may be a fraction past the top of the first pad.
    page.evaluate("voices.scrollIntoView(), views.scrollBy(0, -1)")
    for name in ("roll", "Mute five", "Mute v6"):
        expect(button(page, name)).to_be_in_viewport(ratio=1)
    assert centre(button(page, "Solo v6"))[1] < button(page, "roll").bounding_box()["y"]


@pytest.mark.parametrize("piece", [EIGHT], ids=["8"])
@both_ways
def test_a_slow_scroll_from_a_fills_pad_plays_no_fill(page):
    page.evaluate(
        """() => {
            window.presses = [];
            WebSocket.prototype.send = (text) => presses.push(text);
            const pad = document.querySelector("#fills button");
            const at = (kind, y) => pad.dispatchEvent(
                new PointerEvent(kind, { pointerType: "touch", pointerId: 9, clientY: y }));
            return new Promise((done) => {
                let y = 100;
                const creep = () => (y > 80 ? (at("pointermove", (y -= 2)), setTimeout(creep, 30))
                                            : done(at("pointercancel", y)));
                at("pointerdown", y);
                creep();
            });
        }"""
    )
    assert page.evaluate("presses") == []
    swipe_up(page, centre(button(page, "roll")), 12, 6)
    page.wait_for_function("() => views.scrollTop > 0")


@pytest.mark.parametrize("piece", [MASTER], ids=["master"])
def test_taps_go_by_when_the_finger_fell_on_an_uneven_network(page, daemon):
    fell = page.evaluate(
        """async () => {
            const [send, fell] = [WebSocket.prototype.send, []];
            for (const late of [0, 0, 0, 150]) {
                WebSocket.prototype.send = function (text) {
                    setTimeout(() => send.call(this, text), late);
                };
                for (const kind of ["keydown", "keyup"]) {
                    const event = new KeyboardEvent(kind, { key: " " });
                    if (kind === "keydown") fell.push(event.timeStamp);
                    tap.dispatchEvent(event);
                }
                await new Promise((done) => setTimeout(done, 520));
            }
            return fell;
        }"""
    )
    bpm = 3 * 60_000 / (fell[-1] - fell[0])
    wait_for(lambda: daemon.status()["tweaks"].get("clock.bpm") == pytest.approx(bpm, rel=0.03))


def test_a_press_that_is_lost_in_a_long_stall_is_reported(page, daemon, served):
    os.kill(served.process.pid, signal.SIGSTOP)
    button(page, "Stop").click(delay=800)
    expect(page.locator("#notices")).to_contain_text("Cut off")
    os.kill(served.process.pid, signal.SIGCONT)
    expect(page.locator("#notices")).to_contain_text(re.compile('"Stop" was lost|was dropped'))
    assert daemon.status()["state"] == "playing"


def test_a_slow_save_holds_up_no_press_and_a_double_tap_saves_once(page, daemon):
    (gate := daemon.file.with_name("slow")).touch()
    button(page, "Save").dblclick()
    button(page, "Mute five").tap()
    expect(button(page, "Mute five")).to_have_attribute("aria-pressed", "true")
    assert "saved scene" not in daemon.log
    gate.unlink()
    expect(page.locator("#notices")).to_have_text("✓ Saved as the scene saved-1")
    assert daemon.file.read_text().count("[scenes.saved") == 1


@pytest.mark.parametrize("piece", [SONG], ids=["song"])
def test_a_change_stays_in_its_scene_when_the_music_moves_on(page, daemon):
    expect(button(page, "song")).to_have_attribute("aria-pressed", "true")
    open_voice(page)
    button(page, "More steps").tap()
    wait_for(lambda: daemon.status()["voices"][0]["steps"] == 8)
    daemon.ask("scene", name="base")
    wait_for(lambda: daemon.status()["voices"][0]["steps"] == 5)
    button(page, "Keep in chorus").tap()
    wait_for(lambda: daemon.file.read_text() == SONG.replace("steps = 7", "steps = 8"))


def test_one_draft_holds_typing_and_the_ring_in_every_tab(page, daemon, served):
    button(page, "Edit").tap()
    expect(page.locator("#text")).to_have_value(PIECE)
    page.fill("#text", PIECE + "# typed\n")
    open_voice(page)
    button(page, "More steps").tap()
    draft = PIECE.replace("steps = 5", "steps = 6") + "# typed\n"
    with page.context.new_page() as second:
        second.goto(served.url + "#edit")
        expect(second.locator("#text")).to_have_value(draft)
    page.reload()
    expect(page.locator("#text")).to_have_value(draft)
    expect(button(page, "Edit")).to_contain_text("unsaved")
    assert daemon.file.read_text() == PIECE
    page.on("dialog", lambda question: question.accept())
    button(page, "Drop changes").tap()
    expect(page.locator("#text")).to_have_value(PIECE)
    wait_for(lambda: daemon.status()["voices"][0]["steps"] == 5)


def test_a_stopped_piece_says_what_it_waits_for_and_offers_the_cure(page, daemon):
    daemon.ask("stop")
    expect(page.locator("#awaited")).to_have_text("Waiting for Start.")
    button(page, "Start now").tap()
    expect(page.locator("#state")).to_contain_text("Playing")
    daemon.ask("mute", name="five")
    expect(page.locator("#state")).to_contain_text("Silent")
