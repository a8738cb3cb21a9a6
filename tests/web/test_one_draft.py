"""Several pages, an editor and knobs, on one draft. Each test listens, or reads the file."""

import random
import tomllib
from contextlib import ExitStack

import pytest
from playwright.sync_api import expect

from tests.support.page import PHONE, PIECE, Served, button, round_the_dial
from tests.support.processes import DRUMMED, wait_for

pytestmark = pytest.mark.browser


def steps(daemon):
    return daemon.status()["voices"][0]["steps"]


def tap(page, *names):
    for name in names:
        button(page, name).tap()


def open_five(page):
    tap(page, "Play", "Open five")
    expect(page.locator("#voice-parts")).to_be_visible()


def another_phone(browser, served, stack):
    page = stack.enter_context(browser.new_context(viewport=PHONE, has_touch=True)).new_page()
    page.goto(served.url)
    page.wait_for_selector("#state.playing")
    return page


def test_another_phone_changes_nothing_and_sees_the_same_ring(page, browser, served, daemon):
    open_five(page)
    tap(page, "More steps")
    wait_for(lambda: steps(daemon) == 6)
    with ExitStack() as stack:
        open_five(second := another_phone(browser, served, stack))
        expect(second.locator("#count")).to_have_text("6")
        assert steps(daemon) == 6
        tap(second, "Undo")
        expect(page.locator("#count")).to_have_text("5")
        assert steps(daemon) == 5


def test_a_revert_holds_though_no_page_or_server_saw_it(page, served, daemon):
    open_five(page)
    tap(page, "More steps", "More steps")
    wait_for(lambda: steps(daemon) == 7)
    served.__exit__()
    daemon.ask("revert")
    with Served("--socket", daemon.socket, command=DRUMMED, port=served.port):
        page.reload()
        open_five(page)
        expect(page.locator("#count")).to_have_text("5")
        assert steps(daemon) == 5
        tap(page, "Undo")
        wait_for(lambda: steps(daemon) == 7)


def test_after_save_as_the_original_plays_as_written(page, daemon):
    open_five(page)
    tap(page, "More steps")
    wait_for(lambda: steps(daemon) == 6)
    tap(page, "Edit", "Save as")
    page.get_by_label("Name", exact=True).fill("copy")
    tap(page, "Create")
    expect(page.locator("#files")).to_have_value("copy.toml")
    assert steps(daemon) == 5 and "steps = 6" in daemon.file.with_name("copy.toml").read_text()


def test_the_ring_follows_a_knob_and_takes_it_over(page, daemon):
    open_five(page)
    daemon.ask("set", name="five.steps", value=6)
    expect(page.locator("#count")).to_have_text("6")
    tap(page, "Fewer steps")
    wait_for(lambda: steps(daemon) == 5)
    assert not daemon.status()["tweaks"]


