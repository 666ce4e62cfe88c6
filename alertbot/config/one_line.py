"""Writes a part of a rules file on one line, for advice that can be pasted."""

import json
import re
from typing import Any

from alertbot.config.tree import Node
from alertbot.settings import quoted

_MOST_ENTRIES = 20


def on_one_line(value: Any) -> str:
    """What could be a secret in the wrong place is left out."""
    if isinstance(value, Node):
        return on_one_line(value.value)
    if isinstance(value, dict | list) and len(value) > _MOST_ENTRIES:
        return "..."
    if isinstance(value, dict):
        return "{" + ", ".join(f"{on_one_line(key)}: {on_one_line(each)}" for key, each in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(on_one_line, value)) + "]"
    if value is None or quoted(value) != f"'{value}'":
        return "..."
    return str(value) if re.fullmatch(r"-?[\w$][\w ./%$-]*", value) else json.dumps(value, ensure_ascii=False)
