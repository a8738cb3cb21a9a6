"""Checks parsed TOML against the model, and says what is wrong in the file's own terms.

msgspec decides what is valid. The walk here only finds the key, which msgspec's own messages
leave out for named tables.
"""

import re
from collections.abc import Iterator, Sized
from contextlib import contextmanager
from functools import cache
from types import UnionType
from typing import Annotated, Any, Literal, TypeVar, Union, get_args, get_origin

import msgspec

from subclockd.errors import InputError, nearest_name, show
from subclockd.score.model.file import (
    ClockSpec,
    ControlSpec,
    KeyboardSpec,
    MeterSpec,
    OutputSpec,
    PerformanceSpec,
    SceneSpec,
)
from subclockd.score.model.values import LONGEST_LANE, Table
from subclockd.score.model.voice import VoiceSpec

_T = TypeVar("_T", bound=Table)
_BARE_KEY = re.compile(r"[\w-]{1,60}")
_DECIMAL_COMMA = re.compile(r"-?\d+,\d+")
_NUMBER = re.compile(r"-?\d+(\.\d+)?|true|false", re.IGNORECASE)
_OTHER_WORDS = {
    "tempo": "bpm, under [clock]",
    "time_signature": "time, under [meter]",
    "signature": "time, under [meter]",
    "scale": 'key = "D dorian"',
    "probability": "chance",
    "duration": "gate",
    "volume": "velocity",
    "octave": "transpose = 12",
}
_HEADINGS: dict[str, type[Table]] = {
    "at the top, before any heading": PerformanceSpec,
    "under [clock]": ClockSpec,
    "under [meter]": MeterSpec,
    "under [outputs.NAME]": OutputSpec,
    "under [voices.NAME]": VoiceSpec,
    "under [scenes.NAME]": SceneSpec,
    "under [keyboard]": KeyboardSpec,
    "under [control]": ControlSpec,
}


def key_path(*keys: str) -> str:
    return ".".join(key if _BARE_KEY.fullmatch(key) else show(key) for key in keys)


@contextmanager
def blaming(where: str, value: object = None) -> Iterator[None]:
    """Put a key, and the value found there, before the reason that a value is refused."""
    try:
        yield
    except (ValueError, InputError) as error:
        found = "" if value is None else f" = {show(value)}"
        raise InputError(f"{where}{found}: {error}") from None


def validate(table: object, model: type[_T]) -> _T:
    return msgspec.convert(_clean(table, model, ""), model)


def validate_key(model: type[Table], key: str, value: object, where: str) -> Any:
    """One key's value, as the model would hold it."""
    cleaned = _clean_table({key: value}, model, where)[key]
    return msgspec.convert(cleaned, _fields(model)[key].type)


@cache
def _fields(model: type[Table]) -> dict[str, msgspec.structs.FieldInfo]:
    return {each.encode_name: each for each in msgspec.structs.fields(model)}


def _parts(hint: Any) -> Iterator[Any]:
    """A type, its annotations, and the same for each member of a union."""
    yield hint
    if get_origin(hint) in (Annotated, Union, UnionType):
        for each in get_args(hint):
            yield from _parts(each)


def _join(where: str, key: str) -> str:
    return f"{where}.{key_path(key)}" if where else key_path(key)


def _clean(value: Any, hint: Any, where: str) -> Any:
    inner = get_args(hint)[0] if get_origin(hint) is Annotated else hint
    if isinstance(inner, type) and issubclass(inner, Table):
        return _clean_table(value, inner, where)
    if get_origin(inner) is dict:
        if not isinstance(value, dict):
            example = f", such as [{where}.NAME]" if "." not in where else " in { }"
            raise InputError(f"{where} = {show(value)}: must be a table{example}")
        _check_count(value, hint, where)
        return {k: _clean(v, get_args(inner)[1], _join(where, k)) for k, v in value.items()}
    if get_origin(inner) is list:
        if not isinstance(value, list):
            raise InputError(f"{where} = {show(value)}: must be a list of tables: [[{where}]]")
        _check_count(value, hint, where)
        item = get_args(inner)[0]
        return [_clean(each, item, f"{where}[{n}]") for n, each in enumerate(value, start=1)]
    for part in _parts(hint) if isinstance(value, dict) else ():
        if isinstance(part, type) and issubclass(part, Table):
            return _clean_table(value, part, where)
    return _clean_value(value, hint, where)


def _check_count(entries: Sized, hint: Any, where: str) -> None:
    for part in _parts(hint):
        if isinstance(part, msgspec.Meta) and len(entries) > (part.max_length or len(entries)):
            raise InputError(f"{where}: there are {len(entries)}; the limit is {part.max_length}")


def _home_of(key: str) -> str:
    """Where a key that is right in itself should have been."""
    homes = [heading for heading, model in _HEADINGS.items() if key in _fields(model)]
    return f" (it belongs {' or '.join(homes)})" if homes else ""


def _clean_table(table: Any, model: type[Table], where: str) -> dict[str, Any]:
    if not isinstance(table, dict):
        home = _home_of(where.rpartition(".")[2]) if "." in where else f", headed [{where}]"
        raise InputError(f"{where} = {show(table)}: must be a table{home}")
    fields = _fields(model)
    for key, value in table.items():
        if key not in fields:
            found = "" if isinstance(value, dict) else f" = {show(value)}"
            meant = _OTHER_WORDS.get(key.lower())
            advice = f" (write {meant})" if meant else nearest_name(key, fields) + _home_of(key)
            raise InputError(
                f"{_join(where, key)}{found}: unknown key{advice}; "
                f"the keys here are {', '.join(fields)}"
            )
    for key, field in fields.items():
        if field.required and key not in table:
            raise InputError(f"{where}: {key} is missing; it must be {_allowed(field.type)}")
    return {key: _clean(value, fields[key].type, _join(where, key)) for key, value in table.items()}


def _clean_value(value: Any, hint: Any, where: str) -> Any:
    if _fits(value, hint):
        return value
    parts = (part for part in _parts(hint) if get_origin(part) is Literal)
    words = [word for part in parts for word in get_args(part) if isinstance(word, str)]
    found, advice = f" = {show(value)}", ""
    if isinstance(value, str):
        for word in words:
            if word.casefold() == value.strip().casefold():
                return word
        advice = nearest_name(value, words)
        if _DECIMAL_COMMA.fullmatch(value):
            advice = " (write a decimal point, not a decimal comma, and no quotes)"
        elif _NUMBER.fullmatch(value):
            advice = " (write it without quotes)"
    elif isinstance(value, list) and len(value) > LONGEST_LANE:
        found = f" has {len(value):,} entries"
    elif (
        isinstance(value, list)
        and where.endswith(("notes", "degrees"))
        and any(isinstance(e, list) for e in value)
    ):
        chords = [" ".join(map(str, e)) if isinstance(e, list) else e for e in value[:3]]
        raise InputError(f"{where}{found}: a chord is one text, with spaces; write {show(chords)}")
    elif isinstance(value, list):
        wrong = [n for n, each in enumerate(value) if not _fits([each], hint)]
        if wrong and len(wrong) < len(value):
            found = f"[{wrong[0] + 1}] = {show(value[wrong[0]])}"
    raise InputError(f"{where}{found}: must be {_allowed(hint)}{advice}")


def _fits(value: object, hint: Any) -> bool:
    try:
        msgspec.convert(value, hint)
    except msgspec.ValidationError:
        return False
    return value is not None


def _allowed(hint: Any) -> str:
    notes = (part.description for part in _parts(hint) if isinstance(part, msgspec.Meta))
    return next(note for note in notes if note).partition(": ")[2]
