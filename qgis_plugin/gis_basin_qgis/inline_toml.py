"""Values as a project file writes them on one line. Older QGIS has no TOML library."""

from __future__ import annotations

import json
import re
from typing import Any

_TOKEN = re.compile(r"""("(?:[^"\\]|\\.)*")|'([^']*)'|([\w-]+)\s*=|,\s*(?=[\]}])""")


def dumps(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {dumps(item)}" for key, item in value.items()) + "}"
    if isinstance(value, (list, tuple)):
        return "[" + ", ".join(map(dumps, value)) + "]"
    return json.dumps(value, ensure_ascii=False)


def loads(text: str) -> Any:
    """Read what `dumps` writes, and the like of it. Raises ValueError for anything else."""

    def as_json(match: re.Match) -> str:
        quoted, literal, key = match.groups()
        return quoted or (f'"{key}":' if key else "" if literal is None else json.dumps(literal))

    return json.loads(_TOKEN.sub(as_json, text))
