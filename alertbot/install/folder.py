"""The rules file and `.env` that the guided start works on. They are read anew for each step, and hold its progress."""

import io
import json
import os
import re
import tempfile
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import click
from dotenv.parser import parse_stream

from alertbot.config.env_file import env_file_for, env_line, read_env_file
from alertbot.config.faults import BadFile, Fault
from alertbot.config.load import load
from alertbot.config.model import Config
from alertbot.config.text import read_text
from alertbot.config.tree import Node, parse_tree
from alertbot.config.unit import given_by_unit
from alertbot.config.variables import REFERENCE, Variables
from alertbot.install.files import ENV_HEAD, RULES_HEAD, save_edit, write_folder
from alertbot.install.splice import data_of, value_at
from alertbot.registry import Registry
from alertbot.settings import keyword


class Folder:
    """Raises BadFile for a file that cannot be read, so that it is never written over."""

    def __init__(self, rules_file: Path, registry: Registry) -> None:
        self.rules_file = rules_file
        self._env_file = env_file_for(rules_file)
        self._registry = registry
        self._new_variables: set[str] = set()

    def text(self) -> str:
        text = read_text(self.rules_file) if os.path.lexists(self.rules_file) else RULES_HEAD
        self._tree(text)
        if faults := read_env_file(self._env_file).faults:
            raise BadFile(faults)
        return text

    def written(self, *place: str | int) -> Any:
        """What the file has there, or None."""
        return value_at(data_of(self.text()), place)

    def resolved(self, *place: str | int) -> Any:
        """The same, with its variables filled in."""
        return value_at(Variables(self.rules_file).expand(self._tree(self.text())), place)

    def taken_variables(self, replacing: Any = None) -> set[str]:
        """The names that a new value must not get. Those that only `replacing` refers to are free."""
        used, freed = _references(self.written()), _references(replacing)
        names = {*used, *read_env_file(self._env_file).values}
        free = {name for name, count in freed.items() if used[name] == count}
        unit = given_by_unit(self.rules_file)
        return {*(names - free), *unit.environment, *unit.credentials}

    def config_of(self, text: str) -> Config:
        """What this text would be as the rules file. Raises BadFile."""
        with tempfile.NamedTemporaryFile("w", encoding="utf-8", prefix=".trying-", dir=self.rules_file.parent) as file:
            file.write(text)
            file.flush()
            return load(Path(file.name), self._registry, need_secrets=False).config

    def save(self, text: str, variables: Mapping[str, str] | None = None) -> None:
        """`.env` goes first, so that a running service never meets a name without its value."""
        variables = variables or {}
        for path, is_new in write_folder(self.rules_file.parent, RULES_HEAD, ENV_HEAD).items():
            if is_new:
                click.echo(f"Wrote {path}")
        self._new_variables |= variables.keys() - read_env_file(self._env_file).values.keys()
        given_up = self._new_variables - _references(data_of(text)).keys()
        old_env = read_text(self._env_file)
        if (env := _with_variables(old_env, variables, given_up)) != old_env:
            save_edit(self._env_file, env, private=True)
        if text != self.text():
            save_edit(self.rules_file, text)

    def _tree(self, text: str) -> Node:
        root, faults = parse_tree(self.rules_file, text)
        if not isinstance(root.value, dict | None):
            message = "this is no rules file; move it away, or choose another folder"
            faults.append(Fault(self.rules_file, root.line, root.column, message))
        for name, section in root.value.items() if isinstance(root.value, dict) else ():
            if keyword(name) in ("accounts", "channels") and not isinstance(section.value, dict | None):
                message = f"write the {keyword(name)} by name, each on a line such as '  main:' with its keys under it"
                faults.append(Fault(self.rules_file, section.line, section.column, message))
        if faults:
            raise BadFile(faults)
        return root


def _references(data: Any) -> Counter[str]:
    return Counter(REFERENCE.findall(json.dumps(data)))


def _with_variables(text: str, variables: Mapping[str, str], without: set[str]) -> str:
    """A name that is there gets its value on its own line, and keeps its `export` and its comment."""
    entries = list(parse_stream(io.StringIO(text)))
    parts = []
    for entry in entries:
        written = entry.original.string
        if entry.key and entry.key in variables:
            start = written.rindex(entry.key, 0, written.index("="))
            line = env_line(entry.key, variables[entry.key]).rstrip("\n")
            parts.append(f"{written[:start]}{line}{_comment_after(written, entry.value)}\n")
        elif entry.key not in without:
            parts.append(written)
    added = "".join(env_line(name, variables[name]) for name in variables if all(e.key != name for e in entries))
    kept = "".join(parts)
    return f"{kept}\n{added}" if added and kept and not kept.endswith("\n") else kept + added


def _comment_after(line: str, value: str | None) -> str:
    """It starts at the first # without which the line still has its value."""
    for mark in re.finditer(r"[ \t]+#", line):
        if next(parse_stream(io.StringIO(line[: mark.start()]))).value == value or line[: mark.start()].endswith("="):
            return line[mark.start() :].rstrip("\n")
    return ""
