"""The page as a player uses it: by finger, on small screens, and over a link that stalls."""

import os
import signal
import tomllib
from contextlib import ExitStack

import mido
import pytest
from playwright.sync_api import expect

from tests.support.midi import note_on
from tests.support.page import (
    LANDSCAPE,
    LAPTOP,
    PHONE,
    PIECE,
    SMALL,
    Fingers,
    Served,
    button,
    centre,
    round_the_dial,
)
from tests.support.processes import DRUMMED, Running, wait_for
from tests.support.smf import scale, smf, track

pytestmark = pytest.mark.browser
MANY = PIECE + "".join(f"[voices.percussionist{n}]\nsteps = 3\nnotes = {n}\n" for n in range(23))
TWO = PIECE + "[voices.seven]\nsteps = 7\nnotes = 70\n"
SIZES = {"small": SMALL, "phone": PHONE, "landscape": LANDSCAPE, "laptop": LAPTOP}


def tap(page, *names):
    for name in names:
        page.get_by_role(
            "button", name=name, exact=name not in ("Output", "Keep", "UM-ONE:MIDI 1")
        ).tap()


def steps(daemon):
    return daemon.status()["voices"][0]["steps"]


@pytest.mark.parametrize("piece", [TWO, MANY], ids=["2", "24"])
def test_the_transport_is_in_reach_and_never_moves(page):
    for size in SIZES.values():
        page.set_viewport_size(size)
        places = set()
        for way in (["Edit"], ["Add a voice"], ["Rack"], ["Play", "Open five"], ["Play"]):
            tap(page, *way)
            for name in ("Stop", "Panic"):
                expect(button(page, name)).to_be_in_viewport(ratio=1)
            places.add(centre(button(page, "Stop")))
            assert page.evaluate("views.scrollWidth <= views.clientWidth")
        page.evaluate("views.scrollTop = 0")
        for each in (button(page, "chorus"), page.locator("#bar"), page.locator("#state")):
            expect(each).to_be_in_viewport(ratio=1)
        assert len(places) == 1


@pytest.mark.parametrize("piece", [MANY], ids=["24"])
def test_each_finger_works_alone_and_scrolling_plays_nothing(page, daemon):
    fingers = Fingers(page)
    fingers.put(0, centre(button(page, "roll")))
    wait_for(lambda: daemon.status()["fills"])
    fingers.put(1, centre(button(page, "chorus")))
    fingers.lift(1)
    wait_for(lambda: daemon.status()["scene"] == "chorus")
    assert daemon.status()["fills"] == ["roll"]
    fingers.lift(0)
    wait_for(lambda: not daemon.status()["fills"])
    x, y = centre(button(page, "Mute five"))
    for step in range(8):
        fingers.put(0, (x, y - 25 * step))
    page.wait_for_timeout(200)
    fingers.lift(0)
    page.wait_for_timeout(600)
    assert (scrolled := page.evaluate("views.scrollTop")) > 100
    assert daemon.status()["tweaks"] == {}
    tap(page, "Rack", "Play")
    assert page.evaluate("views.scrollTop") == pytest.approx(scrolled, abs=2)


def test_a_press_that_was_held_up_is_dropped_but_a_release_counts(page, daemon, served):
    daemon.ask("hold", name="roll")
    os.kill(served.process.pid, signal.SIGSTOP)
    tap(page, "roll", "chorus")
    page.wait_for_timeout(1200)
    os.kill(served.process.pid, signal.SIGCONT)
    wait_for(lambda: not daemon.status()["fills"])
    page.wait_for_timeout(1000)
    assert (daemon.status()["scene"], daemon.status()["cues"]) == ("base", [])
    expect(page.locator("#notices")).to_contain_text("late, so it was dropped")


