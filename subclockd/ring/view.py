"""One voice as the ring shows it."""

from collections.abc import Callable, Iterator

from subclockd.ring.forms import fixed_forms
from subclockd.ring.messages import Cell, Ring, Row
from subclockd.ring.numbers import Number, numbers_of
from subclockd.ring.steps import accent_of, cycle_slots
from subclockd.ring.tune import show_tune
from subclockd.score.voices.cycle_builder import in_cycle
from subclockd.score.voices.step_voice import StepVoice
from subclockd.score.voices.strikes import first_cycle_played, ring_places
from subclockd.score.voices.voice import Voice
from subclockd.score.voices.wording import links_in_words

_MOST_CELLS = 64
_STEPPERS = {
    "steps": ("Fewer steps", "More steps"),
    "hits": ("Fewer hits", "More hits"),
    "rotate": ("Rotate earlier", "Rotate later"),
    "bars": ("Fewer bars", "More bars"),
    "beats": ("Fewer beats", "More beats"),
    "rate": ("Slower steps", "Faster steps"),
    "channel": ("Lower channel", "Higher channel"),
}


def cells_of(voice: Voice) -> list[Cell]:
    """Return the steps of the first cycle.

    A clip has none, and nor has a very long cycle.
    """
    own = voice.at(0)
    if not isinstance(own, StepVoice) or len(cycle := cycle_slots(own)) > _MOST_CELLS:
        return []
    start, end, hits = cycle[0][1].start, cycle[-1][1].end, own.rhythm.pattern.hits
    return [
        Cell((slot.start - start) / (end - start), bool(hits(n)), bool(accent_of(own, n, slot)))
        for n, slot in cycle
    ]


def ring_of(voice: Voice, middle_c: str, line_of: Callable[[str], int | None]) -> Ring:
    """Describe a voice for the ring. `line_of` finds a key's line in the file."""
    own, has_tune = voice.at(0), "tune" not in fixed_forms(voice)
    return Ring(
        label=str(in_cycle(voice.spec, 0).steps or "clip"),
        hits=ring_places(voice, *first_cycle_played(voice)),
        cells=cells_of(voice),
        rows=list(_rows(voice, line_of)),
        tune=show_tune(own, middle_c) if isinstance(own, StepVoice) and has_tune else None,
    )


def _rows(voice: Voice, line_of: Callable[[str], int | None]) -> Iterator[Row]:
    spec, forms, numbers, own = voice.spec, fixed_forms(voice), numbers_of(voice), voice.at(0)
    for key, words in links_in_words(voice).items():
        yield Row("words", key, key.title(), f"{words[0].upper()}{words[1:]}.", line=line_of(key))
    for key, number in numbers.items():
        if key in forms or (key == "bars" and "beats" in numbers):
            continue
        if key in _STEPPERS:
            text = (
                written
                if isinstance(written := getattr(spec, key), str) and key != "steps"
                else None
            )
            yield Row(
                "stepper", key, key.title(), text or f"{number.value:g}", None, _STEPPERS[key]
            )
        elif isinstance(lane := getattr(spec, key), list):
            for entry, value in enumerate(lane):
                yield _slider(
                    key, f"{key.title()} {entry + 1}", number._replace(value=value), entry
                )
        else:
            row = _slider(key, key.title(), number)
            row.text = "off" if key == "evolve" and spec.evolve is spec.loop is None else row.text
            if key == "accelerate":
                row.text = f"{2**number.value:.3g}"
            yield row
    for key, form in {form.words: (key, form) for key, form in reversed(forms.items())}.values():
        words = f"{form.words[0].upper()}{form.words[1:]}."
        label = {"tune": "Notes", "step": "Hits", "accent": "Hits"}.get(key, key.title())
        yield Row("words", key, label, words, None, ("Replace",), line=line_of(form.key))
    length = own.rhythm.pattern.steps if isinstance(own, StepVoice) and spec.pattern else 0
    if length and length > numbers["steps"].value:
        words = f"It is {length} steps long, and the ring shows its first cycle."
        yield Row("words", "pattern", "Pattern", words, line=line_of("pattern"))


def _slider(key: str, label: str, number: Number, entry: int | None = None) -> Row:
    return Row("slider", key, label, f"{round(number.value, 2):g}", entry, (), *number)
