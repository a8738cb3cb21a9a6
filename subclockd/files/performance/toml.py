"""TOML as people type it: when it will not parse, say which slip it probably is."""

import re
from typing import Any

import tomli

from subclockd.errors import InputError, show

DEEPEST = 16

# Closing quotes are optional, so that an unclosed string is passed over once, not once a quote.
STRINGS_AND_COMMENTS = re.compile(
    r'"""(?:[^\\"]|\\.|"(?!""))*+(?:""")?|"(?:[^"\\\n]|\\.)*+"?'
    r"|'''(?:[^']|'(?!''))*+(?:''')?|'[^'\n]*+'?|#[^\n]*+",
    re.DOTALL,
)
_LONG_DOTTED_KEY = re.compile(rf"\.(?:[\w\s\"-]*+\.){{{DEEPEST}}}")
_SLIPS = (
    (r"[“”„‘’«»]", 'these are curly quotes; type straight ones (")'),
    (r"=\s*-?\d+,\d", "that is a decimal comma; write a decimal point, as in 0.5"),
    (r"[\u00a0\u2000-\u200b\u202f\ufeff]", "it has an invisible or no-break space; retype it"),
    (r"[−–—]\s*\d", "that is a long dash; type a plain minus (-)"),
    (r"=\s*(?!true|false)(?i:true|false|yes|no|on|off)\b", "write true or false, in lower case"),
    (r"(gate|chance)\s*=.*\d\s*%", "leave out the %, and write a share: 0.5 for 50%"),
    (r"\d\s*(%|ms\b|(?i:bpm)\b)", "write the number alone, without its unit"),
    (r"[=\[,]\s*-?\.\d", "a number needs a digit before its point, as in 0.5"),
    (r"^\s*[\w.]+\s*:", "write = between a key and its value"),
    (
        r"^\s*\[+[^\]\"]*\w\s+\w[^\]]*\]",
        'a name with spaces needs quotes, as in [voices."my bass"]',
    ),
    (r"=[\s\[]*(?!true|false)([A-Za-z.]|\d+[/:+])", 'text needs quotes, as in "C4" or "4/4"'),
    (
        r"=.*[\[{].*([\d\]}]|\"\"|true|false)(\s+[\w\[{\"]|[\[{]|\"\")",
        "a comma is missing between two entries",
    ),
    (r"^\{.*([\d\]}]|\"\"|true|false)\s+[\w{\"]", "a comma is missing between two entries"),
)


class TomlError(InputError):
    def __init__(self, message: str, line: int = 0, is_local: bool = False) -> None:
        """If it `is_local`, the lines around it are not to blame."""
        super().__init__(message)
        self.line, self.is_local = line, is_local


def parse_toml(text: str) -> dict[str, Any]:
    _refuse_deep_nesting(text)
    try:
        return tomli.loads(text)
    except ValueError as error:
        raise _explain(str(error), text) from None


def _refuse_deep_nesting(text: str) -> None:
    bare = STRINGS_AND_COMMENTS.sub(lambda match: '""' + "\n" * match[0].count("\n"), text)
    depth = 0
    for number, line in enumerate(bare.split("\n"), start=1):
        deepest = DEEPEST + 1 if _LONG_DOTTED_KEY.search(line) else 0
        for bracket in re.findall(r"[\[\]{}]", line):
            depth = max(depth + (1 if bracket in "[{" else -1), 0)
            deepest = max(deepest, depth)
        if deepest > DEEPEST:
            raise TomlError(f"nested too deeply; the limit is {DEEPEST} levels", number)


def _explain(complaint: str, text: str) -> TomlError:
    if "digits" in complaint:
        return TomlError("a number has too many digits")
    lines = text.rstrip().split("\n")
    place = re.search(r" \(at (?:line (\d+)|end of document).*\)$", complaint)
    number = min(int(place[1]), len(lines)) if place and place[1] else len(lines)
    line = lines[number - 1].strip(" \t")
    reason = complaint[: place.start()] if place else complaint
    reason = f"not valid TOML: {reason[:1].lower()}{reason[1:200]}"
    above = STRINGS_AND_COMMENTS.sub(_emptied, "\n".join(lines[: number - 1])).rstrip()
    if "overwrite" in reason or "twice" in reason:
        reason = "this is given twice; remove one, or give it another name"
    else:
        bare = STRINGS_AND_COMMENTS.sub(_emptied, line[:500])
        slips = (advice for slip, advice in _SLIPS if re.search(slip, bare))
        reason = next(slips, None) or _in_its_place(bare, above) or reason
        if "\\" in line and "valid TOML" in reason:
            reason += "; write paths with / instead of \\"
    is_local = sum(map(above.count, "[{")) == sum(map(above.count, "]}"))
    return TomlError(f"{show(line)}: {reason}", number, is_local)


def _emptied(match: re.Match[str]) -> str:
    return "" if match[0][0] == "#" else '""'


def _in_its_place(line: str, above: str) -> str | None:
    """Return advice on a mistake that only the lines above can explain."""
    if line.count("{") > line.count("}"):
        return "a { } must be on one line; join the lines, or use a heading such as [voices.NAME]"
    if above.count("[") > above.count("]"):
        if re.match(r"[\w.]+\s*=|\[[a-z]", line):
            return "a list above is never closed; add its ]"
        if above[-1] not in "[,":
            return "a comma is missing at the end of the line before"
    return None