def test_play_shows_what_waits_a_solo_and_a_refused_reload(page, daemon):
    before = centre(button(page, "chorus"))
    daemon.ask("toggle", name="five", wait=900)
    daemon.ask("stop", wait=900)
    daemon.file.write_text(PIECE + "oops")
    tap(page, "Solo five")
    expect(button(page, "Solo five")).to_have_attribute("aria-pressed", "true")
    expect(page.locator("#waiting")).to_have_text("Next: five.mute (bar 901) · stop (bar 901)")
    expect(page.locator(".waiting")).to_have_count(2)
    expect(page.locator("#notices")).to_contain_text("oops")
    assert centre(button(page, "chorus")) == before


@pytest.mark.parametrize("piece", [PIECE + '[clock]\nsource = "internal"\n'], ids=["internal"])
def test_the_tempo_can_be_nudged(page, daemon):
    tap(page, "Faster", "Faster", "Slower")
    wait_for(lambda: daemon.status()["tweaks"] == {"clock.bpm": 121})


def test_a_wrong_key_and_one_page_too_many_are_named(page, served):
    open_more = "(url) => { window.more = Array.from({ length: 16 }, () => new WebSocket(url)) }"
    page.evaluate(open_more, served.url.replace("http", "ws") + "live")
    page.wait_for_function("() => more.every((each) => each.readyState)")
    with page.context.browser.new_page() as another:
        another.goto(served.url)
        expect(another.locator("#notices")).to_contain_text("16 pages are open")
    served.process.kill()
    served.process.wait()
    with Served("--new-key", port=served.port):
        expect(page.locator("#notices")).to_contain_text("The key has changed")


def test_a_voice_is_changed_by_finger_undone_and_kept(page, daemon):
    tap(page, "Open five", "More steps")
    wait_for(lambda: steps(daemon) == 6)
    expect(page.locator("#count")).to_have_text("6")
    fingers = Fingers(page)
    for step in range(9):
        fingers.put(0, round_the_dial(page, step / 48))
    fingers.lift(0)
    wait_for(lambda: steps(daemon) == 8)
    tap(page, "Undo")
    wait_for(lambda: steps(daemon) == 6)
    expect(page.locator("#count")).to_have_text("6")
    page.touchscreen.tap(*round_the_dial(page, 0.5))
    tap(page, "Add a note", "G4", "More steps")
    page.get_by_role("slider", name="Groove").fill("60")
    tap(page, "Keep")
    kept = 'steps = 7   # mine\nnotes = [60, 67]\npattern = "xxx.xxx"\ngroove = 60\n'
    wait_for(
        lambda: daemon.file.read_text() == PIECE.replace("steps = 5   # mine\nnotes = 60\n", kept)
    )
    wait_for(lambda: daemon.status()["drafts"] == [])
    for _ in range(6):
        tap(page, "Undo")
    wait_for(lambda: daemon.file.read_text() == PIECE)
    wait_for(lambda: steps(daemon) == 5)


def test_revert_takes_back_the_ring_and_undo_brings_it_back(page, daemon):
    tap(page, "Open five", "More steps")
    wait_for(lambda: steps(daemon) == 6)
    expect(page.locator("#keep-changes")).to_be_enabled()
    tap(page, "Play", "Revert")
    wait_for(lambda: steps(daemon) == 5)
    tap(page, "Open five")
    expect(page.locator("#undo")).to_be_enabled()
    expect(page.locator("#keep-changes")).to_be_disabled()
    assert steps(daemon) == 5
    tap(page, "Undo")
    wait_for(lambda: steps(daemon) == 6)


def test_a_fill_can_be_latched_and_landed(page, daemon):
    tap(page, "Latch roll")
    expect(button(page, "Latch roll")).to_have_attribute("aria-pressed", "true")
    tap(page, "Latch roll")
    wait_for(lambda: not daemon.status()["fills"])
    tap(page, "Land roll")
    wait_for(lambda: (status := daemon.status())["fills"] and status["bar"] % 4 == 0)


