"""One line per event on standard error, with secrets removed."""

import json
import logging
import os
import sys
from datetime import UTC, datetime

from alertbot.model.amounts import printable
from alertbot.redaction import redact

FORMATS = ("auto", "plain", "colour", "journal", "json")
_PRIORITIES = {"DEBUG": 7, "INFO": 6, "WARNING": 4, "ERROR": 3, "CRITICAL": 2}
_COLOURS = {"DEBUG": 2, "INFO": 32, "WARNING": 33, "ERROR": 31, "CRITICAL": 31}
# These write tokens, signed frames and whole URLs. We log what they mean in our own words.
_LEAKY_LIBRARIES = ("apprise", "urllib3", "requests", "ccxt", "aiohttp")


class _Formatter(logging.Formatter):
    def __init__(self, style: str) -> None:
        super().__init__()
        self._layout = style

    def format(self, record: logging.LogRecord) -> str:
        level, message = record.levelname, printable(redact(record.getMessage()))
        trace = redact(self.formatException(record.exc_info)) if record.exc_info else ""
        moment = datetime.fromtimestamp(record.created, UTC)
        if self._layout == "json":
            fields = {"time": moment.isoformat(timespec="milliseconds"), "level": level.lower(), "message": message}
            return json.dumps(fields | ({"traceback": trace} if trace else {}))
        lines = [message, *trace.splitlines()]
        if self._layout == "journal":
            return "\n".join(f"<{_PRIORITIES.get(level, 6)}>{line}" for line in lines)
        label = f"{level.lower():7}"
        if self._layout == "colour":
            label = f"\x1b[{_COLOURS.get(level, 0)}m{label}\x1b[0m"
        return f"{moment.astimezone():%Y-%m-%d %H:%M:%S} {label} " + "\n".join(lines)


def configure(level: str = "warning", style: str = "auto") -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_Formatter(_detect() if style == "auto" else style))
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    logging.getLogger("alertbot").setLevel(level.upper())
    logging.captureWarnings(True)
    silence_libraries()


def silence_libraries() -> None:
    for name in _LEAKY_LIBRARIES:
        logger = logging.getLogger(name)
        logger.setLevel(logging.CRITICAL + 1)
        logger.propagate = False


def _detect() -> str:
    if sys.stderr.isatty():
        return "plain" if os.environ.get("NO_COLOR") else "colour"
    if stream := os.environ.get("JOURNAL_STREAM"):
        # The variable is inherited, so it counts only while it names our own standard error.
        stat = os.fstat(2)
        if stream == f"{stat.st_dev}:{stat.st_ino}":
            return "journal"
    return "plain"
