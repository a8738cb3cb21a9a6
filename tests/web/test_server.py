import socket
from contextlib import ExitStack

import pytest

from subclockd.daemon.control.leases import Leases
from subclockd.web.address import key_file, lasting_key
from tests.support.music import SEVEN
from tests.support.page import Served, fetch


def test_only_the_key_gets_in_and_a_flood_does_not_keep_it_out(tmp_path):
    (file := tmp_path / "piece.toml").write_text(SEVEN)
    with Served(file) as served, ExitStack() as idle:
        for path in ("/", "/app.js", "/rack", "/jobs/open", f"/{'0' * 32}/", "/%ff/"):
            assert fetch(served.site + path)[0] == 403
        assert fetch(served.url, Origin="http://127.0.0.1:1")[0] == 403
        assert [fetch(served.site)[0] for _ in range(20)][-1] == 429
        for _ in range(200):
            idle.enter_context(socket.create_connection(("127.0.0.1", served.port)))
        assert fetch(served.url)[0] == fetch(served.url[:-1])[0] == 200
        assert fetch(served.url + "../server.py")[0] == 404
        assert fetch(served.url + "jobs/check", b"", **{"Content-Length": "9999999"})[0] == 413
        for body in (b"", b"[", b'{"text": 1}', b"\xff", b"[" * 99999, b'{"name": "\\ud800"}'):
            assert fetch(served.url + "jobs/check", body)[0] == 400
        assert served.job("open")["file"]["text"] == SEVEN


def test_the_key_lasts_is_private_and_can_be_replaced():
    key = lasting_key(path := key_file())
    assert len(bytes.fromhex(key)) == 16 and path.stat().st_mode & 0o777 == 0o600
    assert key == lasting_key(path) != (new := lasting_key(path, renew=True))
    path.chmod(0o644)
    assert lasting_key(path) != new


@pytest.mark.parametrize(("seconds", "expired"), [(1.4, []), (1.6, ["roll"])])
def test_a_lease_ends_a_second_after_it_was_last_renewed(seconds, expired):
    leases = Leases(iter([0, 0.5, seconds]).__next__)
    assert (leases.renew("roll"), leases.renew("roll")) == (False, True)
    assert leases.take_expired() == expired
