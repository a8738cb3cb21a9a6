"""What is valid in a performance but will not work well."""

from collections import Counter
from collections.abc import Iterator

from subclockd.engine.outputs.sequencer import OutputSequencer
from subclockd.errors import show
from subclockd.score.arrangement import Arrangement, Selection
from subclockd.score.model import BASE_SCENE
from subclockd.score.performance import Output, Performance, Scene
from subclockd.score.tweaks import tweak
from subclockd.timebase.ticks import TICKS_PER_QUARTER

DIN_BYTES_PER_SECOND = 3125
_FEWEST_BARS = 16
_STEP_BUDGET = 150_000  # shared by all scenes and outputs, so that checking stays quick


def advise(performance: Performance) -> Iterator[str]:
    for name, output in performance.outputs.items():
        rate, scene = busiest(performance, output)
        if rate > DIN_BYTES_PER_SECOND:
            where = "" if scene == BASE_SCENE else f" in scene {show(scene)}"
            yield (
                f"output {show(name)} needs {rate:,.0f} bytes a second at "
                f"{performance.clock.bpm:g} BPM{where}; a DIN cable carries "
                f"{DIN_BYTES_PER_SECOND:,}, so notes would be late"
            )
    for knob in performance.control.knobs():
        voice = performance.scenes[BASE_SCENE].voices[knob.voice]
        for end in (knob.value(0), knob.value(127)):
            reached = getattr(tweak(voice, {knob.key: end}, performance.context).spec, knob.key)
            if reached != end:
                yield f"the knob for {knob.voice}.{knob.key} cannot reach {end}; it stops short"


def busiest(performance: Performance, output: Output) -> tuple[float, str]:
    """The most bytes a second in any bar, and the scene that has them."""
    budget = _STEP_BUDGET // (len(performance.scenes) * len(performance.outputs))
    scenes = performance.scenes.values()
    rates = ((_peak_rate(performance, scene, output, budget), scene.name) for scene in scenes)
    return max(rates, key=lambda each: each[0])


def _peak_rate(performance: Performance, scene: Scene, output: Output, budget: int) -> float:
    meter = performance.meter
    sequencer = OutputSequencer(Arrangement(Selection(0, performance, scene.name)), output.route)
    sequencer.reader.locate(0)
    if clock := sequencer.set_clock(output.clock):
        clock.start()
    cycles = (voice.cycle_at(0)[1] for voice in scene.voices.values())
    end = meter.next_bar_line(max(meter.bar_start(_FEWEST_BARS + 1), *cycles, 0))
    sizes: Counter[int] = Counter()
    # The first sixteenth is always finished, or one big downbeat would pass for the whole bar.
    while (tick := sequencer.next_tick) < end and (budget > 0 or tick < TICKS_PER_QUARTER // 4):
        moment = sequencer.play(tick)
        sizes[meter.position(tick).bar] += sum(len(data) for _, data in moment.messages)
        budget -= len(moment.reading.entries)
    spans = {bar: min(meter.bar_start(bar + 1), tick) - meter.bar_start(bar) for bar in sizes}
    whole = [bar for bar in sizes if meter.bar_start(bar + 1) <= tick] or list(sizes)
    per_tick = max((sizes[bar] / spans[bar] for bar in whole), default=0.0)
    return per_tick * TICKS_PER_QUARTER * performance.clock.bpm / 60
