"""The page says what happened, and its buttons work from any state."""

import shutil
import tomllib

import pytest
from playwright.sync_api import expect

from tests.support.music import ROOT
from tests.support.page import PHONE, PIECE, SMALL, Served, button, centre
from tests.support.processes import DRUMMED, Running, wait_for

pytestmark = pytest.mark.browser
MASTER = PIECE + '[clock]\nsource = "internal"\n'
# After this, the network is cut: just before the next press or job goes, or just after.
CUT = """(isCarriedOut) => {
    const [send, ask] = [WebSocket.prototype.send, fetch];
    window.heal = () => ([WebSocket.prototype.send, window.fetch] = [send, ask]);
    WebSocket.prototype.send = function (text) {
        if (isCarriedOut) send.call(this, text);
        this.onmessage = null;
        setTimeout(() => this.close(), 100);
        heal();
    };
    window.fetch = async (path, options) => {
        if (!JSON.parse(options.body ?? "{}").id) return ask(path, options);
        heal();
        if (isCarriedOut) await ask(path, options);
        throw new TypeError("cut");
    };
}"""


def count_in_file(words):
    return lambda daemon: daemon.file.read_text().count(words)


def in_status(*path):
    def read(daemon):
        value = daemon.status()
        for step in path:
            value = value[step]
        return value

    return read


def panics(daemon):
    return daemon.file.with_name("out").read_text().count(" 176 123 0")


def cues(daemon):
    return (status := daemon.status())["fills"] + status["next_fills"]


# Each button, after the taps that lead to it, with what it changes. Some must be held.
BUTTONS = [
    (["Save"], count_in_file("[scenes.saved"), 1),
    (["Solo five"], in_status("solo"), ["five"]),
    (["Mute five"], in_status("voices", 0, "mute"), True),
    (["Latch roll"], in_status("latched"), ["roll"]),
    (["chorus"], in_status("scene"), "chorus"),
    (["Faster"], in_status("tweaks"), {"clock.bpm": 121}),
    (["Faster", "Slower"], in_status("tweaks"), {"clock.bpm": 120}),
    (["Cue roll"], cues, ["roll"]),
    (["Land roll"], cues, ["roll"]),
    (["Stop"], in_status("state"), "stopped"),
    (["Stop", "Start"], in_status("state"), "playing"),
    (["Panic"], panics, 1),
    (["Open five", "More steps"], in_status("voices", 0, "steps"), 6),
    (["Open five", "More steps", "Play", "Revert"], in_status("voices", 0, "steps"), 5),
    (["Open five", "More steps", "More steps", "Undo"], in_status("voices", 0, "steps"), 6),
    (["Open five", "More steps", "Keep in base"], count_in_file("steps = 6"), 1),
    (["Open five", "More steps", "Edit", "Save"], count_in_file("steps = 6"), 1),
    (["Edit", "Add a voice", "Drums on channel 10"], count_in_file("[voices.drums"), 1),
]


def press(page, name):
    button(page, name).click(delay=800 if name in ("Stop", "Panic") else 0)


@pytest.mark.parametrize("piece", [MASTER], ids=["master"])
@pytest.mark.parametrize(("taps", "read", "wanted"), BUTTONS, ids=[" ".join(e[0]) for e in BUTTONS])
def test_a_press_is_called_lost_only_if_it_was_and_is_never_done_twice(
    page, daemon, taps, read, wanted
):
    for name in taps[:-1]:
        press(page, name)
        page.wait_for_timeout(600)
    before = read(daemon)
    page.evaluate(CUT, False)
    press(page, taps[-1])
    expect(page.locator("#notices")).to_contain_text("was lost")
    expect(page.locator("#notices .cut")).to_have_count(0)
    assert read(daemon) == before != wanted
    page.wait_for_timeout(600)
    if "Add a voice" in taps:
        press(page, "Add a voice")
    page.evaluate(CUT, True)
    press(page, taps[-1])
    wait_for(lambda: read(daemon) == wanted)
    expect(page.locator("#notices .bad")).to_have_count(0)
    assert read is cues or read(daemon) == wanted


CLOCK, START, STOP = b"\xf8", b"\xfa", b"\xfc"


@pytest.mark.parametrize("source", ["external", "auto"])
@pytest.mark.parametrize("state", ["no clock", "started by hand", "lost", "stopped and gone"])
def test_be_the_master_plays_in_one_tap(state, source, browser, tmp_path, monkeypatch):
    monkeypatch.setenv("WIRED", str(tmp_path))
    withheld, out = tmp_path / "withheld", tmp_path / "out"
    withheld.write_bytes(CLOCK + START if state in ("no clock", "started by hand") else b"")
    with (
        Running(tmp_path, PIECE + f'[clock]\nsource = "{source}"\n', command=DRUMMED) as daemon,
        Served("--socket", daemon.socket, command=DRUMMED) as served,
        browser.new_page() as page,
    ):
        page.goto(served.url)
        served.type(daemon.file.read_text() + "[voices.trial]\nsteps = 2\n")
        if state == "started by hand":
            daemon.ask("start")
        elif state != "no clock":
            wait_for(lambda: daemon.status()["state"] == "playing")
            (tmp_path / "in").write_bytes(STOP if state == "stopped and gone" else b"")
            withheld.write_bytes(CLOCK)
            wait_for(lambda: not daemon.status()["clock"])
        page.wait_for_timeout(1500)
        if (status := daemon.status())["state"] != "playing" or not status["master"]:
            page.locator("#cure").click()
        expect(page.locator("#state")).to_contain_text("Playing")
        out.write_text("")
        wait_for(lambda: out.read_text().count(" 144 60 ") > 2)
        assert daemon.status()["master"] and "trial" not in daemon.file.read_text()


