"""Stops a device whose clock is switched off by hand, and brings it back in phase."""

from subclockd.engine.outputs.clock_out import StoppedByHand
from subclockd.engine.outputs.outputs import Outputs
from subclockd.engine.outputs.planner import OutputPlanner
from subclockd.follow.transport import Transport
from subclockd.score.controls.targets import OUTPUT_OWNER
from subclockd.score.live.arrangement import Arrangement
from subclockd.score.live.changes import SetKeys


def switch_clocks(
    outputs: Outputs, arrangement: Arrangement, transport: Transport, now: float
) -> None:
    live_state = (
        arrangement.current if transport.rolling else arrangement.live_state_at(transport.tick)
    )
    for route, planner in outputs.planners.items():
        owner = OUTPUT_OWNER + route.name
        is_on, clock = live_state.settings.get(f"{owner}.clock", True), planner.clock
        if clock and not is_on and not isinstance(clock, StoppedByHand):
            outputs.take_back(now, at_once=True)
            planner.sequencer.clock = StoppedByHand(clock, arrangement.next_bar_line)
            planner.send_now(clock.stop(), now)
        if not isinstance(clock := planner.clock, StoppedByHand):
            continue
        cue = arrangement.cue_for(SetKeys(owner, {"clock": True}).subject)
        line = cue.launch_tick if cue and transport.rolling else None
        if is_on:
            _bring_back(planner, clock, transport, now)
        elif line != clock.line:
            outputs.take_back(now)
            clock.come_back_at(line)


def _bring_back(
    planner: OutputPlanner, stopped: StoppedByHand, transport: Transport, now: float
) -> None:
    planner.sequencer.clock = clock = stopped.playing_again(transport.rolling)
    if transport.armed:
        planner.send_now(clock.resume(transport.tick) if transport.tick else clock.start(), now)
