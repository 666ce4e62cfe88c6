"""What is wrong with a file, and where."""

from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from alertbot.model.amounts import printable
from alertbot.redaction import redact


class Fault(NamedTuple):
    path: Path
    line: int
    column: int
    message: str

    def __str__(self) -> str:
        return f"{self.path}:{self.line}:{self.column}: {printable(redact(self.message))}"


class BadFile(Exception):
    def __init__(self, faults: Iterable[Fault]) -> None:
        self.faults = sorted(set(faults))
        super().__init__("\n".join(map(str, self.faults)))
