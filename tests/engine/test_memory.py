import gc
import weakref

import pytest

from subclockd.daemon.control.voice_page import voice_page
from subclockd.offline.replay import Replay
from subclockd.score.live.state import LiveState
from tests.support.clocks import CLOCK, START
from tests.support.music import ROOT, load

LIVE_SET = (ROOT / "config/live-set.toml").read_text()
KNOB = bytes((0xBF, 20, 100))


@pytest.mark.parametrize("playing", [True, False])
def test_a_reload_lets_go_of_the_voices_that_it_replaces(playing):
    """Those that a knob changed or `status` showed too: a clip can be hundreds of MB."""
    replay, pulse = Replay(LiveState(0, load(LIVE_SET))), 0

    def three_bars():
        nonlocal pulse
        for _ in range(3 * 96):
            list(replay.wait_until((pulse := pulse + 1) / 48))
            replay.receive(CLOCK)

    def shown_voices():
        voices = replay.engine.arrangement.span_at(0).voices.values()
        assert all(voice_page(each, 0) for each in voices)
        return [weakref.ref(each) for each in voices]

    if playing:
        replay.receive(START)
    replay.receive(KNOB)
    three_bars()
    old = shown_voices()
    replay.engine.changes.load(load(LIVE_SET), True, pulse / 48)
    three_bars()
    gc.collect()
    assert len(old) == 6
    assert [each().name for each in old if each()] == []