def test_an_accent_is_drawn_set_and_heard(page, daemon):
    open_five(page)
    expect(button(page, "Step 1, accented")).to_be_visible()
    page.get_by_label("Tap for accents").tap()
    page.touchscreen.tap(*round_the_dial(page, 0.4))
    expect(button(page, "Step 3, accented")).to_be_visible()

    def velocities():
        lines = daemon.file.with_name("out").read_text().splitlines()[:-1]
        ons = [list(map(int, each.split())) for each in lines if " 144 " in each]
        return {tick % 3840 // 768: velocity for tick, _, _, velocity in ons}

    wait_for(lambda: (heard := velocities()).get(2, 0) == heard[0] > heard.get(1, 128))


def test_on_a_slow_link_a_note_goes_to_the_entry_that_was_just_added(page, daemon):
    open_five(page)
    page.evaluate(
        """() => {
            const quick = fetch;
            window.fetch = (...given) => new Promise((done) => setTimeout(done, 400))
                .then(() => quick(...given));
        }"""
    )
    tap(page, "Add a note", "G4")
    page.locator("#keep-changes").tap()
    wait_for(lambda: "notes = [60, 67]" in daemon.file.read_text())


def test_an_old_draft_waits_to_be_asked_for(page, daemon):
    tap(page, "Edit")
    expect(page.locator("#text")).to_have_value(PIECE)
    page.fill("#text", PIECE.replace("steps = 5", "steps = 9"))
    open_five(page)
    assert steps(daemon) == 5
    tap(page, "Hear these changes")
    wait_for(lambda: steps(daemon) == 9)


class Gig:
    """Two phones, an editor and a knob. Each action notes what must not be lost."""

    def __init__(self, pages, served, daemon, stack, dice):
        self.pages, self.served, self.daemon, self.stack = pages, served, daemon, stack
        self.dice, self.serial, self.in_draft, self.in_file = dice, 0, [], []

    def mark(self):
        self.serial += 1
        return f"[voices.v{self.serial}]\nsteps = 1\nmute = true  # {self.serial}\n"

    def type(self, page):
        tap(page, "Edit")
        page.fill("#text", page.input_value("#text") + (mark := self.mark()))
        self.in_draft.append(mark)
        wait_for(lambda: mark in self.served.job("open")["file"]["text"])

    def save(self, page):
        tap(page, "Edit")
        if page.locator("#save").is_enabled():
            page.locator("#save").tap()
            wait_for(lambda: not self.served.job("open")["file"]["is_unsaved"])
            self.in_file = list(self.in_draft)

    def touch(self, page):
        open_five(page)
        count = int(page.locator("#count").text_content())
        tap(page, "More steps" if count < 12 else "Fewer steps")
        expect(page.locator("#count")).to_have_text(str(count + (1 if count < 12 else -1)))

    def keep(self, page):
        open_five(page)
        if page.locator("#keep-changes").is_enabled():
            wanted = self.steps_in(page.input_value("#text"))
            page.locator("#keep-changes").tap()
            wait_for(lambda: self.steps_in(self.daemon.file.read_text()) == wanted)

    def undo(self, page):
        open_five(page)
        if page.locator("#undo").is_enabled():
            with page.expect_response("**/jobs/undo"):
                tap(page, "Undo")

    def revert(self, page):
        tap(page, "Play", "Revert")
        wait_for(lambda: not any(map(self.daemon.ask("page").get, ("drafts", "taken_back"))))

    def knob(self, _):
        self.daemon.ask("set", name="five.steps", value=self.dice.randrange(13, 17))

    def edit_outside(self, page):
        text = self.daemon.file.read_text() + (mark := self.mark())
        was, mine = self.steps_in(text), self.steps_in(page.input_value("#text"))
        theirs = self.dice.choice([was, self.dice.randrange(2, 12)])
        self.daemon.file.write_text(text.replace(f"steps = {was}   #", f"steps = {theirs}   #"))
        self.in_draft.append(mark)
        self.in_file.append(mark)
        if len({was, mine, theirs}) == 3:
            open_five(page)
            tap(page, answer := self.dice.choice(["Keep mine", "Take the file's"]))
            expect(page.locator("#conflict")).to_be_hidden()
            wanted = mine if answer == "Keep mine" else theirs
        else:
            wanted = theirs if mine == was else mine
        wait_for(lambda: self.steps_in(self.served.job("open")["file"]["text"]) == wanted)

    def reload(self, page):
        before = steps(self.daemon)
        page.reload()
        open_five(page)
        assert steps(self.daemon) == before

    def restart(self, _):
        self.served.__exit__()
        for page in self.pages:
            expect(page.locator("#notices .cut")).to_have_count(1)
        again = Served("--socket", self.daemon.socket, command=DRUMMED, port=self.served.port)
        self.served = self.stack.enter_context(again)
        for page in self.pages:
            expect(page.locator("#notices .cut")).to_have_count(0)

    @staticmethod
    def steps_in(text):
        return tomllib.loads(text)["voices"]["five"]["steps"]

    def check(self):
        draft, saved = self.served.job("open")["file"]["text"], self.daemon.file.read_text()
        assert all(each in draft for each in self.in_draft)
        assert [each for each in self.in_draft if each in saved] == self.in_file
        names = list(tomllib.loads(saved)["voices"])
        wait_for(lambda: [each["name"] for each in self.daemon.status()["voices"]] == names)
        for page in self.pages:
            expect(page.locator("#text")).to_have_value(draft)
            open_five(page)
            wait_for(
                lambda own=page: own.locator("#count").text_content() == str(steps(self.daemon))
            )


@pytest.mark.parametrize(
    "seed", [0, 1, *(pytest.param(n, marks=pytest.mark.thorough) for n in range(2, 12))]
)
def test_nothing_is_lost_both_pages_agree_and_what_they_show_is_what_sounds(
    seed, page, browser, served, daemon
):
    actions = "type save touch touch touch keep undo revert knob edit_outside reload restart"
    with ExitStack() as stack:
        pages, dice = [page, another_phone(browser, served, stack)], random.Random(seed)
        gig = Gig(pages, served, daemon, stack, dice)
        gig.check()
        for action in dice.sample(actions.split() * 2, 24):
            print(action)
            getattr(gig, action)(dice.choice(pages))
            gig.check()
