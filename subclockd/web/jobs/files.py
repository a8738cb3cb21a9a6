"""Jobs on whole files: opening, saving, new ones, and MIDI files in and out."""

import base64
import io
from contextlib import suppress
from pathlib import Path

from subclockd.errors import InputError, UserError
from subclockd.files.disk import MIB
from subclockd.files.midi.smf_parser import parse_smf
from subclockd.files.performance.editing import with_table
from subclockd.files.performance.writing import toml_key, toml_value
from subclockd.files.text import as_typed
from subclockd.piece import Piece
from subclockd.web.jobs import folder
from subclockd.web.jobs.draft import Draft
from subclockd.web.jobs.job import Job, Json, written
from subclockd.web.jobs.preview import bars_shown, opening
from subclockd.web.jobs.voices import free_name

CLIP_LIMIT_MIB = 4


def open_file(job: Job) -> Json:
    """With no name asked for, any file will do if the usual one has gone."""
    names = folder.names(job.folder)
    if not job.asked.name and job.name not in names:
        if not names:
            return {"name": None, "names": []}
        job = job.about(names[0])
    try:
        found = {"name": job.name, "text": job.draft.text, "version": folder.version(job.before)}
    except InputError as error:
        return {"error": str(error), "names": names}
    return found | {"names": names}


def save(job: Job) -> Json:
    if job.asked.text is None:
        raise InputError("there is no text to save")
    with suppress(InputError):  # a second tap on Save finds its own text there
        if job.draft.text == as_typed(job.before, job.path):
            return written(job.name, job.draft.text, job.before, job.path)
    return job.save(job.draft.text)


def _create(job: Job, path: Path, text: str) -> Json:
    (draft := Draft(job.folder, path, path, text)).refuse_mistakes()
    folder.create(path, content := draft.text.encode())
    return written(path.relative_to(job.folder).as_posix(), draft.text, content, path)


def new(job: Job) -> Json:
    """On the same ports as the piece that is open, if there is one."""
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


def save_as(job: Job) -> Json:
    """Beside the original, so that the clips that it names are found. That may have gone."""
    beside = (job.folder / job.name).parent
    if not beside.resolve().is_relative_to(job.folder.resolve()) or not beside.is_dir():
        beside = job.folder
    text = job.draft.text if job.asked.text is None else job.asked.text
    return _create(job, folder.new_path(beside, job.asked.title, ".toml"), text)


def play(job: Job) -> Json:
    """The server asks the daemon, once the file is known to be sound and to stay in the folder."""
    job.draft.refuse_mistakes()
    return {"path": str(job.path)}


def upload(job: Job) -> Json:
    """A clip, and a voice that plays it."""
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


def download(job: Job) -> Json:
    selection = opening(job)
    file = Piece(job.piece).midi_file(bars_shown(selection), selection.scene)
    file.save(file=(saved := io.BytesIO()))
    return {"name": f"{job.path.stem}.mid", "content": base64.b64encode(saved.getvalue()).decode()}
