"""Draws the README's file, and takes pictures of the page from a daemon that follows a clock."""

import io
import os
import re
import tempfile
from pathlib import Path

from PIL import Image

from subclockd.cli.main import main as subclockd
from tests.support.music import ROOT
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


def main() -> None:
    plot_the_readme()
    ferry = (ROOT / "config/night-ferry.toml").read_text()
    first = (ROOT / "config/five-against-seven.toml").read_text()
    with chromium() as browser:
        phone = shots(browser, ferry, 88, PHONE, [[], ["Open lead"], ["Edit"]])
        side_by_side(phone).quantize(128).save(ROOT / "docs/page-phone.png", optimize=True)
        (laptop,) = shots(browser, first, 120, LAPTOP, [["Open five"]])
        laptop.quantize(128).save(ROOT / "docs/page.png", optimize=True)


if __name__ == "__main__":
    main()