def test_with_no_daemon_the_ring_changes_what_listen_plays(browser, tmp_path):
    (file := tmp_path / "piece.toml").write_text(PIECE)
    with Served(file) as served, browser.new_page(has_touch=True) as page:
        page.goto(served.url)
        tap(page, "Open five", "More steps", "More steps")
        expect(page.locator("#count")).to_have_text("7")
        expect(page.locator("#lanes rect")).to_have_count(14)
        tap(page, "Undo", "Keep")
        wait_for(lambda: file.read_text() == PIECE.replace("steps = 5", "steps = 6"))


def test_from_nothing_to_two_voices_on_a_port_in_eight_taps(page, daemon):
    tap(page, "Edit", "New piece")
    page.get_by_label("Name", exact=True).fill("<b>tune")
    tap(page, "Create", "Add a voice")
    page.get_by_role("button", name="Drums").tap()
    tap(page, "Output", "UM-ONE:MIDI 1", "Play this piece")
    wait_for(lambda: daemon.status()["title"] == "<b>tune")
    status = daemon.status()
    assert [each["name"] for each in status["voices"]] == ["one", "drums"]
    assert "UM-ONE:MIDI 1" in [each["device"] for each in status["ports"]]


def test_a_clip_goes_up_and_a_piece_comes_down(page, daemon):
    tap(page, "Edit")
    expect(button(page, "Open five")).to_be_visible()
    clip = {"name": "riff.mid", "mimeType": "audio/midi", "buffer": smf(track(*scale(4)))}
    page.set_input_files("#upload", clip)
    expect(button(page, "Open riff")).to_be_visible()
    with page.expect_download() as download:
        tap(page, "Download MIDI")
    assert [each.name for each in mido.MidiFile(download.value.path()).tracks[1:]] == [
        "five",
        "riff",
    ]


def test_edit_follows_the_piece_unless_it_holds_a_draft_which_outlasts_a_reload(
    page, daemon, tmp_path
):
    daemon.stop()
    for name in ("one", "two"):
        (tmp_path / f"{name}.toml").write_text(PIECE)
    with ExitStack() as stack:
        daemon = stack.enter_context(
            Running(tmp_path, 'setlist = ["one.toml", "two.toml"]', command=DRUMMED)
        )
        tap(page, "Edit")
        for name in ("two", "one"):
            daemon.ask("piece", name=name)
            expect(page.locator("#files")).to_have_value(f"{name}.toml")
        page.fill("#text", PIECE + "# draft")
        daemon.ask("piece", name="two")
        wait_for(lambda: daemon.status()["piece"]["number"] == 2)
        page.reload()
        expect(page.locator("#text")).to_have_value(PIECE + "# draft")
        button(page, "Save").dblclick()
        wait_for(lambda: (tmp_path / "one.toml").read_text().endswith("# draft"))
        expect(page.locator("#conflict")).to_be_hidden()
        (tmp_path / "one.toml").rename(tmp_path / "moved.toml")
        tap(page, "Rack", "Edit")
        expect(page.locator("#files")).to_have_value("two.toml")


def test_learn_is_not_stolen_by_the_drums_and_a_mapping_can_be_removed(page, daemon):
    def send(data):
        (message := daemon.file.with_name("in")).write_bytes(data)
        wait_for(lambda: not message.exists())

    tap(page, "Rack")
    expect(page.locator("#ports")).to_contain_text("clock")
    send(note_on(5, 127, channel=3))
    send(note_on(36, 127, channel=10))
    expect(page.locator("#messages")).to_contain_text("Note 36")
    page.select_option("#job", label="mutes and unmutes five")
    tap(page, "Add to the file")
    expect(page.locator("#mappings")).to_contain_text("mutes and unmutes five")
    assert tomllib.loads(daemon.file.read_text())["control"]["map"] == [
        {"note": 5, "toggle": "five.mute", "channel": 3}
    ]
    tap(page, "Remove note 5, channel 3")
    wait_for(lambda: "toggle" not in daemon.file.read_text())
