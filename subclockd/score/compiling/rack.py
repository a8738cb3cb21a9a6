"""Compiles what a file says of its rack: outputs, the keyboard, and what scenes send."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace

from subclockd.errors import find_name, show
from subclockd.score.checking.mistakes import Findings, Mistake, Path, reported_at
from subclockd.score.controller_names import (
    ControllerNames,
    controller_number,
    usual_pedals,
    values_at_rest,
)
from subclockd.score.controls.mappings import is_the_drum_machines
from subclockd.score.events import BANK_SELECT, CONTROL_CHANGE, PROGRAM_CHANGE
from subclockd.score.model.file import NO_KEYBOARD, OutputSpec, PerformanceSpec, SendSpec
from subclockd.score.output_clock import OutputClock
from subclockd.score.performance import KeyboardPlan
from subclockd.score.pitches import ALL_KEYS, parse_range
from subclockd.score.route import Output, Route
from subclockd.timebase.meter import TimeSignature
from subclockd.timebase.subclock import Subclock
from subclockd.timebase.ticks import TICKS_PER_PULSE, TICKS_PER_QUARTER, exact, round_ties_down

DEFAULT_OUTPUT = "main"
_RATIO = re.compile(r"([1-9][0-9]{0,2}):([1-9][0-9]{0,2})")
_FASTEST_RATIO = 16


def compile_outputs(
    spec: PerformanceSpec, findings: Findings, read_names: Callable[[str], ControllerNames]
) -> dict[str, Output]:
    if spec.clock.link and spec.clock.source == "link":
        problem = 'leads the peers that source = "link" follows'
        findings.note(Mistake(("clock", "link"), problem, "choose one", True))
    with findings.noting(), reported_at(("clock", "meter"), spec.clock.meter):
        TimeSignature.parse(spec.clock.meter or "4/4")
    outputs = {}
    for name, own in (spec.outputs or {DEFAULT_OUTPUT: OutputSpec()}).items():
        clock = None
        with findings.noting():
            clock = _clock(own, ("outputs", name))
        names = None
        with findings.noting(), reported_at(("outputs", name, "cc_names")):
            names = read_names(own.cc_names) if own.cc_names else None
        route = Route(name, own.port)
        ahead = (
            None if own.send_ahead is None else round_ties_down(own.send_ahead * TICKS_PER_QUARTER)
        )
        outputs[name] = Output(
            route,
            own.latency_ms / 1000,
            clock,
            own.cable == "din",
            own.channel,
            send_ahead=ahead,
            pedals=usual_pedals(names) if own.pedals is None else tuple(own.pedals),
            cc_names=names,
            at_rest=values_at_rest(names),
        )
    for name, output in outputs.items():
        on_port = [each for each in outputs.values() if each.route.socket == output.route.socket]
        is_second = any(each.clock for each in on_port[: on_port.index(output)])
        outputs[name] = replace(
            output,
            is_din=any(each.is_din for each in on_port),
            clock=None if is_second else output.clock,
            gave_up_clock=is_second and bool(output.clock),
        )
    return outputs


def _clock(spec: OutputSpec, where: Path) -> OutputClock | None:
    if spec.clock:
        ratio = _RATIO.fullmatch("1:1" if spec.clock is True else "".join(spec.clock.split()))
        if not ratio or int(ratio[1]) > _FASTEST_RATIO * int(ratio[2]):
            allowed = 'true, false (without quotes) or a ratio such as "5:4"'
            problem = f"must be {allowed}, up to {_FASTEST_RATIO} times as fast"
            raise Mistake((*where, "clock"), problem, value=spec.clock)
        even = Subclock(int(ratio[1]), int(ratio[2]) * TICKS_PER_PULSE)
        return OutputClock(even, exact(spec.swing) / 50 - 1, spec.transport)
    if spec.swing != 50 or spec.transport != "full":
        key = "transport" if spec.swing == 50 else "swing"
        fix = "add clock = true" + (", or put swing under a voice" if key == "swing" else "")
        raise Mistake(
            (*where, key), "is about the clock that an output sends", fix, None, ("clock",)
        )
    return None


def compile_keyboard(
    spec: PerformanceSpec, outputs: dict[str, Output], findings: Findings
) -> KeyboardPlan:
    keyboard, thru, thru_channel, span = spec.keyboard, None, spec.keyboard.thru_channel, ALL_KEYS
    if keyboard.thru:
        with findings.noting(), reported_at(("keyboard", "thru")):
            output = outputs[find_name(keyboard.thru, outputs, "output")]
            thru, thru_channel = output.route, thru_channel or output.channel
    for key in ("thru_channel", "thru_range"):
        if getattr(keyboard, key) and not keyboard.thru:
            fix = f"add for example thru = {show(next(iter(outputs)))}"
            findings.note(Mistake(("keyboard", key), "needs an output", fix, None, ("thru",)))
    if keyboard.thru_range:
        with findings.noting(), reported_at(("keyboard", "thru_range"), keyboard.thru_range):
            span = parse_range(keyboard.thru_range, spec.middle_c)
    channel, thru_channel = (n and n - 1 for n in (keyboard.channel, thru_channel))
    port = keyboard.input or spec.control.input or spec.clock.input
    is_free = keyboard is not NO_KEYBOARD and not is_the_drum_machines(port, spec.clock)
    takes_drum_channel = is_free or channel is not None
    return KeyboardPlan(port, channel, thru, thru_channel, span, keyboard.wait, takes_drum_channel)


def compile_send(
    send: SendSpec, outputs: dict[str, Output], where: Path
) -> Iterator[tuple[Route, bytes]]:
    with reported_at((*where, "output")):
        output = outputs[find_name(send.output or next(iter(outputs)), outputs, "output")]
    if (send.cc is None) != (send.value is None) or (send.cc is None and send.program is None):
        raise Mistake(where, "needs a program, or a cc and its value")
    if send.bank is not None and send.program is None:
        raise Mistake(where, "a bank takes effect with a program", "add one")
    route, channel = output.route, (send.channel or output.channel or 1) - 1
    bank = [send.bank] if isinstance(send.bank, int) else send.bank or []
    for controller, value in zip(BANK_SELECT, bank, strict=False):
        yield route, bytes((CONTROL_CHANGE | channel, controller, value))
    if send.program is not None:
        yield route, bytes((PROGRAM_CHANGE | channel, send.program))
    if send.cc is not None and send.value is not None:
        with reported_at((*where, "cc")):
            number = controller_number(str(send.cc), output.cc_names)
        yield route, bytes((CONTROL_CHANGE | channel, number, send.value))
