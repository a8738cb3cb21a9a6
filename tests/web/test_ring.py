"""A touch on the ring changes what was touched, and nothing else."""

import random
import shutil
import tomllib

import pytest

from subclockd.files.performance.editing import comments_in
from subclockd.piece import loads
from subclockd.score.live.carrying_over import with_draft
from subclockd.score.live.drafts import checked_table
from subclockd.score.live.layers import Layers
from subclockd.score.live.state import LiveState
from subclockd.score.voices.strikes import strikes
from subclockd.web.messages import Live
from tests.support.fingers import OpenVoice, job
from tests.support.midi import note_off, note_on
from tests.support.music import ROOT
from tests.support.random_pieces import FILES, commented_text, valid_piece
from tests.support.smf import note, smf, track

SHIPPED = sorted(each for each in (ROOT / "config").rglob("*.toml") if each.stem != "set")


def shipped(folder, name):
    shutil.copytree(ROOT / "config", folder / "config")
    return next((folder / "config").rglob(f"{name}.toml"))


def written(folder, text):
    (file := folder / "piece.toml").write_text(text)
    return file


def heard(piece, drafts=None):
    """Two bars of each voice in each scene."""
    found = {}
    for scene in piece.scenes:
        live_state = LiveState(0, piece, scene)
        for name, tables in (drafts or {}).items():
            live_state = with_draft(
                live_state, name, {s: checked_table(s, t) for s, t in tables.items()}
            )
        for name, voice in Layers().span(live_state, live_state.section_at(0), 0).voices.items():
            found[scene, name] = voice.spec.mute, list(strikes(voice, 0, 7680))
    return found


def check_the_laws(file, dice, touches):
    original = file.read_bytes()
    piece = OpenVoice(file, next(iter(tomllib.loads(original.decode())["voices"]))).as_played()
    before = heard(piece)
    for scene, name in before:
        ring = OpenVoice(file, name, scene)
        for _ in range(touches):
            ring.touch_at_random(dice)
        if not ring.shown["unkept"]:
            ring.ask("drop")
            continue
        auditioned = heard(piece, {name: ring.tables})
        assert "error" not in ring.keep()
        after = heard(ring.as_played())
        assert after == auditioned
        changed = {key for key in before if before[key] != after[key]}
        linked = {name, *piece.links}  # A voice that names others may change with them.
        assert all(voice in linked and scene in ("base", own) for own, voice in changed)
        assert sorted(comments_in(file.read_text())) == sorted(comments_in(original.decode()))
        while ring.shown["can_undo"]:
            assert "error" not in ring.undo()
        assert file.read_text() == original.decode() and file.read_bytes() == original


@pytest.mark.long
@pytest.mark.parametrize("path", SHIPPED, ids=lambda path: path.stem)
def test_random_touches_on_a_shipped_piece(path, tmp_path):
    check_the_laws(shipped(tmp_path, path.stem), random.Random(path.stem), touches=3)


@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(n, marks=pytest.mark.long) for n in range(1, 12))]
)
def test_random_touches_on_a_random_piece(seed, tmp_path):
    dice = random.Random(seed)
    for name, content in FILES.items():
        (tmp_path / name.replace("_", ".")).write_bytes(content)
    text = commented_text(valid_piece(dice) | {"outputs": {"o": {}, "p": {}}}, dice)
    check_the_laws(written(tmp_path, text), dice, touches=5)


def test_degrees_stay_degrees_and_are_shown_as_they_sound(tmp_path):
    bass = OpenVoice(shipped(tmp_path, "night-ferry"), "bass")
    assert bass.notes == [["1 D2"], ["1 D2"], ["5 A2"], ["1 D2"]]
    bass.touch("tune", entry=2, value=5)
    assert bass.draft == bass.saved
    bass.touch("tune", entry=2, value=4)
    assert bass.draft == bass.saved.replace("[1, 1, 5, 1]", "[1, 1, 4, 1]")
    bass.touch("beats", by=1)
    assert 'beats = "6/4"' in bass.draft


def test_a_long_list_and_a_chord_keep_their_other_notes_and_their_comments(tmp_path):
    text = (
        '[voices.v]\nsteps = 4\ntranspose = 2\nnotes = [\n  "c4 e4",  # one\n'
        + "  60,\n" * 95
        + "]\n"
    )
    ring = OpenVoice(written(tmp_path, text), "v")
    assert ring.notes[:2] == [["D4", "F#4"], ["D4"]] and len(ring.notes) == 96
    ring.touch("tune", entry=0, note=1, value=69)
    assert ring.draft == text.replace("e4", "G4")
    ring.touch("tune", entry=0, note=1, by=-1)
    assert ring.draft == text.replace("c4 e4", "c4")
    ring.touch("tune", entry=0, by=-1)
    assert ring.draft == text.replace('"c4 e4",  ', "")


