import threading

from subclockd.daemon.log import Log


def test_lines_are_plain_and_repeats_are_limited():
    lines = []
    log = Log(lines.append)
    for text in ["again"] * 50 + ["two\nlines"]:
        log.write(text)
    log.close()
    assert len(lines) == 6
    assert lines[-1] == "two\\nlines"


def test_a_blocked_writer_blocks_nobody():
    lines, free = [], threading.Event()
    log = Log(lambda line: free.wait() and lines.append(line))
    for number in range(1000):
        log.write(str(number))
    assert lines == []
    free.set()
    log.close()
