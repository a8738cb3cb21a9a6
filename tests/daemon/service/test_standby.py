import socket
import subprocess
from contextlib import closing

from tests.support.music import SEVEN
from tests.support.processes import DRUMMED, run, wait_for


def test_a_service_waits_for_a_broken_file_and_for_a_file_that_it_names(tmp_path, monkeypatch):
    path = tmp_path / "a.toml"
    path.write_text("[voices.v]\nstesp = 1")
    assert run("run", path).returncode == 2
    monkeypatch.setenv("NOTIFY_SOCKET", str(tmp_path / "notify"))
    with closing(socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)) as manager:
        manager.bind(str(tmp_path / "notify"))
        manager.settimeout(60)

        def told(words):
            wait_for(lambda: words in manager.recv(4096).decode())

        with subprocess.Popen([*DRUMMED, "run", path], stderr=subprocess.PIPE, text=True) as daemon:
            try:
                told("did you mean")
                told("WATCHDOG")
                path.write_text(SEVEN + '[meter]\nfrom = "a.beats"')
                told("a.beats")
                (tmp_path / "a.beats").write_text("0 1\n1 2\n")
                told("STATUS=playing")
            finally:
                daemon.terminate()
            assert daemon.communicate()[1].count("waiting for that to be mended") == 2
    assert daemon.returncode == 0
