"""What voices that change speed, and voices that listen, cost beside plain ones."""

from timeit import repeat

from bench.cost import beside_the_release, measure, steps_of, voices
from bench.results import save
from subclockd.offline.render import render
from subclockd.score.live.state import LiveState
from subclockd.timebase.tempo import TempoMap
from tests.support.music import load


def ratio(text: str, plain: str) -> float:
    """The host's speed varies, so the two are measured by turns."""
    pairs = [(measure(text)[0], measure(plain)[0]) for _ in range(3)]
    return min(first for first, _ in pairs) / min(second for _, second in pairs)


def moving(count: int) -> str:
    text = voices(count)
    for steps in {steps_of(n) for n in range(count)}:
        text = text.replace(
            f"steps = {steps}\n", f"steps = [{steps - 1}, {steps + 1}]\naccelerate = 4\n"
        )
    return text


def with_when(count: int, when: str) -> str:
    """Every voice has 16 steps, so that none loses a note by listening."""
    return "".join(
        f"[voices.v{n}]\nsteps = 16\nchannel = {n % 8 + 1}\nnotes = {40 + n // 8}\n"
        + (f'when = "{when.format(before=n - 1)}"\n' if n else "")
        for n in range(count)
    )


def rounds(count: int, cycles: int) -> str:
    steps = [[5 + (n + cycle * cycle) % 251 for cycle in range(cycles)] for n in range(count)]
    return "".join(f"[voices.v{n}]\nsteps = {each}\nhits = 3\n" for n, each in enumerate(steps))


def locating(bar: int) -> float:
    piece = load(f"[voices.v]\nsteps = {[7, 9] * 128}\nhits = 5\naccelerate = 2")
    start, tempo = piece.meter.bar_start(bar), TempoMap.constant(120)
    return min(
        repeat(lambda: list(render(LiveState(0, piece), tempo, start + 3840, start)), number=20)
    )


def loading(cycles: int) -> float:
    text = rounds(64, cycles)
    return min(repeat(lambda: load(text), number=1, repeat=5))


def main() -> None:
    plain = beside_the_release("bench.cost", "measure(voices(8))[0]")
    figures = {
        "a pulse, with no new key, against the last release": plain["now"] / plain["released"],
        "a pulse, 8 voices with lists and accelerate": ratio(moving(8), voices(8)),
        "a locate to bar 100,000, against bar 10": locating(100_000) / locating(10),
        "loading rounds of 256, against 26": loading(256) / loading(26),
        "a pulse, a chain of 8": ratio(with_when(8, "v{before}"), with_when(8, "always")),
        "a pulse, 64 that listen to one, against 8": ratio(with_when(65, "v0"), with_when(9, "v0")),
    }
    print({name: round(each, 2) for name, each in figures.items()})
    save("moving", figures)


if __name__ == "__main__":
    main()
