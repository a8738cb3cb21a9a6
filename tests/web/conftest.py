import pytest

from tests.support.page import PHONE, PIECE, Served, chromium
from tests.support.processes import DRUMMED, Running


@pytest.fixture(scope="session")
def browser():
    from playwright.sync_api import expect

    expect.set_options(timeout=30_000)
    with chromium() as browser:
        yield browser


@pytest.fixture
def piece():
    return PIECE


@pytest.fixture
def daemon(tmp_path, monkeypatch, piece):
    monkeypatch.setenv("WIRED", str(tmp_path))
    with Running(tmp_path, piece, command=DRUMMED) as daemon:
        yield daemon


@pytest.fixture
def served(daemon):
    with Served("--socket", daemon.socket, command=DRUMMED) as served:
        yield served


@pytest.fixture
def page(browser, served, request):
    with browser.new_context(viewport=getattr(request, "param", PHONE), has_touch=True) as context:
        page, errors, urls = context.new_page(), [], []
        page.on("pageerror", lambda error: errors.append(error))
        page.on("request", lambda each: urls.append(each.url))
        page.goto(served.url)
        page.wait_for_selector("#state.playing")
        yield page
        assert not errors and all(url.startswith(served.site) for url in urls)
