import json
from argparse import Namespace
from typing import Any

import msgspec

from subclockd.score.model.file import PerformanceSpec


def run(arguments: Namespace) -> None:
    schema = _without_null(msgspec.json.schema(PerformanceSpec))
    root = schema["$defs"].pop(schema.pop("$ref").rpartition("/")[2])
    dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    print(json.dumps(dialect | root | schema, indent=2))


def _without_null(schema: Any) -> Any:
    """Remove null from a schema, because TOML has none and editors should not offer it."""
    if isinstance(schema, dict):
        return {key: _without_null(value) for key, value in schema.items() if value is not None}
    if isinstance(schema, list):
        return [_without_null(each) for each in schema if each not in ({"type": "null"}, None)]
    return schema
