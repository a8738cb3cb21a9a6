"""A page's ring with no browser: it keeps the draft and the Undo list, as the page does."""

import json

from subclockd.files.performance.loading import load_performance
from subclockd.web.jobs.worker import answer


def job(root, kind, **body):
    folder = root if root.is_dir() else root.parent
    return answer(json.dumps([kind, str(folder), str(root), None, json.dumps(body)]))


class OpenVoice:
    def __init__(self, file, voice, scene="base"):
        self.file, self.voice, self.scene = file, voice, scene
        self.saved = self.draft = file.read_text()
        self.changes, self.shown = [], None
        self._ask()

    def _job(self, kind, **body):
        asked = {"text": self.draft, "saved": self.saved, "voice": self.voice, "scene": self.scene}
        return job(self.file.parent, kind, name=self.file.name, **asked, **body)

    def _ask(self, **body):
        if "error" not in (found := self._job("ring", **body)):
            self.shown, self.draft = found, found["text"]
        return found

    def touch(self, key, **more):
        before, found = self.draft, self._ask(touch={"key": key, **more}, run=self.shown["run"])
        self.changes += [(before, self.draft)] if self.draft != before else []
        return found

    def keep(self, **body):
        if "error" not in (kept := self._job("keep-voice", **body)):
            self.saved, self.draft = kept["text"], kept["draft"]
        return kept

    def undo(self):
        self._ask(undo=self.changes.pop())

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
