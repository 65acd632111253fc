"""The reference of all tools as Markdown, from their declarations."""

import json

from .declare import Parameter
from .tools import TOOLS

_HEAD = """# Tools

`gis-basin tools --markdown` writes this page from the tools' declarations. Each tool is a step in a
[project file](project-file.md) and a command; on the command line, write `-` for `_`.
"""


def markdown() -> str:
    parts = [_HEAD]
    for tool in TOOLS.values():
        parts += [f"## {tool.name}\n", f"{tool.summary} {tool.description}".strip() + "\n"]
        parts += ["| Parameter | Takes | Default | Meaning |", "|---|---|---|---|"]
        for item in tool.parameters.values():
            default = "" if item.default is None else f"`{json.dumps(item.default)}`"
            default = "required" if item.required else default
            parts.append(f"| `{item.name}` | {takes(item)} | {default} | {item.help} |")
        parts += ["\n| Output | Holds |", "|---|---|"]
        parts += [f"| `{output.file}` | {output.help} |" for output in tool.outputs]
        parts.append("")
    return "\n".join(parts)


def takes(parameter: Parameter) -> str:
    kind = " or ".join(map(json.dumps, parameter.choices)) or parameter.kind.replace("_", " ")
    kind = f"list of {kind}" if parameter.many and parameter.kind != "extent" else kind
    return f"{kind} ({parameter.traits.unit})" if parameter.traits.unit else kind
