"""Jobs on whole files: new ones, playing one, and MIDI files in and out."""

import io
from contextlib import suppress
from pathlib import Path

from subclockd.errors import InputError, UserError
from subclockd.files.disk import MIB, is_visible_in, lasting_warning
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
from subclockd.web.jobs import editing, folder
from subclockd.web.jobs.job import Job
from subclockd.web.jobs.learn import chooses_a_piece
from subclockd.web.jobs.piece_text import PieceText
from subclockd.web.jobs.preview import bars_to_hear, opening
from subclockd.web.jobs.voices import free_name
from subclockd.web.messages import Download, Playable, Written

CLIP_LIMIT_MIB = 4
_MOST_BARS = 1024  # A download has at most this many bars.


def _create(job: Job, path: Path, text: str) -> Written:
    (checked := PieceText(job.folder, path, path, text)).refuse_mistakes()
    folder.create(path, checked.text.encode())
    return Written(path.relative_to(job.folder).as_posix(), lasting_warning(path))


def new(job: Job) -> Written:
    """Make a new piece, on the same ports and channels as the piece that is open, if any is."""
    path = folder.new_path(job.folder, job.asked.title, ".toml")
    clock: dict[str, object] = {"source": "auto"}
    outputs: dict[str, dict[str, object]] = {"synth": {}}
    with suppress(UserError):
        clock["input"], instruments = job.piece.clock.input, job.piece.context.outputs
        outputs = {
            name: {"port": each.route.port, "channel": instruments[name].channel}
            for name, each in job.piece.outputs.items()
        }
    tables = {"clock": clock, **{f"outputs.{toml_key(name)}": k for name, k in outputs.items()}}
    lines = [f"title = {toml_value(path.stem)}"]
    for heading, keys in (tables | {"voices.one": {"steps": 5}}).items():
        lines += ["", f"[{heading}]", *(f"{k} = {toml_value(v)}" for k, v in keys.items() if v)]
    return _create(job, path, "\n".join([*lines, ""]))


def save_as(job: Job) -> Written:
    """Move the draft to a new file, beside the original so that its clips are found."""
    beside = job.path.parent if job.path.parent.is_dir() else job.folder
    beside = beside if is_visible_in(job.folder, beside) else job.folder
    text, path = job.draft.text, folder.new_path(beside, job.asked.title, ".toml")
    if "title" in (parsed_or_none(text) or ()):
        text = with_key(text, ("title",), path.stem)
    with suppress(InputError):
        if job.text.root != job.path:
            text = _with_the_sets_rack(text, job)
    written = _create(job, path, text)
    editing.drop(job)
    return written


def _with_the_sets_rack(text: str, job: Job) -> str:
    """Return a piece's text with its set's ports and mappings, so that a copy stands alone."""
    own, rack = parse_toml(text), parse_toml(job.set_list().on_disk)
    rack = rack_as_seen_from(job.path.parent, rack, job.text.root.parent)
    whole = with_the_rack(own, rack, validate(rack, PerformanceSpec, Findings()))
    if "middle_c" in rack and "middle_c" not in own:
        text = with_key(text, ("middle_c",), whole["middle_c"])
    text = without_key(text, ("outputs",))  # They are written anew, as their order counts.
    for name, keys in whole["outputs"].items():
        text = with_table(text, ("outputs", name), keys)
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
    """Save the draft, if it is sound and stays in the folder, so that the daemon may play it."""
    job.text.refuse_mistakes(f"{job.name} cannot be played")
    editing.save(job)
    loaded, piece = job.text.loaded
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
        raise InputError(f"{job.asked.title}: {error}") from None
    title = job.asked.title.removesuffix(".midi")
    path = folder.free_path(folder.new_path(job.path.parent, title, ".mid"), content)
    text = with_table(job.draft.text, ("voices", free_name(job, path.stem)), {"clip": path.name})
    if is_new := not path.exists():
        folder.create(path, content)
    try:
        return job.change(text)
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
