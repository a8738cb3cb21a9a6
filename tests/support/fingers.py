"""The page's jobs and its ring, with no browser and no server."""

import msgspec

from subclockd.files.performance.loading import load_performance
from subclockd.files.performance.voice_tables import VoiceTables
from subclockd.web.jobs.worker import do
from subclockd.web.messages import Live, Order


def job(root, kind, live=None, **body):
    """With `text` and no `was`, that is first typed in place of the draft."""
    if "text" in body and "was" not in body:
        was = job(root, "open", name=body.get("name"))["file"]["text"]
        typed = job(root, "type", name=body.get("name"), was=was, text=body.pop("text"))
        if kind == "type" or "error" in typed:
            return typed
    done = do(
        Order(kind, str(root if root.is_dir() else root.parent), str(root), live or Live(), body)
    )
    return done.answer | ({"file": msgspec.to_builtins(done.file)} if done.file else {})


class OpenVoice:
    def __init__(self, file, voice, scene="base", live=None):
        self.file, self.voice, self.scene, self.live = file, voice, scene, live
        self.ask("ring")

    def ask(self, kind, **body):
        asked = {"name": self.file.name, "voice": self.voice, "scene": self.scene}
        if "ring" in (found := job(self.file.parent, kind, self.live, **asked, **body)):
            self.shown = found
        return found

    @property
    def draft(self):
        return self.ask("open")["file"]["text"]

    @property
    def saved(self):
        return self.file.read_text()

    @property
    def tables(self):
        tables = VoiceTables(self.draft, self.voice).tables
        return {scene: tables[scene] for scene in self.shown["scenes"]}

    def touch(self, key, **more):
        return self.ask("touch", touch={"key": key, **more})

    def keep(self):
        return self.ask("keep")

    def undo(self):
        return self.ask("undo")

    def row(self, key):
        return next(each for each in self.shown["ring"]["rows"] if each["key"] == key)

    @property
    def notes(self):
        return [[each["label"] for each in chord] for chord in self.shown["ring"]["tune"]["chords"]]

    def as_played(self):
        """The file's piece, in its set if it has one."""
        root = next(self.file.parent.glob("set.toml"), self.file)
        pieces = load_performance(root).performance.pieces
        return next(each for each in pieces if each.file == str(self.file))

    def touch_at_random(self, dice):
        ring, touches = self.shown["ring"], []
        for row in ring["rows"]:
            if row["kind"] == "stepper":
                touches.append({"key": row["key"], "by": dice.choice([-2, -1, -1, 1, 1, 3])})
            elif row["kind"] == "slider":
                value = dice.choice([row["low"], (row["low"] + row["high"]) / 2, row["high"]])
                touches.append({"key": row["key"], "entry": row["entry"], "value": value})
            elif row["buttons"]:
                touches.append({"key": row["key"]})
        if cells := ring["cells"]:
            touches += [{"key": "step", "entry": dice.randrange(len(cells))}] * 3
            touches += [{"key": "accent", "entry": dice.randrange(len(cells))}]
        if tune := ring["tune"]:
            entry, value = (
                dice.randrange(len(tune["chords"])),
                dice.choice(tune["choices"])["value"],
            )
            note = dice.randrange(len(tune["chords"][entry]))
            touches += [{"key": "tune", "entry": entry, "note": note, "value": value}] * 3
            touches += [{"key": "tune", "by": 1}, {"key": "tune", "entry": entry, "by": -1}]
        found = self.touch(**(touch := dice.choice(touches)))
        if found.get("answer") and dice.random() < 0.7:
            found = self.touch(**touch, is_confirmed=True)
        assert "not what the job" not in found.get("error", "")