@pytest.mark.parametrize("piece", [MASTER], ids=["master"])
@pytest.mark.parametrize("name", ["taiko.toml", "set/set.toml"])
def test_a_piece_that_waits_for_a_master_has_a_button_that_works(page, daemon, name, tmp_path):
    shutil.copytree(ROOT / "config", tmp_path, dirs_exist_ok=True)
    (tmp_path / "withheld").write_bytes(CLOCK)
    button(page, "Edit").tap()
    page.select_option("#files", name)
    expect(page.locator("#text")).to_have_value((tmp_path / name).read_text())
    button(page, "Play this piece").tap()
    button(page, "Be the master").tap()
    wait_for(lambda: (status := daemon.status())["state"] == "playing" and status["master"])
    assert daemon.status()["file"] == str(tmp_path / name) and daemon.file.read_text() == MASTER
    assert tomllib.loads((tmp_path / name).read_text())["clock"]["source"] == "auto"


@pytest.mark.parametrize("piece", [PIECE + '[outputs.o]\nport = "UM-ONE"\n'], ids=["port"])
def test_an_unplugged_synth_shows_above_older_notices_and_goes_with_its_cause(page, daemon):
    daemon.file.write_text(daemon.file.read_text() + "oops")
    expect(page.locator("#notices")).to_contain_text("oops")
    page.evaluate(CUT, False)
    press(page, "chorus")
    expect(page.locator("#notices p")).to_have_count(2)
    expect(page.locator("#notices")).to_contain_text("was lost")
    expect(page.locator("#notices .cut")).to_have_count(0)
    (unplugged := daemon.file.with_name("unplugged")).touch()
    expect(page.get_by_text("Not plugged in: UM-ONE")).to_be_in_viewport(ratio=1)
    expect(page.locator("#others-count")).to_have_text("+2")
    unplugged.unlink()
    expect(page.locator("#notices")).not_to_contain_text("Not plugged in")
    assert str(daemon.file.parent) not in page.locator("#notices").text_content()


@pytest.mark.parametrize("piece", [(ROOT / "config/improvise.toml").read_text()], ids=["improvise"])
@pytest.mark.parametrize("page", [SMALL, PHONE], ids=["small", "phone"], indirect=True)
def test_every_pad_can_be_found_and_none_moves_in_mid_play(page, daemon):
    def places():
        return {
            each.get_attribute("aria-label") or each.text_content(): each.bounding_box()
            for each in page.locator("#stage button:visible").all()
        }

    before = places()
    assert all(0 <= box["x"] <= page.viewport_size["width"] - 44 for box in before.values())
    for name in daemon.status()["all_fills"]:
        expect(button(page, name)).to_be_in_viewport(ratio=1)
    for _ in range(4):
        daemon.ask("save")
    expect(button(page, "saved-4")).to_be_attached()
    assert places().items() >= before.items()


@pytest.mark.parametrize("piece", [MASTER + "bpm = 30\n"], ids=["slow"])
def test_what_waits_blinks_and_a_second_land_calls_it_off(page, daemon):
    button(page, "base").tap()
    expect(button(page, "base")).to_have_class("waiting")
    button(page, "Land roll").tap()
    expect(button(page, "Land roll")).to_have_class("waiting")
    button(page, "Land roll").tap()
    wait_for(lambda: not cues(daemon))
    daemon.ask("stop")
    button(page, "Cue roll").tap()
    expect(button(page, "Cue roll")).to_have_class("waiting")
    expect(page.locator("#state")).to_contain_text("Stopped")
    page.mouse.dblclick(*centre(button(page, "Start")), delay=80)
    expect(page.locator("#state")).to_contain_text("Playing")
    expect(page.locator("#notices p")).to_have_count(0)


def test_with_the_daemon_dead_panic_is_tried_and_the_ring_can_be_listened_to(page, daemon):
    button(page, "Open five").tap()
    expect(page.locator("#voice-parts")).to_be_visible()
    expect(page.locator("#voice-listen")).to_be_hidden()
    daemon.process.kill()
    expect(page.locator("#voice-listen")).to_be_visible()
    press(page, "Panic")
    expect(page.locator("#notices")).to_contain_text("nothing to silence: the outputs are virtual")
