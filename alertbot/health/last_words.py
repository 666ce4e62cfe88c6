"""Tells every channel why the service is ending. The outbox is not used, since the state may be the cause."""

import json
import logging
from collections.abc import Mapping
from concurrent.futures import Future, wait
from contextlib import suppress
from functools import partial
from pathlib import Path

from alertbot.config.channels import ChannelSettings
from alertbot.delivery.replies import Outcome
from alertbot.model.amounts import printable_lines
from alertbot.redaction import redact
from alertbot.store.folder import LAST_WORDS
from alertbot.threads import start_thread

log = logging.getLogger("alertbot")
PATIENCE = 10
TITLE = "alertbot has stopped"


class LastWords:
    """What was said is kept in the state folder where possible, so that a restart does not say it again."""

    def __init__(self, folder: Path) -> None:
        self._file = folder / LAST_WORDS
        self._said = self._read()

    def say(self, channels: Mapping[str, ChannelSettings], cause: str, advice: str, crash: str = "") -> None:
        """`crash` names the kind of a crash, whose text may differ from one time to the next."""
        cause = printable_lines(redact(cause))
        subject = {"crash": crash} if crash else {"cause": cause}
        told = self._said.get("told", []) if subject.items() <= self._said.items() else []
        body = f"{cause}\nNo alerts come until it runs again. {advice}"
        sends = {
            f"{name} {place}": start_thread(partial(transport.send, TITLE, body))
            for name, channel in channels.items()
            for place, transport in enumerate(channel.transports)
            if f"{name} {place}" not in told
        }
        wait(sends.values(), PATIENCE)
        sent = [name for name, send in sends.items() if _succeeded(send)]
        if len(sent) < len(sends) or not channels:
            log.error("not every channel could be told that alertbot has stopped")
        if sent:
            with suppress(OSError):
                self._file.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
                self._file.write_text(json.dumps(subject | {"told": [*told, *sent]}))

    def take_back(self, steady: bool) -> bool:
        """Returns whether the user should hear that the service runs again. A crash is over once it runs steadily."""
        if not self._said or ("crash" in self._said and not steady):
            return False
        self._said = {}
        with suppress(OSError):
            self._file.unlink()
        return True

    def _read(self) -> dict[str, list[str]]:
        try:
            said = json.loads(self._file.read_text())
        except (OSError, ValueError):
            return {}
        return said if isinstance(said, dict) else {}


def _succeeded(send: Future[Outcome]) -> bool:
    return send.done() and not send.exception() and send.result().verdict == "sent"
