"""`subclockd web`, and a browser to look at it with."""

import json
import shutil
import subprocess
import urllib.error
import urllib.request
from contextlib import contextmanager
from math import cos, sin, tau

from tests.support.processes import COMMAND

SMALL, LANDSCAPE = {"width": 320, "height": 568}, {"width": 844, "height": 390}
PHONE, LAPTOP = {"width": 390, "height": 844}, {"width": 1280, "height": 800}
MARKUP = "<img src=x onerror=alert(1)>"
PIECE = f"""title = "{MARKUP}"
[voices.five]
steps = 5   # mine
notes = 60
[scenes.chorus]
voices.five.steps = 7
[scenes."{MARKUP}"]
[fills.roll]
voices.five.ratchet = 2
"""


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


class Served:
    def __init__(self, *arguments, port=0, command=COMMAND, stderr=None):
        command = [*command, "web", "--listen", f"127.0.0.1:{port}", *arguments]
        self.process = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=stderr, text=True
        )
        self.url = self.process.stdout.readline().strip()
        self.site = self.url.rsplit("/", 2)[0]
        self.port = int(self.site.rsplit(":", 1)[1])

    def job(self, job, **body):
        return json.loads(fetch(f"{self.url}jobs/{job}", json.dumps(body).encode())[1])

    def type(self, text, name=None):
        was = self.job("open", name=name)["file"]["text"]
        return self.job("type", name=name, was=was, text=text)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        with self.process:
            self.process.kill()


def fetch(url, body=None, **headers):
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        reply = opener.open(urllib.request.Request(url, body, headers), timeout=60)
    except urllib.error.HTTPError as refusal:
        reply = refusal
    with reply:
        return reply.status, reply.read()


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    quiet = ["--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"), args=quiet)


def centre(locator):
    box = locator.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


class Fingers:
    """Real touches, several at once."""

    def __init__(self, page):
        self._session, self._down = page.context.new_cdp_session(page), {}

    def _send(self, kind, fingers):
        points = [{"id": n, "x": x, "y": y} for n, (x, y) in fingers.items()]
        self._session.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})

    def put(self, finger, place):
        kind = "touchMove" if finger in self._down else "touchStart"
        self._down[finger] = place
        self._send(kind, self._down)

    def lift(self, finger):
        self._send("touchEnd", {finger: self._down.pop(finger)})


def round_the_dial(page, turn):
    box = page.locator("#dial").bounding_box()
    (x, y), radius = centre(page.locator("#dial")), 0.43 * box["width"]
    return x + radius * sin(tau * turn), y - radius * cos(tau * turn)