@pytest.mark.long
@pytest.mark.parametrize("path", SHIPPED, ids=lambda path: path.stem)
def test_opposite_touches_cancel(path, tmp_path):
    file = shipped(tmp_path, path.stem)
    for name in tomllib.loads(file.read_text())["voices"]:
        ring = OpenVoice(file, name, "peak")
        pairs = [
            [{"key": row["key"], "by": by, "is_confirmed": True} for by in (-1, 1)]
            for row in ring.shown["ring"]["rows"]
            if row["kind"] == "stepper" and row["text"] != "1"
        ]
        for key in ("step", "accent"):
            pairs += [[{"key": key, "entry": cell, "is_confirmed": True}] * 2 for cell in (0, 1)]
        pairs += [[{"key": "tune", "by": 1}, {"key": "tune", "by": -1}]]
        for touches in pairs:
            for touch in touches:
                ring.touch(**touch)
            assert ring.draft == ring.saved, (name, touches)


@pytest.mark.parametrize(
    ("piece", "voice", "key", "lost", "line"),
    [
        ("night-ferry", "lead", "tune", "random degrees, from 1 to 8", "degrees = { shape"),
        ("click", "click", "steps", "a step on each beat", 'steps = "beats"'),
        ("acid", "bass", "hits", "ties and brackets", "pattern ="),
        ("acid", "filter", "tune", "only controllers", 'notes = "none"'),
    ],
)
def test_what_the_ring_cannot_edit_takes_a_second_tap(piece, voice, key, lost, line, tmp_path):
    ring = OpenVoice(shipped(tmp_path, piece), voice)
    assert ring.saved.splitlines()[ring.row(key)["line"] - 1].startswith(line)
    question = ring.touch(key, by=1)
    assert (
        lost in question["error"] and question["answer"] == "Replace" and ring.draft == ring.saved
    )
    ring.touch(key, is_confirmed=True)
    assert not ring.draft.splitlines()[ring.row("steps")["line"] or 0].startswith(line)
    assert all(row["kind"] != "words" for row in ring.shown["ring"]["rows"] if row["key"] == key)


def test_a_clip_shows_its_own_length_and_channels(tmp_path):
    drums = [(0, note_on(36, 64, channel=10)), (9, note_off(36, channel=10))]
    (tmp_path / "c.mid").write_bytes(smf(track(*drums, *note(600, 100, 60), end=768)))
    ring = OpenVoice(written(tmp_path, '[voices.v]\nclip = "c.mid"\n'), "v")
    assert ring.row("bars")["text"] == "The clip's own length, 2 bars."
    assert ring.row("channel")["text"] == "The clip's own channels, 1, 10."


def test_a_scenes_change_is_written_in_that_scene(tmp_path):
    arp = OpenVoice(shipped(tmp_path, "live-set"), "arp", "peak")
    arp.touch("step", entry=1)
    assert arp.keep()["notice"] == "Kept in peak"
    assert 'velocity = 78, pattern = "x.xxxxx" }' in arp.file.read_text()
    arp.touch("steps", by=1)
    assert 'steps = 8, beats = 2, velocity = 78, pattern = "x.xxxxxx" }' in arp.draft


def test_a_key_takes_over_the_line_and_the_comment_of_the_one_that_it_replaces(tmp_path):
    ring = OpenVoice(written(tmp_path, "[voices.v]\nhits = 2  # two\nsteps = 4\n"), "v")
    ring.touch("step", entry=1)
    assert ring.draft == '[voices.v]\npattern = "xxx."  # two\nsteps = 4\n'


def test_more_hits_go_into_a_written_pattern(tmp_path):
    odaiko = OpenVoice(shipped(tmp_path, "taiko"), "odaiko")
    odaiko.touch("hits", by=1)
    assert odaiko.draft == odaiko.saved.replace("x... .... |", "x... x... |")


def test_a_scene_that_would_no_longer_fit_is_mended_on_a_second_tap(tmp_path):
    hats = OpenVoice(shipped(tmp_path, "live-set"), "hats")
    before = heard(hats.as_played())["peak", "hats"]
    question = hats.touch("steps", by=-1)
    assert '"peak"' in question["error"] and question["answer"] == "Mend"
    hats.touch("steps", by=-1, is_confirmed=True)
    assert hats.keep()["notice"] == "Kept in base, peak"
    assert heard(hats.as_played())["peak", "hats"] == before
    assert hats.row("steps")["text"] == "15"


def test_keep_and_undo_are_about_the_open_voice(tmp_path):
    text = "[voices.a]\nsteps = 4\n[voices.b]\nsteps = 3\n"
    a, b = (OpenVoice(written(tmp_path, text), name) for name in "ab")
    a.touch("steps", by=1)
    b.touch("rotate", by=1)
    b.file.write_text(text + "[scenes.saved]\n")
    b.keep()
    assert b.file.read_text() == text + "rotate = 1\n[scenes.saved]\n"
    assert b.draft == b.file.read_text().replace("4", "5")
    a.undo()
    assert a.draft == a.file.read_text()


