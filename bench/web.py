"""How quick and how small the page is, in Chromium on loopback."""

import os
import tempfile
import time
from pathlib import Path
from statistics import median

from bench.results import save
from tests.support.music import ROOT
from tests.support.page import PHONE, Served, chromium
from tests.support.processes import DRUMMED, Running

ROUNDS = 30
# `changed` will be the time of day at which the page first matches.
UNTIL = """(selector) => {
    window.changed = new Promise((done) => new MutationObserver((_, observer) => {
        if (document.querySelector(selector)) { observer.disconnect(); done(Date.now()); }
    }).observe(document, { subtree: true, attributes: true, childList: true }));
}"""
TYPE = """(text) => {
    const editor = document.getElementById("text"), began = Date.now();
    editor.value = text;
    editor.dispatchEvent(new Event("input"));
    return began;
}"""


def megabytes(pid: int) -> float:
    return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGESIZE") / 1e6


def main() -> None:
    text = (ROOT / "config/live-set.toml").read_text()
    with (
        tempfile.TemporaryDirectory() as folder,
        Running(folder, text, command=DRUMMED) as daemon,
        chromium() as browser,
    ):
        os.environ["XDG_STATE_HOME"] = folder
        alone, taps, changes, keys, fingers = megabytes(daemon.process.pid), [], [], [], []
        with Served("--socket", daemon.socket) as served:
            page = browser.new_page(viewport=PHONE)
            page.goto(served.url)
            page.wait_for_selector("#voices button")
            loaded = "performance.getEntries().reduce((sum, e) => sum + (e.transferSize ?? 0), 0)"
            figures = {"kB to load": page.evaluate(loaded) / 1000}
            for number in range(ROUNDS):
                page.evaluate(UNTIL, "#voices [aria-pressed=true]")
                began = page.evaluate(
                    "document.querySelector('#voices button').click(), Date.now()"
                )
                taps.append(page.evaluate("changed") - began)
                page.evaluate(UNTIL, ".voice:first-child > :first-child[aria-pressed=false]")
                time.sleep(0.1 + number / 470)
                began = 1000 * time.time()
                daemon.ask("unmute", name="kick")
                changes.append(page.evaluate("changed") - began)
            page.get_by_role("button", name="Open kick").click()
            page.wait_for_selector("#cells circle")
            for number in range(ROUNDS):
                page.evaluate(UNTIL, f"#cells :nth-child({5 + number})")
                began = page.evaluate(
                    "document.querySelector('[aria-label=\"More steps\"]').click(), Date.now()"
                )
                fingers.append(page.evaluate("changed") - began)
                time.sleep(0.1)
            figures["MB, the server"] = megabytes(pid := served.process.pid)
            page.get_by_role("button", name="Edit").click()
            page.wait_for_selector(".lane")
            for _ in range(ROUNDS):
                for typed, shown in (text, "#findings:empty"), (text + "x = 1", "#lines .mistake"):
                    page.evaluate(UNTIL, shown)
                    began = page.evaluate(TYPE, typed)
                    took = page.evaluate("changed") - began
                    time.sleep(0.2)
                keys.append(took)
            tasks = Path(f"/proc/{pid}/task").glob("*/children")
            workers = [int(each) for task in tasks for each in task.read_text().split()]
            figures["MB, its worker while editing"] = sum(map(megabytes, workers))
            figures["MB added to the daemon"] = megabytes(daemon.process.pid) - alone
    timed = {"tap and back": taps, "change": changes, "keystroke": keys, "ring and back": fingers}
    for name, times in timed.items():
        figures |= {f"{name}, median ms": median(times), f"{name}, worst ms": max(times)}
    print(figures)
    save("web", figures)


if __name__ == "__main__":
    main()
