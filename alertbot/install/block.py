"""The answers about one account or channel."""

import itertools
import os
import re
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

from alertbot.redaction import hide


@dataclass
class Block:
    """An account or a channel: its keys in the rules file, and the variables that they refer to."""

    keys: dict[str, Any] = field(default_factory=dict)
    variables: dict[str, str] = field(default_factory=dict)
    #: The names of variables that stand for something else.
    taken: Collection[str] = ()

    def refer_to(self, name: str, value: str) -> str:
        """Keep a value for `.env`, and return what stands for it in the rules file."""
        hide(value)
        name = re.sub(r"\W|^(?=\d)", "_", name.upper(), flags=re.ASCII)
        names = itertools.chain([name], (f"{name}_{number}" for number in itertools.count(2)))
        # The environment comes before .env, so another value there would take this one's place.
        name = next(each for each in names if each not in self.taken and os.environ.get(each, value) == value)
        self.variables[name] = value
        return f"${{{name}}}"

    def resolved(self) -> dict[str, Any]:
        """The keys, with its value in place of each that is only a variable."""
        values = {f"${{{name}}}": value for name, value in self.variables.items()}
        return {key: values.get(str(written), written) for key, written in self.keys.items()}
