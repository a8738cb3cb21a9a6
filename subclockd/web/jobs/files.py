"""Jobs on whole files: opening, saving, new ones, and MIDI files in and out."""

import io
from contextlib import suppress
from pathlib import Path

from subclockd.errors import InputError, UserError
from subclockd.files.disk import MIB, is_visible_in
from subclockd.files.merging import merged_texts
from subclockd.files.midi.smf_parser import parse_smf
from subclockd.files.performance.editing import with_entry, with_key, with_table, without_key
from subclockd.files.performance.set_list import rack_as_seen_from, with_the_rack
from subclockd.files.performance.toml import parse_toml
from subclockd.files.performance.voice_tables import parsed_or_none
from subclockd.files.performance.writing import toml_key, toml_value
from subclockd.piece import Piece
from subclockd.score.checking.mistakes import Findings
from subclockd.score.checking.validate import validate
from subclockd.score.model.file import PerformanceSpec
from subclockd.web.jobs import folder
from subclockd.web.jobs.draft import Draft
from subclockd.web.jobs.job import Job, written
from subclockd.web.jobs.learn import chooses_a_piece
from subclockd.web.jobs.preview import bars_to_hear, opening
from subclockd.web.jobs.voices import free_name
from subclockd.web.messages import Checked, Download, Opened, Playable, Refusal, Written

CLIP_LIMIT_MIB = 4
_MOST_BARS = 1024  # A download has at most this many bars.


def open_file(job: Job) -> Opened | Refusal:
    """Open a file. With no name asked for, any file will do if the usual one has gone."""
    names = folder.names(job.folder)
    if not job.asked.name and job.name not in names:
        if not names:
            return Opened(None, [])
        job = job.about(names[0])
    try:
        return Opened(job.name, names, job.on_disk, folder.version(job.before))
    except InputError as error:
        return Refusal(str(error), names=names)


def check(job: Job) -> Checked:
    return job.draft.check()


def merge(job: Job) -> Written:
    """Save the draft's changes together with those that were made elsewhere."""
    text = merged_texts(job.asked.saved or "", job.draft.text, job.on_disk)
    if text is None:
        raise InputError("both changed the same lines, so choose one of the two")
    job.asked.version = folder.version(job.before)
    return job.save(text)


def save(job: Job) -> Written:
    if job.asked.text is None:
        raise InputError("there is no text to save")
    with suppress(InputError):  # A second tap on Save finds its own text there.
        if job.draft.text == job.on_disk:
            return written(job.name, job.draft.text, job.before, job.path)
    return job.save(job.draft.text)


def _create(job: Job, path: Path, text: str) -> Written:
    (draft := Draft(job.folder, path, path, text)).refuse_mistakes()
    folder.create(path, content := draft.text.encode())
    return written(path.relative_to(job.folder).as_posix(), draft.text, content, path)


def new(job: Job) -> Written:
    """Make a new piece, on the same ports as the piece that is open, if there is one."""
    path = folder.new_path(job.folder, job.asked.title, ".toml")
    master, outputs = None, dict[str, str | None](synth=None)
    with suppress(UserError):
        master = job.piece.clock.input
        outputs = {name: each.route.port for name, each in job.piece.outputs.items()}
    lines = [f"title = {toml_value(path.stem)}", "", "[clock]", 'source = "auto"']
    lines += [f"input = {toml_value(master)}"] if master else []
    for name, port in outputs.items():
        lines += [
            "",
            f"[outputs.{toml_key(name)}]",
            *([f"port = {toml_value(port)}"] if port else []),
        ]
    return _create(job, path, "\n".join([*lines, "", "[voices.one]", "steps = 5", ""]))


def save_as(job: Job) -> Written:
    """Save a copy beside the original, so that its clips are found. The original may have gone."""
    beside = (job.folder / job.name).parent
    if not is_visible_in(job.folder, beside) or not beside.is_dir():
        beside = job.folder
    text = job.draft.text if job.asked.text is None else job.asked.text
    path = folder.new_path(beside, job.asked.title, ".toml")
    if "title" in (parsed_or_none(text) or ()):
        text = with_key(text, ("title",), path.stem)
    with suppress(InputError):
        if job.draft.root != job.path:
            text = _with_the_sets_rack(text, job)
    return _create(job, path, text)


def _with_the_sets_rack(text: str, job: Job) -> str:
    """Return a piece's text with its set's ports and mappings, so that a copy stands alone."""
    own, rack = parse_toml(text), parse_toml(job.set_list().on_disk)
    rack = rack_as_seen_from(job.path.parent, rack, job.draft.root.parent)
    whole = with_the_rack(own, rack, validate(rack, PerformanceSpec, Findings()))
    if "middle_c" in rack and "middle_c" not in own:
        text = with_key(text, ("middle_c",), whole["middle_c"])
    text = without_key(text, ("outputs",))  # They are written anew, as their order counts.
    for name, keys in whole["outputs"].items():
        text = with_table(text, ("outputs", name), keys or {"latency_ms": 0})
    for table in ("clock", "keyboard", "control"):
        for key, value in whole.get(table, {}).items():
            if key not in own.get(table, {}):
                text = with_key(text, (table, key), value)
    shared = job.piece.set_control.mappings if job.piece.set_control else ()
    for number in sorted({int(each.where[-1]) for each in shared}):
        if not chooses_a_piece(mapping := rack["control"]["map"][number - 1]):
            text = with_entry(text, ("control", "map"), mapping)
    return text


def play(job: Job) -> Playable:
    """Check that a file is sound and stays in the folder, so that the daemon may play it."""
    job.draft.refuse_mistakes()
    loaded, piece = job.draft.loaded
    number = piece.piece.number if piece.piece and loaded.path != job.path else 0
    return Playable(str(job.path), str(loaded.path), number)


def upload(job: Job) -> Written:
    """Save a clip, and add a voice that plays it."""
    content = job.asked.content
    if len(content) > CLIP_LIMIT_MIB * MIB:
        raise InputError(f"that is too big; the limit for a clip is {CLIP_LIMIT_MIB} MiB")
    try:
        parse_smf(content, [])
    except (InputError, ValueError) as error:
        raise InputError(f"that is not a MIDI file: {error}") from None
    job.check_version()
    title = job.asked.title.removesuffix(".midi")
    path = folder.free_path(folder.new_path(job.path.parent, title, ".mid"), content)
    text = with_table(job.draft.text, ("voices", free_name(job, path.stem)), {"clip": path.name})
    if is_new := not path.exists():
        folder.create(path, content)
    try:
        return job.save(text)
    except UserError:
        if is_new:
            path.unlink()
        raise


def download(job: Job) -> Download:
    live_state = opening(job)
    bars = bars_to_hear(live_state)
    file = Piece(job.piece).midi_file(min(bars, _MOST_BARS), live_state.scene)
    file.save(file=(saved := io.BytesIO()))
    warning = f"This is {_MOST_BARS:,} of {bars:,} bars; `subclockd render` writes them all."
    return Download(
        f"{job.path.stem}.mid", saved.getvalue(), warning if bars > _MOST_BARS else None
    )
