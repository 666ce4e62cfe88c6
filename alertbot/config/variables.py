"""Fills in `${NAME}` from the environment, systemd's credentials or the `.env` file."""

import os
import re
from functools import cached_property
from pathlib import Path
from typing import Any

from alertbot.config.env_file import EnvFile, env_file_for, is_readable, read_env_file, service_credential
from alertbot.config.faults import BadFile, Fault
from alertbot.config.text import read_text
from alertbot.config.tree import Node
from alertbot.config.unit import given_by_unit
from alertbot.settings import Unset, keyword

REFERENCE = re.compile(r"\$\{\s*([A-Za-z_]\w*)\s*\}")
# These end up in messages, where no secret belongs.
_LITERAL_KEYS = ("title", "body", "name")


class Filled(str):
    """A channel's URL with its variables put in. It keeps its pieces, since a URL needs some of them escaped."""

    template: str
    values: dict[str, str]


class Variables:
    def __init__(self, rules_file: Path, salvaging: bool = False) -> None:
        """With `salvaging`, the sound lines of a faulty `.env` still count."""
        self._salvaging = salvaging
        self.unset: list[Fault] = []
        self._shadowed: list[Fault] = []
        self._rules_file, self._env_file = rules_file, env_file_for(rules_file)
        self._unit = given_by_unit(rules_file)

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
            if self._env.values.get(name, values[name]) != values[name]:
                message = f"${{{name}}} comes from the environment, not from {self._env_file}, which differs"
                self._shadowed.append(Fault(self._rules_file, node.line, node.column, message))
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
        if value := (os.environ.get(name) or self._unit.environment.get(name, "")).strip():
            return value
        credential = service_credential(name) or self._unit.credentials.get(name)
        if credential and is_readable(credential):
            return read_text(credential).strip()
        if self._env.faults and not self._salvaging:
            raise BadFile(self._env.faults)
        return self._env.values.get(name, "")

    @property
    def warnings(self) -> list[Fault]:
        """Where the service would not get what `.env` seems to say."""
        if os.path.realpath(self._env_file) not in map(os.path.realpath, self._unit.environment_files):
            return [*self._shadowed, *self._env.warnings]
        message = "the installed unit has systemd read this file, which knows no 'export', comment after a value or "
        message += "byte-order mark; write NAME=value, or renew the unit with: alertbot service install --replace"
        misread = [Fault(self._env_file, line, 1, message) for line in self._env.beyond_systemd]
        return [*self._shadowed, *self._env.warnings, *misread]

    @cached_property
    def _env(self) -> EnvFile:
        return read_env_file(self._env_file, self._salvaging)
