"""Checks parsed TOML against the model, and says what is wrong in the file's own terms.

msgspec decides what is valid. The walk here finds the key, which msgspec's own messages leave out
for named tables, and goes on without it.
"""

import re
from collections.abc import Iterator, Sized
from functools import cache
from types import UnionType
from typing import Annotated, Any, Literal, TypeVar, Union, get_args, get_origin

import msgspec

from subclockd.errors import closest, nearest_name, nearest_names, show
from subclockd.score.checking.hints import advice_on, home_of
from subclockd.score.checking.mistakes import Findings, Mistake, Path, written
from subclockd.score.model.file import MappingSpec, SectionSpec, SendSpec
from subclockd.score.model.values import LONGEST_LANE, Table
from subclockd.score.model.voice import BY_CYCLE

_T = TypeVar("_T", bound=Table)
_MOST_SUGGESTED = 5
_DECIMAL_COMMA = re.compile(r"-?\d+,\d+")
_NUMBER = re.compile(r"-?\d+(\.\d+)?|true|false", re.IGNORECASE)
# In place of a list's entry that has a mistake, so that the later ones keep their numbers.
_HARMLESS: dict[object, dict[str, Any]] = {
    MappingSpec: {"cc": 0, "action": "panic"},
    SectionSpec: {"scene": "base", "bars": 1},
    SendSpec: {"program": 0},
}


def validate(table: object, model: type[_T], findings: Findings) -> _T:
    """Convert a table to its model, without the keys that have mistakes."""
    return msgspec.convert(_Walk(findings).table(table, model, ()) or {}, model)


def validate_key(model: type[Table], key: str, value: object, where: Path) -> Any:
    """Check one key's value, and return it as the model would hold it."""
    findings = Findings()
    cleaned = _Walk(findings).table({key: value}, model, where)
    if findings.mistakes or not cleaned:
        raise findings.mistakes[0]
    return msgspec.convert(cleaned[key], _fields(model)[key].type)


@cache
def _fields(model: type[Table]) -> dict[str, msgspec.structs.FieldInfo]:
    return {each.encode_name: each for each in msgspec.structs.fields(model)}


def _parts(hint: Any) -> Iterator[Any]:
    """Yield a type, its annotations, and the same for each member of a union."""
    yield hint
    if get_origin(hint) in (Annotated, Union, UnionType):
        for each in get_args(hint):
            yield from _parts(each)


def _is_table(hint: Any) -> bool:
    return isinstance(hint, type) and issubclass(hint, Table)


class _Walk:
    """Checks a table against its model. Each method returns what is usable of a value, or None."""

    def __init__(self, findings: Findings) -> None:
        self._findings = findings

    def anything(self, value: Any, hint: Any, where: Path) -> Any:
        inner = get_args(hint)[0] if get_origin(hint) is Annotated else hint
        with self._findings.noting():
            if _is_table(inner):
                return self.table(value, inner, where)
            if get_origin(inner) is dict:
                return self._named(value, hint, get_args(inner)[-1], where)
            if get_origin(inner) is list and _is_table(item := get_args(inner)[0]):
                return self._listed(value, hint, item, where)
            for part in filter(_is_table, _parts(hint) if isinstance(value, dict) else ()):
                return self.table(value, part, where)
            return _clean_value(value, hint, where)
        return None

    def _named(self, value: Any, hint: Any, item: Any, where: Path) -> dict[str, Any]:
        if not isinstance(value, dict):
            example = " in { }" if where[1:] else f", such as [{written(where)}.NAME]"
            raise Mistake(where, f"must be a table{example}", value=value)
        _check_count(value, hint, where)
        found = {name: self.anything(each, item, (*where, name)) for name, each in value.items()}
        for name in (name for name, each in found.items() if each is None):
            self._findings.spoil((*where, name, "steps"))
        # Other keys may name a voice, an output or a scene, so those stay, empty.
        return {
            k: v or ({} if v is None else v)
            for k, v in found.items()
            if v is not None or _is_table(item)
        }

    def _listed(self, value: Any, hint: Any, item: Any, where: Path) -> list[Any]:
        if not isinstance(value, list):
            raise Mistake(where, f"must be a list of tables: [[{written(where)}]]", value=value)
        _check_count(value, hint, where)
        entries = []
        for number, each in enumerate(value, start=1):
            entry = self.anything(each, item, (*where, number))
            entries.append(
                entry if (entry and len(entry) == len(each)) or entry == each else _HARMLESS[item]
            )
        return entries

    def table(self, table: Any, model: type[Table], where: Path) -> dict[str, Any] | None:
        if not isinstance(table, dict):
            home = home_of(str(where[-1])) if where[1:] else f", headed [{written(where)}]"
            raise Mistake(where, f"must be a table{home}", value=table)
        fields, cleaned, meant = _fields(model), {}, set[str | None]()
        for key, value in table.items():
            if self._findings.is_full:
                break
            if key in fields:
                cleaned[key] = self.anything(value, fields[key].type, (*where, key))
                continue
            meant.add(near := closest(key, fields))
            advice = advice_on(key, value, model)
            hint = "" if advice else nearest_name(key, fields) + home_of(key)
            nearest = [name for name in nearest_names(key, fields, _MOST_SUGGESTED) if name != near]
            fix = advice.removesuffix("; ")
            if not advice and not home_of(key):
                fix = f"{'other' if near else 'the nearest'} keys here are {', '.join(nearest)}"
            found = None if isinstance(value, dict) else value
            mistake = Mistake((*where, key), f"unknown key{hint}", fix, found)
            self._findings.note(mistake, (*where, near) if near else None)
        for key, field in fields.items():
            if field.required and cleaned.get(key) is None:
                if key in table or key in meant:
                    return None
                raise Mistake(where, f"{key} is missing", f"it must be {_allowed(field.type)}")
        return {key: value for key, value in cleaned.items() if value is not None}


