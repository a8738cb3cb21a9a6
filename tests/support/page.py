"""`subclockd web`, and a browser to look at it with."""

import json
import shutil
import subprocess
import urllib.error
import urllib.request
from contextlib import contextmanager

from tests.support.processes import COMMAND

PHONE, LAPTOP = {"width": 390, "height": 844}, {"width": 1280, "height": 800}


class Served:
    def __init__(self, *arguments, port=0):
        command = [*COMMAND, "web", "--listen", f"127.0.0.1:{port}", *arguments]
        self.process = subprocess.Popen(command, stdout=subprocess.PIPE, text=True)
        self.url = self.process.stdout.readline().strip()
        self.site = self.url.rsplit("/", 2)[0]
        self.port = int(self.site.rsplit(":", 1)[1])

    def job(self, job, **body):
        return json.loads(fetch(f"{self.url}jobs/{job}", json.dumps(body).encode())[1])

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
