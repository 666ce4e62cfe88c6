"""The process under test and all that surrounds it: venues, recipients, clocks and the rules file."""

import re
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from alertbot.testing import Bot
from benchmarks.chaos.inbox import SEND_TIMEOUT, Inbox
from benchmarks.chaos.venues import Pager, simulator
from benchmarks.clock import SteppedClock

CHATS = ("42", "43")
DIGEST_EVERY = 1800
_BRISK = {"catch_up_every": "3s", "heartbeat": "1s", "risk_every": "1s", "requests_per_second": 200}
_ENDED = "<{{ kind }} {{ account }} {{ order.id }} {{ order.filled }} {{ order.average_price }}>"
_NEAR = "<near {{ account }} {{ position.mark_price }} {{ position.liquidation_price }}>"
_RULES = [
    {"name": "ended", "when": ["fill", "partial_cancel", "cancel"], "title": _ENDED, "notify": "hook"},
    # At one message a second Telegram could not keep up with all of them.
    {"name": "some", "when": "partial_cancel", "title": _ENDED, "notify": "phone"},
    {"name": "fee", "when": {"fee_threshold": {"above": "0.2%"}}, "title": "<fee {{ account }} {{ order.id }}>"},
    {"name": "near", "when": {"near_liquidation": {"within": [f"{n}%" for n in range(1, 51)]}}, "title": _NEAR},
]


def goes_to_phone(alert: str) -> bool:
    return not alert.startswith(("fill ", "cancel "))


def without_renames(text: str) -> str:
    return re.sub(r"-renamed\d+", "", text)


class World:
    def __init__(self, stack: ExitStack, folder: Path, names: Sequence[str]) -> None:
        self.venues = {name: simulator(name) for name in names}
        self.pagers = {name: Pager(venue) for name, venue in self.venues.items()}
        for venue in self.venues.values():
            stack.enter_context(venue)
        self.hook, self.phone = self.inboxes = [stack.enter_context(Inbox()) for _ in range(2)]
        self.recipients = [(self.hook, None), *((self.phone, chat) for chat in CHATS)]
        self._account_names = {name: name for name in names}
        self._edits = 0
        self._clock = SteppedClock(folder)
        self._skipped = self._clock_error = 0.0
        self.bot = Bot(folder, self._rules_file(), env=self._clock.env)

    def save_rules(self) -> None:
        self._edits += 1
        self.bot.write_rules(self._rules_file())

    def rename(self, name: str) -> None:
        self._account_names[name] = f"{name}-renamed{self._edits}"
        self.save_rules()

    def change_key(self, name: str) -> None:
        self.venues[name].api_key = f"anotherSimulatedKey{self._edits:04}"
        self.save_rules()

    def skip(self, seconds: float) -> None:
        """Let this much time pass at once, for the venues and for the process."""
        self._skipped += seconds
        for venue in self.venues.values():
            venue.clock_skew = self._skipped
        self._clock.set(self._skipped + self._clock_error)

    def set_clock_wrong(self, seconds: float) -> None:
        self._clock_error = seconds
        self._clock.set(self._skipped + seconds)

    def _rules_file(self) -> dict[str, Any]:
        # It matches nothing, and makes each saved file differ from the last.
        idle = {"name": f"edit {self._edits}", "when": "fill", "where": {"quantity": {"above": 10**9}}}
        return {
            "timezone": "UTC",
            "accounts": {self._account_names[name]: venue.account() | _BRISK for name, venue in self.venues.items()},
            "channels": {
                "hook": f"{self.hook.webhook()}?rto={SEND_TIMEOUT}",
                "phone": self.phone.telegram(f"{'/'.join(CHATS)}?rto={SEND_TIMEOUT}"),
            },
            "rules": [*_RULES, idle],
            "digests": [{"schedule": f"*/{DIGEST_EVERY // 60} * * * *", "notify": "hook"}],
        }
