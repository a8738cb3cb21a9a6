"""A reload reads only what has changed, and leaves nothing for the garbage collector."""

import gc
import shutil
import weakref
from argparse import Namespace

import pytest

from subclockd.cli.commands.run import run
from subclockd.daemon import launch
from subclockd.daemon.daemon import Daemon
from subclockd.daemon.loading import heap, parse_job
from subclockd.daemon.loading.parse_job import end_the_waiting
from subclockd.daemon.loading.reloader import Reloader
from subclockd.demo.drum_machine import DrumMachine
from subclockd.files.performance.loading import load_performance
from subclockd.offline.replay import Replay
from subclockd.score.live.state import LiveState
from tests.support.clocks import steady
from tests.support.midi import controller
from tests.support.music import ROOT, load, ons, play, voice
from tests.support.processes import wait_for
from tests.support.smf import scale, smf, track


@pytest.fixture
def reloader(tmp_path):
    folder = shutil.copytree(ROOT / "config/set", tmp_path / "set")
    yield Reloader(load_performance(folder / "set.toml"), lambda *_: None, lambda _: None)
    end_the_waiting()
    gc.unfreeze()


def edit(reloader, name, old, new):
    path = reloader.loaded.path.with_name(name)
    path.write_text(path.read_text().replace(old, new))
    before = [piece.scenes for piece in reloader.loaded.performance.pieces]
    reloader.load(is_whole=False)
    pieces = reloader.loaded.performance.pieces
    return [piece.scenes is not old for piece, old in zip(pieces, before, strict=True)]


def test_saving_one_piece_reads_only_that_piece_again(reloader):
    assert edit(reloader, "acid.toml", "steps = 4", "steps = 3") == [False, True, False]
    fresh = load_performance(reloader.loaded.path)
    for piece, expected in zip(
        *(e.performance.pieces for e in (reloader.loaded, fresh)), strict=True
    ):
        assert play(piece) == play(expected) and piece.pieces[piece.piece.number - 1] is piece
    assert reloader.loaded.named_files == fresh.named_files
    assert edit(reloader, "set.toml", "A short set", "Another title") == [False] * 3
    assert edit(reloader, "set.toml", "channel = 16", "channel = 15") == [True] * 3


def test_a_clip_that_is_copied_in_after_its_piece_was_saved_is_noticed(reloader):
    piece = reloader.loaded.path.with_name("alone.toml")
    piece.write_text(voice("steps = 1"))
    reloader.load(piece)
    piece.write_text(voice('clip = "new.mid"'))
    wait_for(lambda: reloader.poll() or reloader.refusal)
    piece.with_name("new.mid").write_bytes(smf(track(*scale(3))))
    wait_for(lambda: reloader.poll() or not reloader.refusal)
    assert (reloader.count, reloader.loaded.performance.voices["v"].spec.clip) == (2, "new.mid")


def test_a_reload_whose_reader_dies_is_tried_again(reloader, monkeypatch):
    taken = []

    def take(really=parse_job._take):
        taken.append(child := really())
        if len(taken) == 1:
            child.kill()
        return child

    monkeypatch.setattr(parse_job, "_take", take)
    reloader.want()
    wait_for(lambda: reloader.poll() or reloader.count)
    assert (len(taken), reloader.refusal) == (2, None)


def test_an_old_version_is_freed_with_no_collection(reloader, monkeypatch):
    monkeypatch.setattr(heap, "_GRACE", 0)
    old_pieces = heap.OldPieces()
    old_pieces.tidy(reloader.loaded.performance.pieces)
    watched = [
        weakref.ref(next(iter(piece.voices.values())))
        for piece in reloader.loaded.performance.pieces
    ]
    edit(reloader, "acid.toml", "steps = 4", "steps = 3")
    old_pieces.tidy(reloader.loaded.performance.pieces)
    assert [each() is None for each in watched] == [False, True, False]


def test_only_the_engine_and_the_reloader_hold_the_piece_that_was_launched(tmp_path, monkeypatch):
    (path := tmp_path / "piece.toml").write_text(voice("steps = 4"))
    is_held = []

    def instead_of_playing(daemon, *_):
        piece = weakref.ref(daemon.reloader.loaded.performance)
        for holder, name in ((daemon.reloader, "loaded"), (daemon.player, "engine")):
            delattr(holder, name)
            gc.collect()
            is_held.append(piece() is not None)

    monkeypatch.setattr(Daemon, "run", instead_of_playing)
    monkeypatch.setattr(launch, "open_backend", lambda _: DrumMachine(120, 0, None))
    run(Namespace(file=path, backend="auto", record=None, socket=None, started=0.0))
    assert is_held == [True, False]


def test_a_change_that_cannot_be_built_is_logged_and_the_music_goes_on(monkeypatch):
    monkeypatch.undo()  # Other tests raise such a fault.
    monkeypatch.setattr("subclockd.score.live.passes.keys.tweak", lambda *_, **__: 1 / 0)
    text = voice("steps = 4") + '[control]\nmap = [{ cc = 1, set = "v.steps" }]'
    replay = Replay(LiveState(0, load(text)))
    assert len(ons(replay.play(steady(1.9).trace((1.7, controller(1, 127, channel=1)))))) == 8
    (notice,) = replay.notices
    assert notice.startswith('a change to voice "v" was refused: it met a fault in subclockd')
    assert "Traceback" in notice and "ZeroDivisionError" in notice


def test_a_groove_in_a_scene_builds_no_voice_again():
    piece = load(voice("steps = 16") + "[scenes.x]\ngroove = 75\n")
    assert piece.scenes["x"].voices["v"] is piece.voices["v"]
    assert [each.tick for each in ons(play(piece, scene="x"))[:3]] == [0, 360, 480]
