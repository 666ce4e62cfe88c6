"""The answers of the guided start, and the two files that they become."""

import os
import re
from dataclasses import dataclass, field
from typing import Any

import yaml

from alertbot.config.env_file import env_line
from alertbot.redaction import hide

_RULES_HEAD = """\
# yaml-language-server: $schema=rules.schema.json
# ${NAME} comes from the .env file beside this one. Check your edits with: alertbot check
"""
ENV_HEAD = "# Secrets for rules.yaml. Keep this file private.\n"


@dataclass
class Block:
    """An account or a channel: its keys in the rules file, and the variables that they refer to."""

    keys: dict[str, Any] = field(default_factory=dict)
    variables: dict[str, str] = field(default_factory=dict)

    def refer_to(self, name: str, value: str) -> str:
        """Keep a value for `.env`, and return what stands for it in the rules file."""
        hide(value)
        name = re.sub(r"\W|^(?=\d)", "_", name.upper(), flags=re.ASCII)
        # The environment comes before .env, so another value there would take this one's place.
        while os.environ.get(name, value) != value:
            name = f"ALERTBOT_{name}"
        self.variables[name] = value
        return f"${{{name}}}"

    def resolved(self) -> dict[str, Any]:
        """The keys, with its value in place of each that is only a variable."""
        values = {f"${{{name}}}": value for name, value in self.variables.items()}
        return {key: values.get(str(written), written) for key, written in self.keys.items()}


@dataclass
class Draft:
    account: Block
    channel: Block
    #: The rules, and the digests if there are any.
    sections: dict[str, Any]

    def rules_text(self) -> str:
        sections = {"accounts": {"main": self.account.keys}, "channels": {"phone": self.channel.keys}, **self.sections}
        texts = [yaml.safe_dump({name: body}, sort_keys=False, allow_unicode=True) for name, body in sections.items()]
        return "\n".join([_RULES_HEAD, *texts])

    def env_text(self) -> str:
        variables = self.account.variables | self.channel.variables
        return ENV_HEAD + "".join(env_line(name, value) for name, value in variables.items())
