"""Prints the page's types for `tsc`: the server's messages and jobs, and the elements by id."""

import re
from pathlib import Path
from typing import get_type_hints

import msgspec
from msgspec import inspect

from subclockd.web import messages
from subclockd.web.jobs.worker import JOBS

_PLAIN = {
    inspect.BoolType: "boolean",
    inspect.IntType: "number",
    inspect.FloatType: "number",
    inspect.StrType: "string",
    inspect.BytesType: "string",
    inspect.NoneType: "null",
    inspect.AnyType: "unknown",
}
_SVG_TAGS = ("svg", "g", "polygon", "line", "text")
declared: dict[str, str] = {}


def spelt(kind: inspect.Type) -> str:
    match kind:
        case inspect.UnionType():
            return f"({' | '.join(map(spelt, kind.types))})"
        case inspect.LiteralType():
            return " | ".join(f'"{each}"' for each in kind.values)
        case inspect.ListType() | inspect.VarTupleType():
            return f"{spelt(kind.item_type)}[]"
        case inspect.TupleType():
            return f"[{', '.join(map(spelt, kind.item_types))}]"
        case inspect.DictType():
            return f"Record<string, {spelt(kind.value_type)}>"
        case inspect.StructType(array_like=True):
            return f"[{', '.join(spelt(each.type) for each in kind.fields)}]"
        case inspect.StructType():
            fields = (f"{f.name}{'' if f.required else '?'}: {spelt(f.type)}" for f in kind.fields)
            declared[kind.cls.__name__] = "; ".join(fields)
            return f"Server.{kind.cls.__name__}"
    return _PLAIN[type(kind)]


def main() -> None:
    for each in vars(messages).values():
        if isinstance(each, type) and msgspec.Struct in each.__bases__:
            spelt(inspect.type_info(each))
    jobs = []
    for name, job in JOBS.items():
        answer = get_type_hints(job)["return"]
        jobs.append(f'"{name}": {spelt(inspect.type_info(answer))}')
    declared["Jobs"] = "; ".join(jobs)
    print("declare namespace Server {")
    for name, fields in declared.items():
        print(f"  interface {name} {{ {fields} }}")
    print("}\ninterface Elements {")
    page = Path(messages.__file__).with_name("page") / "index.html"
    for tag, name in re.findall(r'<(\w+)[^>]*? id="([^"]+)"', page.read_text("utf-8")):
        print(f'  "{name}": {"SVG" if tag in _SVG_TAGS else "HTML"}ElementTagNameMap["{tag}"];')
    print("}")


if __name__ == "__main__":
    main()
