"""Draws the README's file, and takes pictures of the page from a daemon that follows a clock."""

import io
import os
import re
import tempfile
from pathlib import Path

from PIL import Image

from subclockd.cli.main import main as subclockd
from subclockd.score.pitches import note_name
from tests.support.music import ROOT, ons, play, voice
from tests.support.page import LAPTOP, PHONE, Served, button, chromium
from tests.support.processes import DRUMMED, Running

GAP = 24


def shots(browser, piece: str, bpm: int, size: dict, ways: list[list[str]]) -> list[Image.Image]:
    with tempfile.TemporaryDirectory() as folder:
        os.environ.update(WIRED=folder, XDG_STATE_HOME=folder, DRUMMED_BPM=str(bpm))
        with (
            Running(folder, piece, command=DRUMMED) as daemon,
            Served("--socket", daemon.socket, command=DRUMMED) as served,
            browser.new_page(viewport=size) as page,
        ):
            page.goto(served.url)
            page.wait_for_timeout(3000)
            taken = []
            for way in ways:
                for name in way:
                    button(page, name).click()
                page.wait_for_timeout(1200)
                taken.append(Image.open(io.BytesIO(page.screenshot())))
            return taken


def side_by_side(pictures: list[Image.Image]) -> Image.Image:
    width = sum(each.width + GAP for each in pictures) - GAP
    sheet, left = Image.new("RGB", (width, max(each.height for each in pictures)), "white"), 0
    for each in pictures:
        sheet.paste(each, (left, 0))
        left += each.width + GAP
    return sheet


def plot_the_readme() -> None:
    text = re.findall(r"```toml\n(.*?)```", (ROOT / "README.md").read_text(), re.S)[0]
    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder, "live.toml")).write_text(text)
        subclockd(["plot", str(file), "-o", str(ROOT / "docs/five-against-seven.png")])
    subclockd(["plot", str(ROOT / "config/tides.toml"), "-o", str(ROOT / "docs/tides.png")])


def draw_the_four_moves() -> None:
    """Draw what one pattern really plays with each of the keys that move it."""
    written = 'steps = 8; pattern = "x..x..x."; notes = ["C4", "E4", "G4"]'
    left, step, parts = 120, 64, []
    for row, keys in enumerate(("", "rotate = 2", "offset = 2", "shift = 0.5", "nudge = 90")):
        y = 58 + 40 * row
        parts.append(f'<text x="8" y="{y + 5}">{keys or "as written"}</text>')
        for note in ons(play(voice(f"{written}; {keys}"))):
            x, name = left + step * note.tick / 480, note_name(note.data[1], 0, "C4")[0]
            parts.append(f'<circle cx="{x:g}" cy="{y}" r="13" fill="#1f6fb2"/>')
            parts.append(
                f'<text x="{x:g}" y="{y + 5}" fill="white" text-anchor="middle">{name}</text>'
            )
    grid = [
        f'<path d="M{left + step * n} 32V240" stroke="#ccc"/>'
        f'<text x="{left + step * n}" y="22" text-anchor="middle">{n % 8 + 1}</text>'
        for n in range(9)
    ]
    (ROOT / "docs/moving.svg").write_text(
        '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 660 248" width="660" '
        'font-family="sans-serif" font-size="14">\n<rect width="660" height="248" fill="white"/>\n'
        + "\n".join(['<text x="8" y="22">step</text>', *grid, *parts, "</svg>\n"])
    )


def main() -> None:
    plot_the_readme()
    draw_the_four_moves()
    ferry = (ROOT / "config/night-ferry.toml").read_text()
    first = (ROOT / "config/five-against-seven.toml").read_text()
    with chromium() as browser:
        phone = shots(browser, ferry, 88, PHONE, [[], ["Open lead"], ["Edit"]])
        side_by_side(phone).quantize(128).save(ROOT / "docs/page-phone.png", optimize=True)
        (laptop,) = shots(browser, first, 120, LAPTOP, [["Open five"]])
        laptop.quantize(128).save(ROOT / "docs/page.png", optimize=True)


if __name__ == "__main__":
    main()
