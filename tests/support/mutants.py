"""`make mutants`: plants random faults in the core, one by one, and counts those that are caught.

This is a pytest plugin. It first notes which lines each test runs. Then, for each fault, a forked
process runs the tests that reach its line, quickest first, until one fails or hangs. A fault that
outlasts BUDGET seconds of them counts as a survivor, and so does one that only a test in another
process would catch. So the share that it reports is a lower bound.

mutmut leaves out decorated functions, and so every property. cosmic-ray starts pytest afresh for
each fault. Neither can draw a seeded sample, and a whole run of either would take days.
"""

import os
import pickle
import pkgutil
import random
import resource
import signal
import time
from importlib import import_module
from multiprocessing import get_context
from pathlib import Path

import coverage
import pytest
from _pytest.runner import runtestprotocol

from tests.support.mutations import describe, places, plant

ROOT = Path(__file__).parents[2]
CORE = [ROOT / "subclockd" / name for name in ("timebase", "score", "follow", "engine")]
KEPT = ROOT / "build/mutants/lines.pickle"  # delete it when tests have changed much
SAMPLE, SEED = int(os.environ.get("SAMPLE", 300)), int(os.environ.get("SEED", 1))
BUDGET = float(os.environ.get("BUDGET", 60))
AGAIN = os.environ.get("AGAIN")  # the places in the sample to try, such as "3,17"

_items = {}
_known = {}  # by test: its seconds, and the text of the lines that it runs in each file


def _passes(name):
    return not any(report.failed for report in runtestprotocol(_items[name], log=False))


def _note_lines(name):
    meter = coverage.Coverage(data_file=None, include=[f"{folder}/*" for folder in CORE])
    meter.set_option("run:disable_warnings", ["no-data-collected"])
    began = time.monotonic()
    meter.start()
    passed = _passes(name)
    meter.stop()
    seconds, data, lines = time.monotonic() - began, meter.get_data(), {}
    for path in data.measured_files():
        text = Path(path).read_text().splitlines()
        lines[os.path.relpath(path, ROOT)] = {text[n - 1].strip() for n in data.lines(path) if n}
    return name, passed and (seconds, lines)


def _tests_for(mutation):
    path = os.path.relpath(mutation.path, ROOT)
    for line in mutation.lines:
        if found := [
            name for name in _items if name in _known and line in _known[name][1].get(path, ())
        ]:
            break
    own = f"tests/{mutation.path.relative_to(ROOT / 'subclockd').parts[0]}/"
    files = {}
    for name in sorted(found, key=lambda each: _known[each][0]):
        files.setdefault(name.partition("[")[0], []).append(name)
    # The cases of one test are alike, so each counts as dearer than the one before.
    cost = {
        name: (_known[name][0] + 0.05) * (1 + rank) * (1 if name.startswith(own) else 3)
        for cases in files.values()
        for rank, name in enumerate(cases)
    }
    # The file's own tests and the expected outputs catch the most for their time.
    best = f"/test_{mutation.path.stem}.py", "_expected"
    return sorted(found, key=lambda n: cost[n] / (100 if any(each in n for each in best) else 1))


def _is_caught(mutation):
    tests = _tests_for(mutation)
    if child := os.fork():
        return mutation, os.waitpid(child, 0)[1] != 0
    try:
        resource.setrlimit(resource.RLIMIT_AS, (4 << 30, 4 << 30))
        plant(mutation)
        for name in tests:
            if time.process_time() > BUDGET:
                break
            signal.setitimer(signal.ITIMER_VIRTUAL, 3 * _known[name][0] + 5)
            signal.alarm(120)  # for a wait that never ends
            if not _passes(name):
                os._exit(1)
    except MemoryError:
        os._exit(1)
    os._exit(0)


@pytest.hookimpl(tryfirst=True)
def pytest_runtestloop(session):
    for module in pkgutil.walk_packages([str(ROOT / "subclockd")], "subclockd."):
        if any(module.name.startswith(f"subclockd.{folder.name}") for folder in CORE):
            import_module(module.name)
    session.config._tmp_path_factory.getbasetemp()  # one for all the forks
    _items.update({item.nodeid: item for item in session.items})
    _known.update(pickle.loads(KEPT.read_bytes()) if KEPT.exists() else {})
    with get_context("fork").Pool() as pool:
        for name, found in pool.imap_unordered(_note_lines, _items.keys() - _known.keys()):
            _known.update({name: found} if found else {})
            if not found:
                print(f"left out, as it fails with no fault planted: {name}", flush=True)
    KEPT.parent.mkdir(parents=True, exist_ok=True)
    KEPT.write_bytes(pickle.dumps(_known))

    paths = sorted(path for folder in CORE for path in folder.rglob("*.py"))
    everywhere = [place for path in paths for place in places(path)]
    sample = [describe(*place) for place in random.Random(SEED).sample(everywhere, SAMPLE)]
    tried = [sample[int(n)] for n in AGAIN.split(",")] if AGAIN else sample
    caught = 0
    with get_context("fork").Pool() as pool:
        for mutation, is_caught in pool.imap_unordered(_is_caught, tried):
            caught += is_caught
            if not is_caught:
                where = mutation.path.relative_to(ROOT / "subclockd")
                print(f"survivor {sample.index(mutation)}: {where}:{mutation.words}", flush=True)
    print(f"caught {caught} of {len(tried)}, drawn from {len(everywhere):,} with seed {SEED}")
    return True