def _check_count(entries: Sized, hint: Any, where: Path) -> None:
    for part in _parts(hint):
        if isinstance(part, msgspec.Meta) and len(entries) > (part.max_length or len(entries)):
            raise Mistake(where, f"there are {len(entries)}", f"the limit is {part.max_length}")


def _clean_value(value: Any, hint: Any, where: Path) -> Any:
    if _fits(value, hint):
        return value
    parts = (part for part in _parts(hint) if get_origin(part) is Literal)
    words = [word for part in parts for word in get_args(part) if isinstance(word, str)]
    message, fix = f"must be {_allowed(hint)}", ""
    if isinstance(value, str):
        for word in words:
            if word.casefold() == value.strip().casefold():
                return word
        begun = [word for word in words if value.casefold().startswith(word)]
        message += nearest_name(begun[0] if begun else value, words)
        if _DECIMAL_COMMA.fullmatch(value):
            fix = "write a decimal point, not a decimal comma, and no quotes"
        elif _NUMBER.fullmatch(value):
            fix = "write it without quotes"
    elif isinstance(value, float) and where[-1] == "bars" and where[0] in ("voices", "fills"):
        is_a_cycle = len(where) == 3 or where[-3] == "voices"
        fix = "for part of a bar, write beats instead" if is_a_cycle else ""
    elif isinstance(value, dict) and "shape" in value:
        fix = "a shape is only for a lane of numbers"
        if where[-1] in (*BY_CYCLE, "rate") and "voices" in where:
            fix += "; to change speed, write a list, or for example accelerate = 4"
    elif isinstance(value, list) and len(value) > LONGEST_LANE:
        raise Mistake(where, f"has {len(value):,} entries, and {message}")
    elif isinstance(value, list):
        if where[-1] in ("notes", "degrees") and any(isinstance(each, list) for each in value):
            chords = [" ".join(map(str, e)) if isinstance(e, list) else e for e in value[:3]]
            raise Mistake(where, "a chord is one text, with spaces", f"write {show(chords)}", value)
        wrong = [n for n, each in enumerate(value) if not _fits([each], hint)]
        if wrong and len(wrong) < len(value):
            where, value = (*where, wrong[0] + 1), value[wrong[0]]
    raise Mistake(where, message, fix, value)


def _fits(value: object, hint: Any) -> bool:
    try:
        msgspec.convert(value, hint)
    except msgspec.ValidationError:
        return False
    return value is not None


def _allowed(hint: Any) -> str:
    notes = (part.description for part in _parts(hint) if isinstance(part, msgspec.Meta))
    return next(note for note in notes if note).partition(": ")[2]
