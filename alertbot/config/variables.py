"""Fills in `${NAME}` from the environment, systemd's credentials or the `.env` file."""

import io
import os
import re
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

from alertbot.config.faults import BadFile, Fault
from alertbot.config.text import read_text
from alertbot.config.tree import Node
from alertbot.settings import Unset, keyword

REFERENCE = re.compile(r"\$\{\s*([A-Za-z_]\w*)\s*\}")
# These end up in messages, where no secret belongs.
_LITERAL_KEYS = ("title", "body", "name")


class Filled(str):
    """A channel's URL with its variables put in. It keeps its pieces, since a URL needs some of them escaped."""

    template: str
    values: dict[str, str]


class Variables:
    def __init__(self, rules_file: Path) -> None:
        self.unset: list[Fault] = []
        self.shadowed: list[Fault] = []
        self._rules_file, self._env_file = rules_file, env_file_for(rules_file)

    def expand(self, node: Node, path: tuple[str, ...] = ()) -> Any:
        """The tree as plain data. A variable's value goes in as text and is never parsed."""
        if isinstance(node.value, dict):
            return {key: self.expand(child, (*path, keyword(key))) for key, child in node.value.items()}
        if isinstance(node.value, list):
            return [self.expand(child, (*path, "")) for child in node.value]
        literal = len(path) > 2 and path[-1] in _LITERAL_KEYS
        is_url = path[:1] == ("channels",) and path[2:] in ((), ("url",))
        if node.value is None or literal or "${" not in node.value:
            return node.value
        values = {name: self._find(name) for name in REFERENCE.findall(node.value)}
        missing = [name for name, value in values.items() if not value]
        for name in values.keys() & os.environ.keys():
            with suppress(BadFile):
                if self._from_env_file.get(name, values[name]) != values[name]:
                    message = f"${{{name}}} comes from the environment, not from {self._env_file}, which differs"
                    self.shadowed.append(Fault(self._rules_file, node.line, node.column, message))
        for name in missing:
            message = f"${{{name}}} is not set; add {name}=... to {self._env_file} or to the environment"
            if os.path.exists(self._env_file) and not os.access(self._env_file, os.R_OK):
                message += "; this user cannot read that file, so use sudo, or restart the service"
            self.unset.append(Fault(self._rules_file, node.line, node.column, message))
        if missing:
            return Unset(node.value)
        text = REFERENCE.sub(lambda match: values[match[1]], node.value)
        if not is_url or not values:
            return text
        filled = Filled(text)
        filled.template, filled.values = node.value, values
        return filled

    def _find(self, name: str) -> str:
        if value := os.environ.get(name, "").strip():
            return value
        folder = os.environ.get("CREDENTIALS_DIRECTORY")
        if folder and os.path.isfile(credential := Path(folder, name)):
            return read_text(credential).strip()
        return self._from_env_file.get(name, "")

    @cached_property
    def _from_env_file(self) -> dict[str, str]:
        if not os.path.isfile(self._env_file) or not os.access(self._env_file, os.R_OK):
            return {}
        from dotenv.parser import parse_stream

        values, faults = {}, []
        for entry in parse_stream(io.StringIO(read_text(self._env_file))):
            text = entry.original.string
            line = entry.original.line + text[: len(text) - len(text.lstrip())].count("\n")
            if entry.error or (entry.key and entry.value is None):
                faults.append(Fault(self._env_file, line, 1, "expected NAME=value, with any quotes closed"))
            elif entry.value and entry.value.startswith(("\u201c", "\u2018", "\u201e")):
                faults.append(Fault(self._env_file, line, 1, "the value is in curly quotes; remove them"))
            elif entry.key and entry.value:
                values[entry.key] = entry.value.strip()
        if faults:
            raise BadFile(faults)
        return values


def env_file_for(rules_file: Path) -> Path:
    return rules_file.parent / ".env"