def test_a_draft_with_a_mistake_says_where_it_is(tmp_path):
    file = written(tmp_path, "[voices.a]\nsteps = 4\n")
    refusal = job(file, "touch", voice="a", text="[voices.a]\nstesp = 4\n", touch={"key": "steps"})
    assert refusal["error"].startswith("First mend line 2")


def as_struck(ring):
    """The velocity at each tick of four bars, with the draft."""
    voice = loads(ring.draft)._performance.voices["v"]
    return {each.tick: each.notes[0].velocity for each in strikes(voice, 0, 4 * 3840)}


@pytest.mark.parametrize("key", ["step", "accent"])
@pytest.mark.parametrize(
    "keys",
    [
        'steps = 8\npattern = "X..x..X."',
        'steps = 8\npattern = "X..x.xX."\nrotate = 3',
        'steps = 16\npattern = "x.."',
        'steps = 7\npattern = "xX.x."',
        "steps = 4",
        "steps = 5\nbeats = 3\nhits = 2",
        'steps = 6\nrate = "1/8"\npattern = "Xx."',
    ],
)
def test_a_tap_changes_one_step_or_asks_and_a_second_takes_it_back(keys, key, tmp_path):
    ring, asked = OpenVoice(written(tmp_path, f"[voices.v]\n{keys}\n"), "v"), 0
    before, cells = as_struck(ring), ring.shown["ring"]["cells"]
    cycle = loads(ring.draft)._performance.voices["v"].cycle_at(0)[1]
    for entry, (place, _, was_accented) in enumerate(cells):
        if "answer" in ring.touch(key, entry=entry):
            asked += 1
            assert ring.draft == ring.saved
            ring.touch(key, entry=entry, is_confirmed=True)
        else:
            after = as_struck(ring)
            changed = {tick for tick in {*before, *after} if before.get(tick) != after.get(tick)}
            assert {tick % cycle for tick in changed} == {round(place * cycle)}
            assert key == "step" or ring.shown["ring"]["cells"][entry][2] != was_accented
        if ring.draft != ring.saved:
            ring.touch(key, entry=entry)
        assert ring.draft == ring.saved
    assert asked < len(cells) or (key, "X" in keys) == ("accent", False)


def test_uneven_steps_are_drawn_where_they_fall_and_lists_and_links_are_put_in_words(tmp_path):
    file = shipped(tmp_path, "tides")
    assert [cell[0] for cell in OpenVoice(file, "bass").shown["ring"]["cells"]] == [0, 0.375, 0.75]
    assert (
        "4, then 5, then 6, then 7 steps in a beat" in OpenVoice(file, "drum").row("steps")["text"]
    )
    copy = OpenVoice(file, "falling")
    assert copy.row("copy")["text"] == "A copy of rising."
    copy.touch("steps", by=1)
    assert tomllib.loads(copy.draft)["voices"]["falling"]["steps"] == 17
    pulse = OpenVoice(file, "pulse")
    pulse.touch("accelerate", value=2)
    assert "accelerate = 4\n" in pulse.draft and pulse.row("accelerate")["text"] == "4"
    assert pulse.shown["ring"]["cells"][2][0] == pytest.approx(2 / 3)


def test_a_tap_that_would_stop_a_knob_asks(tmp_path):
    bass = OpenVoice(shipped(tmp_path, "improvise"), "bass")
    assert "knob" in bass.touch("step", entry=1)["error"] and bass.draft == bass.saved


def test_the_ring_shows_knobs_and_a_touch_goes_on_from_them(tmp_path):
    file = written(tmp_path, "[voices.v]\nsteps = 5\nhits = 2\n")
    live = Live(file.name, "base", tweaks={"v.steps": 9, "v.velocity": 1}, added={"v.hits": 2})
    ring = OpenVoice(file, "v", live=live)
    assert [ring.row(key)["text"] for key in ("steps", "hits")] == ["9", "4"]
    ring.touch("steps", by=1)
    assert ring.draft == "[voices.v]\nsteps = 10\nhits = 4\n" and ring.row("hits")["text"] == "4"


def test_a_swung_voice_has_a_slider_for_its_swing_and_lanes_are_named_as_they_go(tmp_path):
    text = '[voices.v]\nsteps = 8\nswing = 60\nlanes = "step"\n'
    ring = OpenVoice(written(tmp_path, text), "v")
    assert "groove" not in [each["key"] for each in ring.shown["ring"]["rows"]]
    assert ring.shown["ring"]["tune"]["order"] == "one for each step, in turn"
    ring.touch("swing", value=66)
    assert ring.draft == text.replace("60", "66")
